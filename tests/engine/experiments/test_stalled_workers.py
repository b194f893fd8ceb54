"""Workers that lack the package or pause, and a scheduler that freezes, for solves and sweeps."""

import pytest

from engine.algebra import ImageMatrix
from engine.common import DaskWarning, InputError, connection, dask_connection
from engine.experiments.results import in_order
from engine.experiments.runner import run_sweep
from engine.factorization import Solve, SolveSettings
from tests.dask_workers import frozen, hide_the_package, local_cluster, pause
from tests.engine.experiments.samples import SWEEP, on


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(dask_connection, "SILENCE_SECONDS", 3)


def solve(dataset, dask=None, event=lambda: None):
    X, settings = ImageMatrix(dataset.images, "full"), SolveSettings(rank=3, max_iter=30)
    if dask is None:
        return Solve(X, settings).run().res[-1]
    with connection(dask.scheduler_address, lambda: None) as link:
        running = Solve(X, settings, dask=link)
        return running.run(lambda iteration, _: iteration == 2 and event() and None).res[-1]


def test_a_worker_without_the_package_is_named_and_left_alive(tiny):
    with local_cluster(1) as dask, dask.get_client() as client:
        (worker,) = client.nthreads()
        hide_the_package(client, worker)
        with pytest.warns(DaskWarning, match="cannot run NRBMF Studio.*on this machine"):
            assert solve(tiny, dask) == pytest.approx(solve(tiny), rel=1e-4)
        with pytest.raises(InputError, match=r"No worker can take.*install the same version"):
            list(run_sweep(on(tiny, SWEEP), scheduler=dask.scheduler_address))
        assert list(client.nthreads()) == [worker]


def test_a_paused_worker_and_a_frozen_scheduler_have_a_time_limit(tiny, unbroken):
    """One story, as a cluster is slow to start."""
    with local_cluster(2) as dask, dask.get_client() as client:
        first, _ = sorted(client.nthreads())
        with pytest.warns(DaskWarning, match="paused for 3 s.*go to tcp://"):
            res = solve(tiny, dask, lambda: pause(client, first))
        assert res == pytest.approx(solve(tiny), rel=0.02)
        results = list(run_sweep(on(tiny, SWEEP), scheduler=dask.scheduler_address))
        assert in_order(SWEEP, results) == unbroken
        with frozen(dask) as freeze, pytest.warns(DaskWarning) as said:
            assert solve(tiny, dask, freeze) == pytest.approx(solve(tiny), rel=0.02)
        assert "not answered for 3 s); its images go to this machine" in str(said[-1].message)


def test_a_sweep_ends_when_its_scheduler_freezes(tiny):
    with local_cluster(1) as dask, frozen(dask) as freeze:
        running = run_sweep(on(tiny, SWEEP), scheduler=dask.scheduler_address)
        next(running)
        freeze()
        with pytest.raises(InputError, match=r"not answered for 3 s.*resume"):
            list(running)
