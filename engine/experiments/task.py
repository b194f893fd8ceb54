"""The work of one cell, which is the same in a local process and on a cluster."""

import time
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

from engine.algebra import to_rb
from engine.common import Array, InputError, Progress, ignore_progress, limit_cores
from engine.datasets import Split
from engine.experiments.results import CellResult
from engine.experiments.sweep import Cell
from engine.experiments.version import code_version
from engine.factorization import Factorization, Solve, SolveSettings, basis_sparsity, sec, warm_up
from engine.recognition import Gallery, evaluate, fit_recognizer

_warm_up_once = cache(warm_up)


@dataclass(frozen=True, eq=False)
class Task:
    """All that a cell needs besides the images, which a worker gets only once."""

    cell: Cell
    settings: SolveSettings
    split: Split
    matcher: str
    version: str  # the sender's code_version


class Outcome(NamedTuple):
    result: CellResult
    factorization: Factorization


def run_task(faces: Gallery, task: Task) -> Outcome:
    """Solve and evaluate one cell of the whole dataset ``faces``, in a worker process."""
    if task.version != code_version():
        raise InputError(
            f"Its worker runs NRBMF Studio {code_version()}, not {task.version}; install one "
            "version everywhere, and restart after an update."
        )
    limit_cores(1)  # sums then keep one order, so that every executor gives the same bits
    _warm_up_once(task.settings.method)  # loading kernels is no part of a cell's time
    factorization = solve_task(faces.images, task)

    began = time.perf_counter()
    training, probes = _some(faces, task.split.train), _some(faces, task.split.test)
    recognizer = fit_recognizer(
        factorization.basis, task.cell.row.representation, training, task.matcher
    )
    evaluation = evaluate(recognizer, probes.images, probes.labels)
    result = CellResult.of(
        task.cell,
        accuracy=evaluation.accuracy,
        res=float(factorization.res[-1]),
        iterations=len(factorization.res),
        seconds=float(factorization.elapsed[-1]),
        sec=sec(factorization),
        basis_sparsity=basis_sparsity(factorization),
        res_history=tuple(factorization.res.tolist()),
        correct=tuple(evaluation.correct.tolist()),
        probes=tuple(task.split.test.tolist()),
        matching_seconds=time.perf_counter() - began,
    )
    return Outcome(result, replace(factorization))  # a copy, as the cached encoder cannot be sent


def solve_task(images: Array, task: Task, progress: Progress = ignore_progress) -> Factorization:
    settings = task.settings
    X = to_rb(images[task.split.train], task.cell.row.representation, dtype=settings.dtype)
    return Solve(X, settings).run(lambda iteration, _: progress(iteration, settings.max_iter))


def _some(faces: Gallery, indices: Array) -> Gallery:
    return Gallery(
        faces.images[indices], [faces.labels[i] for i in indices], [faces.names[i] for i in indices]
    )
