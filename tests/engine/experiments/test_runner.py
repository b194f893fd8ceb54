import os
import shutil
import subprocess
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest

from engine import factorize, split_dataset, to_rb
from engine.common.caches import COMPARISONS
from engine.common.errors import InputError
from engine.common.progress import Cancelled
from engine.experiments import runner, store
from engine.experiments.results import in_order
from engine.experiments.rows import parse_rows
from engine.experiments.runner import open_cell, run_sweep
from engine.experiments.sweep import Sweep
from engine.recognition.evaluation import evaluate
from tests.engine.experiments.samples import SWEEP, failed, on, sharing, workers

ONE_CELL = replace(SWEEP, rows=parse_rows("pca-full"), ranks=(2,), seeds=1)

# It has no __main__ guard, as a researcher's script may not.
SCRIPT = """
import os, signal, sys
from engine import load_dataset
from engine.experiments.runner import run_sweep
from tests.engine.experiments.samples import SWEEP, on

sweep = on(load_dataset(sys.argv[1], (10, 8)), SWEEP)
for count, _ in enumerate(run_sweep(sweep, workers=1), 1):
    if count == 20:
        os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
"""


class WouldRun(Exception):
    pass


@pytest.fixture
def no_pool(monkeypatch):
    def refuse(*arguments):
        raise WouldRun

    monkeypatch.setattr(runner, "ProcessPool", refuse)


def test_a_cell_is_the_paper_s_procedure(tiny, unbroken):
    (result,) = (r for r in unbroken if r.cell == (*parse_rows("ripg-v-pure"), 4, 1))
    split = split_dataset(tiny, "random:3", seed=1)
    train, test = (to_rb(tiny.images[part], "pure") for part in (split.train, split.test))
    solved = factorize(train, 4, solver="ripg-v", seed=1, max_iter=12)
    inverse = np.linalg.pinv(solved.W.reshape(-1, 4))
    gallery, probes = (inverse @ X.reshape(-1, X.shape[2]) for X in (train, test))
    nearest = (probes.T @ gallery / np.linalg.norm(gallery, axis=0)).argmax(axis=1)
    labels = np.array(tiny.labels)
    correct = labels[split.train][nearest] == labels[split.test]
    assert result.correct == tuple(correct)
    assert result.accuracy == pytest.approx(100 * correct.mean())
    assert result.res_history == pytest.approx(solved.res)
    assert result.sec == pytest.approx(100 * np.mean(solved.H < 1e-5))
    assert result.basis_sparsity == pytest.approx(100 * np.mean(solved.W[1:] == 0))


def test_every_method_sees_the_same_split_for_a_seed(unbroken):
    assert [result.error for result in unbroken] == [None] * 64
    assert len({(result.seed, result.probes) for result in unbroken}) == 2
    assert len({result.probes for result in unbroken}) == 2


