"""Timing functions and whole processes."""

import os
import statistics
import subprocess
import time
from collections.abc import Callable, Sequence


def cpu_seconds() -> float:
    """Of this process and of ngspice."""
    return sum(os.times()[:4])


def side_by_side(works: Sequence[Callable[[int], object]], rounds: int) -> list[float]:
    """Each work's median seconds. They take turns, so a busy moment costs all alike; round 0 warms up."""
    seconds: list[list[float]] = [[] for _ in works]
    for number in range(rounds + 1):
        for work, times in zip(works, seconds, strict=True):
            start = time.perf_counter()
            work(number)
            times.append(time.perf_counter() - start)
    return [statistics.median(times[1:]) for times in seconds]


def peak_megabytes(command: Sequence[str]) -> float:
    """Run a command, and return the most memory that it or any one of its children took."""
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{' '.join(command)} failed")
    return usage.ru_maxrss / 1024
