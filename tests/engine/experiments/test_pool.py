import os
import subprocess
import sys

import psutil
import pytest

from engine.experiments.pool import ProcessPool, WorkerLost
from tests.engine.experiments import samples


@pytest.mark.skipif(sys.platform == "win32", reason="priorities are classes there")
def test_a_worker_keeps_its_data_gives_way_and_survives_errors_and_ctrl_c():
    with ProcessPool([], 1) as pool:
        first, refusal, second = map(
            pool.submit, (samples.describe, samples.refuse, samples.describe)
        )
        niceness = min(19, psutil.Process().nice() + 1)
        assert first.result() == (1, niceness, False)
        assert isinstance(refusal.exception(), KeyError)
        assert second.result()[0] == 2


def test_a_crash_is_retried_once_and_spares_the_other_calls(tmp_path):
    with ProcessPool(None, 1) as pool:
        always, once = pool.submit(samples.crash), pool.submit(samples.crash, tmp_path / "crashed")
        with pytest.raises(WorkerLost, match="exit code 7"):
            always.result()
        assert once.result() == "survived"


def test_leaving_the_pool_ends_a_running_call(tmp_path):
    with ProcessPool(None, 1) as pool:
        futures = [pool.submit(samples.hang, tmp_path / "began") for _ in range(2)]
        samples.wait_until((tmp_path / "began").exists)
        (worker,) = samples.workers()
    assert not worker.is_running()
    assert all(isinstance(future.exception(), WorkerLost) for future in futures)


def test_a_busy_worker_dies_with_its_parent(tmp_path):
    script = (
        "import sys; from engine.experiments.pool import ProcessPool;"
        "from tests.engine.experiments.samples import hang;"
        "ProcessPool(None, 1).submit(hang, sys.argv[1]).result()"
    )
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen(
        [sys.executable, "-c", script, tmp_path / "x"], env=environment
    ) as parent:
        try:
            samples.wait_until((tmp_path / "x").exists)
            (worker,) = psutil.Process(parent.pid).children()
        finally:
            parent.kill()

    def is_gone():
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    samples.wait_until(is_gone)
