"""From a dataset and its split to a model, in one call."""

from collections.abc import Callable, Sequence

from engine.algebra import to_rb
from engine.common import Array
from engine.datasets import Dataset, Split
from engine.factorization import (
    DEFAULT_METHOD,
    Solve,
    SolveSettings,
    Stage,
    replayed_start,
    require_fit,
    solve_settings,
)
from engine.models.model import Model, build_model
from engine.recognition import DEFAULT_MATCHER, check_false_accept, matcher_named

DEFAULT_RANK = 50


def fit_model(
    dataset: Dataset,
    split: Split,
    rank: int,
    *,
    representation: str = "full",
    solver: str = DEFAULT_METHOD,
    seed: int = 0,
    max_iter: int | None = None,
    tol: float | None = None,
    after: Sequence[Stage] = (),
    matcher: str = DEFAULT_MATCHER,
    false_accept: float | None = None,
    callback: Callable[[int, float], object] | None = None,
) -> Model:
    """Factorize the split's training images, and fit a matcher to those that have labels.

    ``after`` lists (rank, iterations) of solves to run first, each starting from the one before.
    The other arguments are those of ``factorize``.
    """
    settings = solve_settings(rank, solver, seed=seed, max_iter=max_iter, tol=tol)
    # Refused now, not after the solve.
    matcher_named(matcher)
    check_false_accept(false_accept, len({dataset.labels[index] for index in split.train} - {""}))
    X = training_matrix(dataset, split, representation, settings)
    result = Solve(X, settings, replayed_start(X, settings, after)).run(callback)
    del X
    return build_model(
        dataset,
        split,
        result,
        representation,
        matcher=matcher,
        false_accept=false_accept,
        earlier=tuple(after),
    )


def training_matrix(
    dataset: Dataset, split: Split, representation: str, settings: SolveSettings
) -> Array:
    """X for a solve, which is refused before X is made if it cannot work."""
    height, width = dataset.preprocessing.size
    require_fit(height * width, len(split.train), settings)
    return to_rb(dataset.images[split.train], representation, dtype=settings.dtype)


def highest_rank(dataset: Dataset, split: Split) -> int:
    height, width = dataset.preprocessing.size
    return min(height * width, len(split.train))