def test_a_killed_sweep_resumes_to_the_same_table(tiny, unbroken, tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    killed = subprocess.run(
        [sys.executable, tmp_path / "script.py", tiny.options.source],
        env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
        capture_output=True,
    )
    assert killed.returncode != 0
    assert killed.stderr == b""
    results = list(run_sweep(on(tiny, SWEEP)))
    assert [result.resumed for result in results] == [True] * 20 + [False] * 44
    assert in_order(SWEEP, results) == unbroken

    assert COMPARISONS.size > 64 * 4 * 80 * 2 * 4
    COMPARISONS.clear()
    assert COMPARISONS.size == 0


def test_other_data_or_settings_never_resume(tiny, unbroken, finished_folder, no_pool, monkeypatch):
    assert in_order(SWEEP, run_sweep(on(tiny, SWEEP), finished_folder)) == unbroken
    assert next(run_sweep(on(replace(tiny, title="moved"), ONE_CELL), finished_folder)).resumed
    images = tiny.images.copy()
    images[-1, -1, -1, -1] ^= 1
    changes = [
        {"split": "first:3"},
        {"same_conditions": True},
        {"matcher": "robust"},
        {"max_iter": 13},
        {"tol": 0.5},
    ]
    for dataset, sweep in [
        (replace(tiny, images=images), ONE_CELL),
        (replace(tiny, labels=tuple(f"{label}x" for label in tiny.labels)), ONE_CELL),
        *((tiny, sharing(ONE_CELL, **change)) for change in changes),
    ]:
        with pytest.raises(WouldRun):
            next(run_sweep(on(dataset, sweep), finished_folder))
    monkeypatch.setattr(store, "_RESULTS_REVISION", "0.9")
    with pytest.raises(WouldRun):
        next(run_sweep(on(tiny, ONE_CELL), finished_folder))


def test_a_damaged_or_misplaced_file_is_run_again(
    tiny, unbroken, finished_folder, tmp_path, no_pool
):
    copy = shutil.copytree(finished_folder, tmp_path / "copy")
    (path,), (other,) = (copy.glob(f"*/pca-{form}-l2-s0-*") for form in ("full", "pure"))
    for content in (b"", path.read_bytes()[:-30], other.read_bytes()):
        path.write_bytes(content)
        with pytest.raises(WouldRun):
            next(run_sweep(on(tiny, ONE_CELL), copy))


def test_a_failed_cell_spares_the_rest_and_is_tried_again(tiny, monkeypatch):
    sweep = replace(ONE_CELL, ranks=(2, 16), seeds=2)
    real_trial = Sweep.trial

    def sabotaged(sweep, cell):
        made = real_trial(sweep, cell)
        return replace(made, version="0.9") if cell.seed == 0 else made

    with monkeypatch.context() as patch:
        patch.setattr(Sweep, "trial", sabotaged)
        broken, good, too_high, _ = in_order(sweep, run_sweep(on(tiny, sweep), workers=1))
    assert "not 0.9" in broken.error
    assert broken.to_json()["accuracy"] is None
    assert "at most 15" in too_high.error
    assert good.error is None
    retried, kept, *_ = in_order(sweep, run_sweep(on(tiny, sweep)))
    assert (retried.error, retried.resumed, kept.resumed) == (None, False, True)


@pytest.mark.parametrize("interruption", [Cancelled, KeyboardInterrupt])
def test_an_interruption_leaves_no_worker_or_thread(tiny, interruption):
    seen, threads = [], set(threading.enumerate())

    def progress(done, total):
        seen.extend(workers())
        if seen:
            raise interruption

    with pytest.raises(interruption):
        list(run_sweep(on(tiny, sharing(SWEEP, max_iter=10**9, tol=0)), progress=progress))
    assert not any(worker.is_running() for worker in seen)
    assert set(threading.enumerate()) <= threads


def test_closing_the_generator_ends_the_workers(tiny):
    sweep = sharing(replace(ONE_CELL, rows=parse_rows("pca-full,rbipg")), max_iter=10**9, tol=0)
    running = run_sweep(on(tiny, sweep), workers=1)
    assert next(running).method == "pca"
    (worker,) = workers()
    running.close()
    assert not worker.is_running()


def test_a_cell_opens_without_solving(tiny, unbroken, finished_folder, monkeypatch):
    monkeypatch.delattr("engine.experiments.task.start_solve")
    for result in unbroken[3::4]:
        model = open_cell(on(tiny, SWEEP), result, finished_folder)
        probes = list(result.probes)
        again = evaluate(model.recognizer, tiny.images[probes], np.array(tiny.labels)[probes])
        assert tuple(again.correct) == result.correct
        assert tuple(model.factorization.res) == result.res_history
        assert (model.representation, model.recipe.split.split_seed) == (result.representation, 1)


def test_a_cell_whose_file_is_gone_is_solved_again(tiny, unbroken):
    result = unbroken[-1]
    assert open_cell(on(tiny, SWEEP), result).factorization.res[-1] == pytest.approx(result.res)
    with pytest.raises(InputError, match="It broke"):
        open_cell(on(tiny, SWEEP), failed("pca-full"))


def test_what_cannot_work_is_refused_before_any_worker_starts(tiny, tmp_path, no_pool):
    (tmp_path / "file").touch()
    for (dataset, sweep, *folder), word in [
        ((tiny, sharing(SWEEP, split="all")), "nothing to test"),
        ((tiny, replace(SWEEP, ranks=(16, 17))), "at most 15"),
        ((replace(tiny, labels=("",) * 30), SWEEP), "needs labels"),
        ((tiny, SWEEP, tmp_path / "file"), "Cannot keep results"),
    ]:
        with pytest.raises(InputError, match=word):
            next(run_sweep(on(dataset, sweep), *folder))


def test_the_pool_is_limited_by_cores_tasks_and_memory(tiny, monkeypatch):
    trials = [SWEEP.trial(cell) for cell in SWEEP.cells]
    monkeypatch.setattr(runner, "core_count", lambda: 8)
    for free, count, asked, expected in [
        (1e12, 64, None, 8),
        (1e12, 64, 100, 8),
        (1e12, 64, 2, 2),
        (1e12, 5, None, 5),
        (1e9, 64, None, 3),
        (0, 64, None, 1),
    ]:
        monkeypatch.setattr(runner, "free_memory", lambda free=free: free)
        assert runner.pool_size(SWEEP.task, trials[:count], asked) == expected
