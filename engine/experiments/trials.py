"""Solving and judging cells, which is the same here, in a local process and on a Dask worker."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from engine.common import Array, Progress, ignore_progress, limit_cores, require_version
from engine.experiments.results import CellResult
from engine.experiments.rows import JUDGING_OPTIONS, Row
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
    """Those that are only judged differently, and a nested method's ranks and seeds on a split."""
    groups: dict[object, list[Trial[Any]]] = {}
    for trial in trials:
        row, rank, seed = trial.cell
        if trial.is_nested or row.on_pixels:
            key: object = row, trial.train.tobytes(), trial.damage_seed
        else:
            key = row.without(JUDGING_OPTIONS), rank, seed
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
    judged: dict[tuple[Row, int], tuple[CellResult, Array | None]] = {}
    for trial in trials:
        settings, place = trial.recipe.solve, (trial.cell.row, trial.cell.rank)
        is_part = trial.is_nested and trial is not largest
        factorization = truncated(solved, settings) if is_part else solved
        if place not in judged:
            judged[place] = _judged(task, trial, training, factorization)
        result, image = judged[place]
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
        curves=factorization.curves,
        dead_components=factorization.dead_components,
        correct=correct,
        probes=tuple(trial.test.tolist()),
        matching_seconds=time.perf_counter() - began,
    )
    return result, image


def compile_kernels(_: object) -> None:
    """Those of every built-in method, which then lie on disk for other processes."""
    for method in (PATCHES.name, *METHODS):
        _load_kernels(method)
    warm_up(loss="huber")  # which has a kernel of its own


@cache
def _load_kernels(method: str) -> None:
    if method in METHODS and METHODS[method].iterative:
        warm_up(METHODS[method])
    elif method == PATCHES.name:
        patch_schedules.warm_up()
