"""Starting a solve from an earlier one, at the same rank or another."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np

from engine.common import Array
from engine.factorization.metrics import component_energies
from engine.factorization.registry import METHODS
from engine.factorization.result import Factorization
from engine.factorization.settings import SolveSettings
from engine.factorization.solve import Solve

Stage = tuple[int, int]
"""The rank and the iterations of a solve that a later one started from."""


def resized_factors(result: Factorization, rank: int) -> tuple[Array, Array]:
    """Factors of another rank: the weakest components go, or the strongest are split in two.

    A split gives each half a random share of every coefficient, so WH stays the same.
    """
    energies = component_energies(result)
    kept = np.sort(np.argsort(-energies, kind="stable")[:rank])
    sources = np.resize(kept, rank)
    energies, H = energies[sources], result.H[:, sources]
    random = np.random.default_rng(result.settings.seed)
    for k in range(len(kept), rank):
        donor = energies[:k].argmax()
        share = 0.1 + 0.8 * random.random(H.shape[2])
        sources[k], H[:, k] = sources[donor], share * H[:, donor]
        H[:, donor] *= 1 - share
        energies[k] = energies[donor] = energies[donor] / 4
    return result.W[:, :, sources], H


def inherited_iterations(earlier: Sequence[Stage], rank: int) -> int:
    """How much of a run's history is that of the solves, at the same rank, which it continued."""
    same_rank = takewhile(lambda stage: stage[0] == rank, reversed(earlier))
    return sum(iterations for _, iterations in same_rank)


def joined(first: Factorization, second: Factorization) -> Factorization:
    """``second``, with the history of ``first`` in front if it went on at the same rank."""
    if first.settings.rank != second.settings.rank:
        return second
    res = np.concatenate([first.res, second.res])
    return replace(
        second,
        res=np.maximum.accumulate(res[::-1])[::-1],  # a rise at the seam could only be rounding
        elapsed=np.concatenate([first.elapsed, first.elapsed[-1] + second.elapsed]),
    )


def replayed_start(
    X: Array, settings: SolveSettings, earlier: Sequence[Stage]
) -> tuple[Array, Array] | None:
    """Redo a chain of solves, each started from the last, and give the start of the next."""
    start = None
    # Only where each channel stops on its own does the tolerance shape the iterates.
    tol = settings.tol if METHODS[settings.method].algebra.independent_channels else 0.0
    ranks = [rank for rank, _ in earlier] + [settings.rank]
    for (rank, iterations), next_rank in zip(earlier, ranks[1:], strict=True):
        solve = Solve(X, replace(settings, rank=rank, max_iter=iterations, tol=tol), start)
        start = resized_factors(solve.run(), next_rank)
    return start
