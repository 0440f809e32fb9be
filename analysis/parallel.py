"""Independent runs side by side. Threads are enough, since the work is done in ngspice's processes."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import TypeVar

from analysis.ngspice import context
from chargebench_core.errors import InputError

T = TypeVar("T")
R = TypeVar("R")


def worker_count(jobs: int | None) -> int:
    """`jobs`, or every core that this process may use."""
    if jobs is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if jobs < 1:
        raise InputError(f"jobs = {jobs}: it must be at least 1.")
    return jobs


def as_finished(work: Callable[[T], R], items: Iterable[T], jobs: int | None = None) -> Iterator[tuple[T, R]]:
    """Each item with its result, as they finish. An error or Ctrl-C ends the runs that are under way."""
    count, waiting, cancelled = worker_count(jobs), iter(items), threading.Event()
    running: dict[Future[R], T] = {}
    with ThreadPoolExecutor(count, initializer=setattr, initargs=(context, "cancelled", cancelled)) as pool:
        try:
            while True:
                running |= {
                    pool.submit(work, item): item for item in islice(waiting, 2 * count - len(running))
                }
                if not running:
                    return
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        finally:
            cancelled.set()
            pool.shutdown(cancel_futures=True)
