import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import chargebench
from analysis.studies import cluster

distributed = pytest.importorskip("distributed")
LOOPBACK = "127.0.0.1"


@pytest.fixture
def scheduler():
    """A real scheduler on the loopback interface, without workers."""
    options = {"dashboard_address": f"{LOOPBACK}:0", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(n_workers=0, host=LOOPBACK, protocol="tcp://", **options) as started:
        yield started


@pytest.fixture
def start_workers(scheduler, tmp_path):
    """Each worker is a process of its own, with nothing to restart it."""
    workers = []

    def start(count, **environment):
        command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
        command += ["--no-nanny", "--nthreads=1", f"--host={LOOPBACK}", "--no-dashboard"]
        command += [f"--dashboard-address={LOOPBACK}:0", f"--local-directory={tmp_path}"]
        environment = os.environ | {"TMPDIR": str(tmp_path)} | environment
        workers.extend(
            subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL) for _ in range(count)
        )
        scheduler.wait_for_workers(len(workers), timeout=120)
        return workers

    yield start
    for worker in workers:
        worker.kill()
        worker.wait()


def test_no_point_is_lost_or_doubled_when_a_worker_dies_midway(scheduler, start_workers):
    first, _ = start_workers(2)
    address, vary, shares = scheduler.scheduler_address, {"r_charge": "5:14:30"}, []

    def progress(share):
        shares.append(share)
        if len(shares) == 10:
            first.kill()

    remote = chargebench.sweep("pll-charger", vary, scheduler=address, progress=progress)
    assert (first.poll(), len(scheduler.scheduler.workers)) == (-9, 1)
    assert shares == [n / 30 for n in range(1, 31)]
    assert remote.to_dict() == chargebench.sweep("pll-charger", vary).to_dict()

    studies = [
        lambda **where: chargebench.tolerance("pll-charger", {"r_charge": "5%"}, runs=4, **where),
        lambda **where: chargebench.size(
            "pll-charger", "r_charge", {"current_max": 1}, between="5:6", **where
        ),
        lambda **where: chargebench.sweep("pll-charger", {"r_charge": [0, 10]}, **where),
    ]
    for study in studies:
        assert study(scheduler=address).to_dict() == study().to_dict()


def test_a_lost_scheduler_is_an_error_and_the_finished_points_are_kept(divider, scheduler, start_workers):
    start_workers(1)
    with pytest.raises(chargebench.SimulationError, match=r"cluster at .* failed(.|\n)*points are kept"):
        chargebench.sweep(
            divider,
            {"v_in": "1:2:50"},
            scheduler=scheduler.scheduler_address,
            progress=lambda share: share == 2 / 50 and scheduler.close(),
        )
    assert list(Path().glob("chargebench-resume-*"))


def test_a_worker_without_ngspice_is_named(scheduler, start_workers):
    start_workers(1, CHARGEBENCH_NGSPICE="no-such-ngspice")
    with pytest.raises(chargebench.SimulationError, match=r"the worker at tcp://.* no-such-ngspice"):
        chargebench.sweep("pll-charger", {"r_charge": [5]}, scheduler=scheduler.scheduler_address)


def test_a_scheduler_without_workers_does_not_hang(scheduler, monkeypatch):
    monkeypatch.setattr(cluster, "WORKER_WITHIN", 0.2)
    with pytest.raises(chargebench.SimulationError, match="no worker"):
        chargebench.sweep("pll-charger", {"r_charge": [5]}, scheduler=scheduler.scheduler_address)


def test_an_unreachable_scheduler_gets_a_clear_message(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_WITHIN", 0.2)
    # A port that is bound but does not listen refuses every connection, and no one else can take it.
    with socket.socket() as closed:
        closed.bind((LOOPBACK, 0))
        address = f"tcp://{LOOPBACK}:{closed.getsockname()[1]}"
        with pytest.raises(chargebench.InputError, match=f"cannot reach a Dask scheduler at {address}"):
            chargebench.sweep("pll-charger", {"r_charge": [5]}, scheduler=address)


def test_without_dask_the_message_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(chargebench.InputError, match=r"chargebench\[cluster\]"):
        chargebench.sweep("pll-charger", {"r_charge": [5]}, scheduler="unused")
