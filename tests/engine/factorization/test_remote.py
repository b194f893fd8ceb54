import json

import numpy as np
import pytest

import engine
from engine.algebra.representation import ImageMatrix
from engine.cli.main import main
from engine.common.dask_connection import DaskWarning, connection
from engine.factorization.metrics import residual
from engine.factorization.settings import SolveSettings
from engine.factorization.solve import Solve
from tests.dask_workers import kill_a_worker, local_cluster
from tests.engine.experiments.samples import wait_until


def test_a_cluster_gives_the_local_result_whatever_becomes_of_it(tiny, capsys):
    """One story, as a cluster is slow to start."""
    X = ImageMatrix(engine.load_dataset("demo", (40, 30)).images, "full")
    holes = np.random.default_rng(0).random(X.shape[1:]) < 0.2

    def solve(client=None, mask=None, event=lambda: None, **options):
        settings = SolveSettings(rank=8, **options)
        running = Solve(X, settings, mask=mask, dask=client)
        return running.run(lambda iteration, _: event() if iteration == 2 else None)

    alone = solve().res[-1]
    with local_cluster(2) as dask:
        assert main(["evaluate", str(tiny), "--json", "--scheduler", dask.scheduler_address]) == 0
        assert json.loads(capsys.readouterr().out)["accuracy"] == 100
        wait_until(lambda: not dask.scheduler.tasks)  # the faces do not stay on the cluster
        with connection(dask.scheduler_address, lambda: None) as client:
            assert solve(client).res[-1] == pytest.approx(alone, rel=1e-4)
            damaged = {"mask": holes, "loss": "huber", "max_iter": 6}
            assert solve(client, **damaged).res == pytest.approx(solve(**damaged).res, rel=5e-3)
            for event, new_home in (
                (lambda: kill_a_worker(dask), "tcp://"),
                (dask.close, "this machine"),
            ):
                with pytest.warns(DaskWarning, match=f"was lost.*go to {new_home}"):
                    result = solve(client, event=lambda event=event: event() and None)
                assert residual(X, result.basis, result.H) == pytest.approx(alone, rel=1e-3)


def test_a_method_that_cannot_use_a_cluster_says_so(tiny, capsys):
    assert main(["evaluate", str(tiny), "--method", "pca", "--scheduler", "unused"]) == 2
    assert "PCA cannot solve on Dask workers" in capsys.readouterr().err
