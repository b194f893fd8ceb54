"""From a dataset and its split to a model, in one call."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from functools import partial
from typing import Any

from engine.algebra import MatrixOptions
from engine.common import Progress, connection, ignore_progress
from engine.datasets import Dataset, Split, checked_split
from engine.factorization import DEFAULT_METHOD, Method, SolveSettings, Stage, chosen_method, warned
from engine.models.model import Model, build_model
from engine.models.recipe import DatasetRecipe
from engine.recognition import Gallery, MatchOptions
from engine.runs import start_solve


def fit_model(
    dataset: Dataset,
    split: Split,
    rank: int,
    *,
    representation: str = MatrixOptions.representation,
    solver: str | Method = DEFAULT_METHOD,
    seed: int = 0,
    max_iter: int | None = None,
    tol: float | None = None,
    after: Sequence[Stage] = (),
    sparsity: float | None = None,
    loss: str = SolveSettings.loss,
    smoothing: float | None = None,
    matcher: str = MatchOptions.matcher,
    false_accept: float | None = None,
    callback: Callable[[int, float], object] | None = None,
    options: Mapping[str, Any] | None = None,
    scaling: str = SolveSettings.scaling,
) -> Model:
    """Factorize the split's training images, and fit a matcher to those that have labels.

    Parameters
    ----------
    dataset : dataset
        What `load_dataset` gives. Its masks, if it has any, are used.
    split : split
        What `split_dataset` gives for that dataset.
    rank : int
        The number l of basis images, at most the pixels of an image and the training images.
    representation : {"full", "pure"}, default "full"
        Whether a pixel's real part is the mean of its colours, or zero.
    solver : str or method, default "rbhals"
        As for `factorize`.
    seed : int, default 0
        Draws the start.
    max_iter : int, default 400
        The most iterations.
    tol : float, optional
        The tolerance of the stop rule, by default the solver's own. 0 runs to `max_iter`.
    after : list of (rank, iterations), optional
        Solves to run first. Each, and then this one, starts from the one before.
    sparsity : float, optional
        The percentage of W that is to be zero. "rbhals" only.
    loss : {"squares", "huber"}, default "squares"
        Huber's loss distrusts outlying pixels. "rbhals" only.
    smoothing : float, optional
        The weight of the graph penalty, as for `factorize`. "rbhals" only.
    matcher : {"combined", "cosine", "discriminant", "robust"}, default "combined"
        How a probe is compared with the gallery. "cosine" is the paper's.
    false_accept : float, optional
        The share of strangers who may get a name, such as 0.05. Without it, no probe is unknown.
    callback : callable, optional
        Called as ``callback(iteration, res)`` after each iteration. True stops the solve.
    options : dict, optional
        Values for the options of a method of your own.
    scaling : {"own", "unit-rows"}, default "own"
        As for `factorize`.

    Returns
    -------
    model
        It has the ``factorization``, a ``recognizer`` (None without labels), and the methods
        ``recognize`` and ``restore``.

    Raises
    ------
    InputError
        If an argument is unusable, or the split was made for other images.

    Examples
    --------
    >>> import engine
    >>> dataset = engine.load_dataset("demo", size=(20, 15))
    >>> split = engine.split_dataset(dataset, "first:6")
    >>> model = engine.fit_model(dataset, split, 10, matcher="cosine")
    >>> model.factorization.H.shape
    (2, 10, 180)
    """
    split = checked_split(dataset, split)
    recipe = DatasetRecipe().changed(
        representation=representation,
        method=chosen_method(solver, options),
        rank=rank,
        seed=seed,
        max_iter=max_iter,
        tol=tol,
        after=after,
        sparsity=sparsity,
        loss=loss,
        smoothing=smoothing,
        scaling=scaling,
        matcher=matcher,
        false_accept=false_accept,
    )
    model = solve_recipe(dataset, split, recipe, callback=callback).matched()
    warned(model.factorization)
    return model


def solve_recipe(
    dataset: Dataset,
    split: Split,
    recipe: DatasetRecipe,
    progress: Progress = ignore_progress,
    callback: Callable[[int, float], object] | None = None,
    scheduler: str | None = None,
) -> Model:
    """The model, not yet ``matched``. With a ``scheduler``, the solve runs on that Dask cluster."""
    # Refused now, not after the solve.
    recipe.matching.require_people(len({dataset.labels[index] for index in split.train} - {""}))
    training = Gallery.training_of(dataset, split)
    waiting = partial(progress, 0, 0)
    with nullcontext() if scheduler is None else connection(scheduler, waiting) as dask:
        result = start_solve(training, recipe, progress, dask=dask).run(callback)
    return build_model(dataset, split, recipe, result, training)


def highest_rank(dataset: Dataset, split: Split) -> int:
    height, width = dataset.preprocessing.size
    return min(height * width, len(split.train))
