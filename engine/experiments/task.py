"""The work of one cell, which is the same in a local process and on a cluster."""

import time
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from engine.common import limit_cores, require_version
from engine.datasets import Split
from engine.experiments.results import CellResult
from engine.experiments.sweep import Cell
from engine.factorization import METHODS, Factorization, basis_sparsity, sec, warm_up
from engine.models import Recipe, start_solve
from engine.recognition import Gallery, evaluate, fit_recognizer


@dataclass(frozen=True, eq=False)
class Task:
    """All that a cell needs besides the images, which a worker gets only once."""

    cell: Cell
    recipe: Recipe
    split: Split
    version: str  # the sender's code_version


class Outcome(NamedTuple):
    result: CellResult
    factorization: Factorization


def run_task(faces: Gallery, task: Task) -> Outcome:
    """Solve and evaluate one cell of the whole dataset ``faces``, in a worker process."""
    require_version(task.version)
    limit_cores(1)  # sums then keep one order, so that every executor gives the same bits
    _load_kernels(task.recipe.solve.method.name)  # which is no part of a cell's time
    training, probes = Gallery.of(faces, task.split.train), Gallery.of(faces, task.split.test)
    factorization = start_solve(training, task.recipe).run()

    began = time.perf_counter()
    recognizer = fit_recognizer(
        factorization.basis, task.cell.row.representation, training, task.recipe.matching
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
    return Outcome(result, factorization)


@cache
def _load_kernels(method: str) -> None:
    if method in METHODS:
        warm_up(METHODS[method])
