import socket
import sys
import threading

import psutil
import pytest

from engine.common import dask_connection
from engine.common.errors import InputError
from engine.common.progress import Cancelled
from engine.experiments.dask_pool import DaskPool
from engine.experiments.results import in_order
from engine.experiments.runner import run_sweep
from tests.dask_workers import local_cluster
from tests.engine.experiments.samples import SWEEP, on, wait_until, workers


@pytest.fixture
def closed_address(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(dask_connection, "CONNECT_SECONDS", 0.3)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return f"tcp://127.0.0.1:{listener.getsockname()[1]}"


def test_dask_gives_the_same_table_though_a_worker_is_killed(tiny, unbroken):
    with local_cluster(2) as dask:
        running = run_sweep(on(tiny, SWEEP), scheduler=dask.scheduler_address)
        results = [next(running)]
        (data,) = (task for key, task in dask.scheduler.tasks.copy().items() if "keep" in key)
        victim = next(worker for worker in data.who_has.copy() if worker.processing)
        (nanny,) = (n for n in dask.workers.values() if n.worker_address == victim.address)
        psutil.Process(nanny.pid).kill()
        assert not workers()
        results += running
        assert victim.address not in dask.scheduler.workers
        wait_until(lambda: not dask.scheduler.tasks)  # the faces do not stay on the cluster
    assert in_order(SWEEP, results) == unbroken


def test_a_cluster_without_workers_is_refused(tiny, monkeypatch):
    monkeypatch.setattr(dask_connection, "CONNECT_SECONDS", 1)
    with local_cluster(0) as dask, pytest.raises(InputError, match="has no workers"):
        next(run_sweep(on(tiny, SWEEP), scheduler=dask.scheduler_address))


def test_an_unreachable_scheduler_is_one_clear_line(tiny, closed_address):
    with pytest.raises(InputError, match=f"^Cannot reach a Dask scheduler at {closed_address}.*$"):
        next(run_sweep(on(tiny, SWEEP), scheduler=closed_address))


def test_connecting_can_be_cancelled(closed_address):
    def cancel():
        raise Cancelled

    with pytest.raises(Cancelled):
        DaskPool(None, closed_address, cancel)
    wait_until(lambda: all(thread.name != "dask" for thread in threading.enumerate()))


def test_without_dask_the_remedy_is_named(tiny, closed_address, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"nrbmf-studio\[dask\]"):
        next(run_sweep(on(tiny, SWEEP), scheduler=closed_address))
