"""What runs are made of, as far as the window treats a collection and one picture alike."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, ClassVar, Self

from engine.algebra import Algebra
from engine.common import Array, Progress
from engine.experiments import Task
from engine.factorization import Factorization, Factors, Method, Solve
from engine.pictures import PatchSolve
from engine.projects import KeptData
from engine.runs import Columns, Recipe, Solution, start_solve


class RunData(ABC):
    """It never changes: a revision of the open data makes another."""

    component_noun: ClassVar[str]
    tasks: ClassVar[tuple[type[Task[Any, Any]], ...]]  # for which methods can be compared on it

    def __init__(self, title: str, recipe: Recipe | None, basis_size: tuple[int, int]) -> None:
        self.title = title
        self.recipe = recipe  # which opens it again; None if it is only a model file's part of it
        self.basis_size = basis_size  # of the images that X's columns are
        self.floors: dict[str, Array] = {}  # by representation, once computed
        self.norms: dict[str, float] = {}  # ‖X‖, likewise
        self.kept: KeptData | None = None  # as a project holds it, if it has a recipe

    @property
    def shape(self) -> tuple[int, int]:
        """X's M and N."""
        return self.basis_size[0] * self.basis_size[1], self.columns

    @property
    @abstractmethod
    def columns(self) -> int: ...

    @property
    @abstractmethod
    def summary(self) -> str: ...

    @property
    @abstractmethod
    def is_masked(self) -> bool: ...

    @property
    @abstractmethod
    def is_drawn(self) -> bool:
        """Whether another seed would give other data."""

    @property
    def own_methods(self) -> list[Method]:
        """Those that only such data offer. The first is then the usual one."""
        return []

    def usual_choices(self, method: Method) -> dict[str, Any]:
        """The options that it brings values of its own for, in place of the lasting choices."""
        return {}

    def start_solve(
        self, training: Any, recipe: Recipe, progress: Progress, start: Any
    ) -> Solve | PatchSolve:
        return start_solve(training, recipe, progress, start)

    @abstractmethod
    def completed(self, choices: Recipe) -> Recipe:
        """The whole recipe of a solve on it."""

    @abstractmethod
    def training(self) -> Columns:
        """It may copy many images, so it is for a worker."""

    @abstractmethod
    def solution(self, recipe: Recipe, result: Factorization, training: Any) -> Solution: ...

    @abstractmethod
    def added(
        self, factors: Factors, algebra: Algebra, most_bytes: int | None
    ) -> tuple[Array, tuple[int, int]]:
        """What each component adds, (4, h·w, l), with h and w."""

    @abstractmethod
    def test_of(self, solution: Any, progress: Progress) -> object:
        """The first figure of a run on it, which says how good the factorization is."""

    @property
    def is_quickly_tested(self) -> bool:
        """Whether that takes less time than a solve."""
        return True

    @abstractmethod
    def task(self, name: str) -> Task[Any, Any]: ...

    @abstractmethod
    def is_found_at(self, path: str) -> bool:
        """Whether its files are there. It reads some, so it is for a worker."""

    def is_training_of(self, solution: Solution) -> bool:
        """Whether this is just what it was solved on."""
        return type(solution.recipe) is type(self.recipe) and self._is_training_of(solution)

    def has_images_of(self, other: "RunData") -> bool:
        """Whether they differ at most in which images train."""
        return type(other) is type(self) and self._has_images_of(other)

    def is_read_by(self, recipe: Recipe) -> bool:
        """Whether that is its own recipe, but for a seed that draws nothing."""
        own = self.recipe
        return own is not None and recipe == (
            own if self.is_drawn else own.drawn_by(recipe.data_seed)
        )

    def among(self, states: Iterable["RunData"]) -> "RunData":
        """Any of these that is the same in all, or else itself. Runs on one state share it."""
        alike = (each for each in states if self.recipe and each.is_read_by(self.recipe))
        return next((each for each in alike if each is self or self._equals(each)), self)

    def _equals(self, other: Any) -> bool:
        """Of data with the same recipe, whose files may have changed since."""
        return self._has_images_of(other)

    def as_solved(self, solution: Any) -> Self:
        """As a cell of a comparison on it had it."""
        return self

    @abstractmethod
    def _is_training_of(self, solution: Any) -> bool: ...

    @abstractmethod
    def _has_images_of(self, other: Self) -> bool: ...
