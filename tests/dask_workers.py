"""Dask clusters on this machine."""

import sys
import threading
from contextlib import contextmanager

import psutil
import pytest


def local_cluster(size):
    return pytest.importorskip("distributed").LocalCluster(
        n_workers=size,
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


def kill_a_worker(dask):
    psutil.Process(next(iter(dask.workers.values())).pid).kill()


@contextmanager
def killing_a_worker(dask, after):
    """Once the scheduler has seen so many of a solve's calls."""
    seen, over = set(), threading.Event()

    def watch():
        while len(seen) < after and not over.wait(0.001):
            seen.update(key for key in dask.scheduler.tasks.copy() if key.startswith("blocks"))
        if len(seen) >= after:
            kill_a_worker(dask)

    watcher = threading.Thread(target=watch)
    watcher.start()
    yield
    over.set()
    watcher.join()
    assert len(seen) >= after


def hide_the_package(client, worker):
    def hide():
        sys.modules.update(
            {name: None for name in ["engine", *sys.modules] if name[:6] == "engine"}
        )

    client.run(hide, workers=[worker])


def pause(client, worker):
    def pause_for_good(dask_worker):
        from distributed.core import Status

        dask_worker.memory_manager.memory_pause_fraction = False
        dask_worker.status = Status.paused

    client.run(pause_for_good, workers=[worker])


@contextmanager
def frozen(dask):
    """Its scheduler answers nothing meanwhile."""
    thaw = threading.Event()
    try:
        yield lambda: dask.scheduler.loop.add_callback(thaw.wait, 60)
    finally:
        thaw.set()
