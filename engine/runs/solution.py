"""Starting a solve from a recipe, and what a finished one leaves."""

from abc import ABC, abstractmethod
from typing import Protocol, Self

from engine.algebra import ImageMatrix
from engine.common import Array, Connection, Progress, ignore_progress
from engine.factorization import Factorization, Solve, replayed_start, require_fit
from engine.runs.components import Components
from engine.runs.recipe import DataRecipe, Recipe


class Columns(Protocol):
    """What X is made of: a collection's training images, or the columns of one picture."""

    @property
    def mask(self) -> Array | None:
        """bool (M, N), True where a pixel is missing; None if none is."""

    @property
    def classes(self) -> Array | None:
        """int (N,), from 0, and -1 for a column with no label; None if columns have no labels."""

    def matrix(self, representation: str) -> ImageMatrix: ...


def start_solve(
    training: Columns,
    recipe: Recipe,
    progress: Progress = ignore_progress,
    start: tuple[Array, Array] | None = None,
    dask: Connection | None = None,
) -> Solve:
    """A solve with just the recipe's settings, which is refused at once if it cannot work."""
    X, settings, mask = training.matrix(recipe.matrix.representation), recipe.solve, training.mask
    require_fit(X.shape[1], X.shape[2], settings)
    start = start or replayed_start(X, settings, mask)
    return Solve(X, settings, start, progress, mask, dask, training.classes)


class Solution(ABC):
    """A finished run, with all that it takes to show it, repeat it and save it."""

    recipe: DataRecipe  # complete: all that was left to the data or to the method is filled in
    title: str  # of its data
    training: Columns
    factorization: Factorization

    @property
    def representation(self) -> str:
        return self.recipe.matrix.representation

    def matched(self, progress: Progress = ignore_progress) -> Self:
        """With all fitted that it needs beside its factors."""
        return self

    @abstractmethod
    def components(self) -> Components: ...

    @abstractmethod
    def enlarged(self, k: int) -> tuple[Array, Array | None]:
        """Component k's channels (4, h, w), and its colours if they are finer than its tile."""

    @abstractmethod
    def repeating_recipe(self) -> DataRecipe:
        """The one that gives this result again, though it was stopped by hand."""
