"""From a dataset and its split to a model, in one call."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import partial
from typing import Any

from engine.algebra import ImageMatrix, MatrixOptions
from engine.common import Array, Progress, connection, ignore_progress
from engine.datasets import Dataset, Split, require_split_of
from engine.factorization import Solve, SolveSettings, Stage, replayed_start, require_fit, warned
from engine.models.model import Model, build_model
from engine.models.recipe import Recipe
from engine.recognition import Gallery, MatchOptions


def fit_model(
    dataset: Dataset,
    split: Split,
    rank: int,
    *,
    representation: str = MatrixOptions.representation,
    solver: str = SolveSettings.method,
    seed: int = 0,
    max_iter: int | None = None,
    tol: float | None = None,
    after: Sequence[Stage] = (),
    sparsity: float | None = None,
    loss: str = SolveSettings.loss,
    matcher: str = MatchOptions.matcher,
    false_accept: float | None = None,
    callback: Callable[[int, float], object] | None = None,
) -> Model:
    """Factorize the split's training images, and fit a matcher to those that have labels.

    ``after`` lists (rank, iterations) of solves to run first, each starting from the one before.
    The other arguments are those of ``factorize``.
    """
    require_split_of(dataset, split)
    recipe = Recipe(
        matrix=MatrixOptions(representation),
        solve=SolveSettings(solver, rank, seed, max_iter, tol, None, after, sparsity, loss),  # type: ignore[arg-type]
        matching=MatchOptions(matcher, false_accept),
    )
    model = follow_recipe(dataset, split, recipe, callback=callback)
    warned(model.factorization)
    return model


def follow_recipe(
    dataset: Dataset,
    split: Split,
    recipe: Recipe,
    progress: Progress = ignore_progress,
    callback: Callable[[int, float], object] | None = None,
    scheduler: str | None = None,
) -> Model:
    """The stages from X on. With a ``scheduler``, the solve runs on that Dask cluster."""
    # Refused now, not after the solve.
    recipe.matching.require_people(len({dataset.labels[index] for index in split.train} - {""}))
    training = Gallery.of(dataset, split.train)
    waiting = partial(progress, 0, 0)
    with nullcontext() if scheduler is None else connection(scheduler, waiting) as client:
        result = start_solve(training, recipe, progress, client=client).run(callback)
    return build_model(dataset, split, recipe, result, training).matched(progress)


def start_solve(
    training: Gallery,
    recipe: Recipe,
    progress: Progress = ignore_progress,
    start: tuple[Array, Array] | None = None,
    client: Any = None,
) -> Solve:
    """A solve of these training images, which is refused at once if it cannot work."""
    X, settings = ImageMatrix(training.images, recipe.matrix.representation), recipe.solve
    require_fit(X.shape[1], X.shape[2], settings)
    mask = training.mask
    return Solve(X, settings, start or replayed_start(X, settings, mask), progress, mask, client)


def highest_rank(dataset: Dataset, split: Split) -> int:
    height, width = dataset.preprocessing.size
    return min(height * width, len(split.train))
