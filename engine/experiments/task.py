"""What a comparison is about: its data, and how a factorization of them is judged.

The pipeline of sweep, store, workers, tables and reports knows no more of either than ``Task``
says. A new task is a subclass, as in ``collection_tasks.py`` and ``picture_task.py``.
"""

import hashlib
import json
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import ClassVar, Generic, NamedTuple, TypeVar

from engine.common import Array, Progress
from engine.experiments.published import Standing
from engine.experiments.rows import Cell, Row
from engine.factorization import DATASET_METHODS, OWN_SCALING, Factorization, Method, SolveSettings
from engine.runs import Columns, Recipe, Solution, start_solve

_Recipe = TypeVar("_Recipe", bound=Recipe)
_Columns = TypeVar("_Columns", bound=Columns)


class Measure(NamedTuple):
    key: str  # in a result's scores, or its field
    name: str
    unit: str
    note: str
    digits: int
    lower_is_better: bool = False
    ceiling: float = math.inf  # what an exact result, which is infinite, counts for in a mean

    @property
    def title(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name


@dataclass(frozen=True, eq=False)
class Trial(Generic[_Recipe]):
    """All that a cell needs besides its task, which a worker gets only once."""

    cell: Cell
    recipe: _Recipe
    train: Array  # the indices of the task's images that are factorized
    test: Array  # and of those that are held out
    version: str  # the sender's code_version
    is_nested: bool = False  # so a solve at a higher rank has its result too
    damage_seed: int | None = None  # if any of its images are damaged


class Judgement(NamedTuple):
    scores: dict[str, float]  # by the keys of the task's measures
    correct: tuple[bool, ...] = ()  # for each test image
    image: Array | None = None  # what was judged, where that is a picture


class StoreKey(NamedTuple):
    """What decides a run, beside its images and its form."""

    settings: SolveSettings
    matcher: str
    marks: tuple[object, ...] = ()


class Task(ABC, Generic[_Recipe, _Columns]):
    name: ClassVar[str]
    summary: ClassVar[str]
    measures: tuple[Measure, ...]
    csv_columns: ClassVar[tuple[str, ...]]
    methods: ClassVar[Mapping[str, Method]] = DATASET_METHODS  # the built-in ones that suit it
    controls: tuple[Row, ...] = ()  # which every sweep gets
    has_probes: ClassVar[bool] = False  # test images, each of which a matcher gets right or wrong

    title: str  # of the data
    images: Array  # uint8 (N, h, w, 3), of which a trial's are X's columns

    # Planning

    @staticmethod
    def forms(method: Method, wanted: Sequence[str]) -> Sequence[str]:
        """Those in which a method runs, unless its own name says."""
        return wanted

    @abstractmethod
    def shared(self, choices: _Recipe) -> _Recipe:
        """What all cells have in common: these choices, and the options of the data."""

    @abstractmethod
    def completed(self, recipe: _Recipe) -> _Recipe:
        """A cell's recipe, with all that the data decide."""

    @abstractmethod
    def usual_ranks(self, shared: _Recipe) -> list[int]: ...

    @abstractmethod
    def indices(self, recipe: _Recipe) -> tuple[Array, Array]:
        """A trial's ``train`` and ``test``. Raises ``InputError`` if they are of no use."""

    @abstractmethod
    def require_rank(self, recipe: _Recipe) -> None:
        """Refuse a rank that the data do not allow."""

    def require_recipe(self, recipe: _Recipe, seeds: int) -> None:
        """Refuse a row that cannot work. Any other such row fails by itself."""
        return

    def is_nested(self, settings: SolveSettings) -> bool:
        return settings.method.is_nested and settings.scaling == OWN_SCALING

    def folds(self, recipe: _Recipe) -> int:
        return 1

    def damage_seed(self, recipe: _Recipe) -> int | None:
        return None

    def standing(self, shared: _Recipe) -> Standing:
        return Standing()

    # Running, on a worker

    @abstractmethod
    def training(self, trial: Trial[_Recipe]) -> _Columns: ...

    def solve(self, trial: Trial[_Recipe], training: _Columns, progress: Progress) -> Factorization:
        return start_solve(training, trial.recipe, progress).run()

    @abstractmethod
    def judge(
        self, trial: Trial[_Recipe], training: _Columns, result: Factorization
    ) -> Judgement: ...

    def judge_control(self, trial: Trial[_Recipe]) -> Judgement:
        raise NotImplementedError(f"The task {self.name} has no controls.")

    # Storing and showing

    @abstractmethod
    def digest(self) -> str:
        """Of the data, by ``digest_of``."""

    @abstractmethod
    def store_keys(self, recipe: _Recipe) -> Iterator[StoreKey]:
        """The one to store a run under, and then any under which a release has stored it."""

    @abstractmethod
    def solution(self, recipe: _Recipe, result: Factorization) -> Solution: ...

    @abstractmethod
    def subject(self, shared: _Recipe) -> str:
        """What is compared, in a few words after the title."""

    @abstractmethod
    def facts(self, shared: _Recipe) -> list[tuple[str, str]]:
        """For the settings of a report."""

    @abstractmethod
    def cautions(self, shared: _Recipe) -> list[str]:
        """What a report's reader should know of the data."""

    def judging_caution(self, recipe: _Recipe) -> str:
        """Why the measure of such a run may say little of its factorization; or else ""."""
        return ""

    def heading(self, shared: _Recipe) -> str:
        return f"Comparison on {self.title}"


def digest_of(images: Array, labels: Sequence[str], missing: Array | None) -> str:
    digest = hashlib.sha256(json.dumps([images.shape, labels]).encode())
    for image in chain(images, () if missing is None else missing):
        digest.update(image.tobytes())
    return digest.hexdigest()
