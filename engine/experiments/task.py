"""The work of some cells, which is the same in a local process and on a Dask worker."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

from engine.algebra import ImageMatrix
from engine.clustering import CONTROLS, agreement_of, clustering_features, find_clusters
from engine.common import Array, limit_cores, require_version
from engine.datasets import Split
from engine.experiments.results import EXACT_PSNR, CellResult
from engine.experiments.sweep import APPROXIMATION, CLUSTERING, RECOGNITION, Cell
from engine.factorization import (
    METHODS,
    Ability,
    Factorization,
    basis_sparsity,
    sec,
    truncated,
    warm_up,
)
from engine.models import Recipe, approximation, quality_of, start_solve
from engine.recognition import Gallery, fit_recognizer, recognised


@dataclass(frozen=True, eq=False)
class Task:
    """All that a cell needs besides the images, which a worker gets only once."""

    cell: Cell
    recipe: Recipe
    split: Split
    version: str  # the sender's code_version
    kind: str = RECOGNITION  # by which it is judged


class Outcome(NamedTuple):
    result: CellResult
    factorization: Factorization | None  # a control has none


def sharing_a_solve(tasks: Sequence[Task]) -> list[list[Task]]:
    """Groups of one, but one solve of a nested method serves all its ranks and seeds on a split."""
    groups: dict[object, list[Task]] = {}
    for task in tasks:
        row = task.cell.row
        is_shared = row.method.can(Ability.NESTED) or row.is_control
        key = (row, task.split.train.tobytes()) if is_shared else task
        groups.setdefault(key, []).append(task)
    return list(groups.values())


def run_tasks(faces: Gallery, tasks: Sequence[Task]) -> list[Outcome]:
    """Solve and evaluate cells that share a solve, on the whole dataset ``faces``."""
    largest = max(tasks, key=lambda task: task.cell.rank)
    require_version(largest.version)
    limit_cores(1)  # sums then keep one order, so that every executor gives the same bits
    _load_kernels(largest.recipe.solve.method.name)  # which is no part of a cell's time
    split = largest.split
    training, probes = Gallery.of(faces, split.train), Gallery.of(faces, split.test)
    if largest.cell.row.is_control:
        return _control_outcomes(training, tasks)
    solved = start_solve(training, largest.recipe).run()

    outcomes, by_rank = [], {}
    for task in tasks:
        factorization = solved if task is largest else truncated(solved, task.recipe.solve)
        if task.cell.rank not in by_rank:
            by_rank[task.cell.rank] = _measured(task, factorization, training, probes)
        outcomes.append(
            Outcome(replace(by_rank[task.cell.rank], seed=task.cell.seed), factorization)
        )
    return outcomes


def _measured(
    task: Task, factorization: Factorization, training: Gallery, probes: Gallery
) -> CellResult:
    began = time.perf_counter()
    if task.kind == APPROXIMATION:
        quality = quality_of(approximation(factorization, training), factorization, training)
        scores: dict[str, Any] = {"psnr": min(quality.psnr, EXACT_PSNR), "ssim": quality.ssim}
    elif task.kind == CLUSTERING:
        features = clustering_features(factorization, training.images)
        found = find_clusters(features, len(training.people))
        scores = _agreement(found.numbers, training)
    else:
        form, matching = task.cell.row.representation, task.recipe.matching
        recognizer = fit_recognizer(factorization.basis, form, training, matching, is_kept=False)
        correct = recognised(recognizer, probes.images, probes.labels)
        scores = {"accuracy": 100 * float(correct.mean()), "correct": tuple(correct.tolist())}
    return CellResult.of(
        task.cell,
        **scores,
        res=float(factorization.res[-1]),
        iterations=len(factorization.res),
        seconds=float(factorization.elapsed[-1]),
        sec=sec(factorization),
        basis_sparsity=basis_sparsity(factorization),
        res_history=tuple(factorization.res.tolist()),
        probes=tuple(task.split.test.tolist()),
        matching_seconds=time.perf_counter() - began,
    )


def _control_outcomes(training: Gallery, tasks: Sequence[Task]) -> list[Outcome]:
    """A control has no rank and no luck, so its cells are all the same."""
    _, cluster = CONTROLS[tasks[0].cell.row.method.name]
    began = time.perf_counter()
    numbers = cluster(ImageMatrix(training.images, "full"), len(training.people))
    measures = {"seconds": time.perf_counter() - began} | _agreement(numbers, training)
    return [Outcome(CellResult.of(task.cell, **measures), None) for task in tasks]


def _agreement(numbers: Array, training: Gallery) -> dict[str, Any]:
    agreement = agreement_of(numbers, training.person_indices)
    assert agreement is not None  # a comparison needs labels
    return agreement._asdict()


@cache
def _load_kernels(method: str) -> None:
    if method in METHODS and METHODS[method].iterative:
        warm_up(METHODS[method])
