"""Starting a solve from an earlier one, at the same rank or another."""

from dataclasses import replace
from itertools import takewhile

import numpy as np

from engine.algebra import Matrix
from engine.common import Array
from engine.factorization.factors import split_strongest
from engine.factorization.metrics import component_energies
from engine.factorization.result import Factorization, StopReason
from engine.factorization.settings import SolveSettings
from engine.factorization.solve import Solve


def resized_factors(result: Factorization, rank: int) -> tuple[Array, Array]:
    """Factors of another rank: the weakest components go, or the strongest are split in two."""
    energies = component_energies(result)
    kept = np.sort(np.argsort(-energies, kind="stable")[:rank])
    sources = np.resize(kept, rank)
    energies, H = energies[sources], result.H[:, sources]
    random = np.random.default_rng(result.settings.seed)
    for k in range(len(kept), rank):
        energies[k:] = -1  # not yet components
        sources[k] = sources[split_strongest(H, energies, k, random)]
    return result.W[:, :, sources], H


def started_from(earlier: Factorization, settings: SolveSettings) -> SolveSettings:
    """``settings``, noting that their solve starts from ``earlier``."""
    before = earlier.settings
    return replace(settings, after=(*before.after, (before.rank, _own_iterations(earlier))))


def repeating(result: Factorization) -> SolveSettings:
    """The settings that give this result again, though it was stopped by hand."""
    stopped = result.stop_reason is StopReason.STOPPED
    return (
        replace(result.settings, max_iter=_own_iterations(result)) if stopped else result.settings
    )


def _own_iterations(result: Factorization) -> int:
    """Its history, less that of the solves at the same rank which it continued."""
    settings = result.settings
    same_rank = takewhile(lambda stage: stage[0] == settings.rank, reversed(settings.after))
    continued = sum(iterations for _, iterations in same_rank)
    # Solves that were replayed, not continued, leave no history.
    return len(result.res) - continued if len(result.res) > continued else len(result.res)


def joined(first: Factorization, second: Factorization) -> Factorization:
    """``second``, with the history of ``first`` in front if it went on at the same rank."""
    if first.settings.rank != second.settings.rank:
        return second
    seconds, res, is_exact, objective = first.trace_columns.followed_by(second.trace_columns)
    return replace(
        second,
        res=res[is_exact],
        elapsed=seconds[is_exact],
        estimates=np.column_stack([seconds, res])[~is_exact],
        objective=objective,
    )


def replayed_start(
    X: Matrix, settings: SolveSettings, mask: Array | None = None
) -> tuple[Array, Array] | None:
    """Redo the solves in ``after``, each started from the last, and give the start of the next."""
    start = None
    # Only where each channel stops on its own does the tolerance shape the iterates.
    tol = settings.tol if settings.method.algebra.independent_channels else 0.0
    ranks = [rank for rank, _ in settings.after] + [settings.rank]
    for (rank, iterations), next_rank in zip(settings.after, ranks[1:], strict=True):
        solve = Solve(
            X, replace(settings, rank=rank, max_iter=iterations, tol=tol), start, mask=mask
        )
        start = resized_factors(solve.run(), next_rank)
    return start


def truncated(result: Factorization, settings: SolveSettings) -> Factorization:
    """What a nested method gives at a lower rank. It keeps the time of the whole solve."""
    rank = settings.rank
    dropped = result.H[:, rank:]
    return replace(
        result,
        W=result.W[:, :, :rank].copy(),
        H=result.H[:, :rank].copy(),
        res=np.sqrt(result.res**2 + np.sum(dropped**2, dtype=np.float64)),
        settings=settings.resolved(),
    )
