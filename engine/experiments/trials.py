"""Solving and judging cells, which is the same here, in a local process and on a Dask worker."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from engine.common import Array, Progress, ignore_progress, limit_cores, require_version
from engine.experiments.results import CellResult
from engine.experiments.task import Task, Trial
from engine.factorization import (
    METHODS,
    PATCHES,
    Factorization,
    basis_sparsity,
    patch_schedules,
    sec,
    truncated,
    warm_up,
)


class Outcome(NamedTuple):
    result: CellResult
    factorization: Factorization | None = None  # a control has none
    image: Array | None = None  # as in a ``Judgement``


def sharing_a_solve(trials: Sequence[Trial[Any]]) -> list[list[Trial[Any]]]:
    """Groups of one, but one solve of a nested method serves all its ranks and seeds on a split."""
    groups: dict[object, list[Trial[Any]]] = {}
    for trial in trials:
        row = trial.cell.row
        key = (row, trial.train.tobytes()) if trial.is_nested or row.on_pixels else trial
        groups.setdefault(key, []).append(trial)
    return list(groups.values())


def run_on_worker(task: Task[Any, Any], trials: Sequence[Trial[Any]]) -> list[Outcome]:
    require_version(trials[0].version)
    limit_cores(1)  # sums then keep one order, so that every executor gives the same bits
    _load_kernels(trials[0].recipe.solve.method.name)  # which is no part of a cell's time
    return [outcome._replace(image=None) for outcome in run_trials(task, trials)]


def run_trials(
    task: Task[Any, Any], trials: Sequence[Trial[Any]], progress: Progress = ignore_progress
) -> Iterator[Outcome]:
    """Of a group that shares a solve."""
    largest = max(trials, key=lambda trial: trial.cell.rank)
    if largest.cell.row.on_pixels:  # it has no rank and no luck, so its cells are all the same
        began = time.perf_counter()
        (scores, _, image), seconds = task.judge_control(largest), time.perf_counter() - began
        for trial in trials:
            yield Outcome(CellResult.of(trial.cell, scores=scores, seconds=seconds), None, image)
        return
    training = task.training(largest)
    solved = task.solve(largest, training, progress)
    by_rank: dict[int, tuple[CellResult, Array | None]] = {}
    for trial in trials:
        factorization = solved if trial is largest else truncated(solved, trial.recipe.solve)
        if trial.cell.rank not in by_rank:
            by_rank[trial.cell.rank] = _judged(task, trial, training, factorization)
        result, image = by_rank[trial.cell.rank]
        yield Outcome(replace(result, seed=trial.cell.seed), factorization, image)


def _judged(
    task: Task[Any, Any], trial: Trial[Any], training: object, factorization: Factorization
) -> tuple[CellResult, Array | None]:
    began = time.perf_counter()
    scores, correct, image = task.judge(trial, training, factorization)
    result = CellResult.of(
        trial.cell,
        scores=scores,
        res=float(factorization.res[-1]),
        iterations=len(factorization.res),
        seconds=float(factorization.elapsed[-1]),
        sec=sec(factorization),
        basis_sparsity=basis_sparsity(factorization),
        res_history=tuple(factorization.res.tolist()),
        elapsed=tuple(factorization.elapsed.tolist()),
        dead_components=factorization.dead_components,
        correct=correct,
        probes=tuple(trial.test.tolist()),
        matching_seconds=time.perf_counter() - began,
    )
    return result, image


@cache
def _load_kernels(method: str) -> None:
    if method in METHODS and METHODS[method].iterative:
        warm_up(METHODS[method])
    elif method == PATCHES.name:
        patch_schedules.warm_up()
