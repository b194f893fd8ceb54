"""How long a solve or a sweep will take, for the window and the command line alike."""

import math
import time
import timeit
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import cache
from itertools import product

import numpy as np

from engine.common import core_count, serial_blas
from engine.experiments.results import CellResult
from engine.experiments.rows import JUDGING_OPTIONS, Cell
from engine.experiments.sweep import Sweep
from engine.factorization import DEFAULT_METHOD, SolveSettings

_RANK_OFFSET = 20  # reading the data costs about as much as this many components
_DIRECT_ITERATIONS = 30  # what a direct method costs, until one has been timed
_QUICK_ITERATIONS = 12  # likewise, of the default solver
_PRODUCTS_FOR_PATCHES = 2000  # that cost as much as denoising a picture of the same size
_TIMED_IMAGES = 200  # of the product by which a sweep's time is foretold
_TIMED_PIXELS = 4000
_TIMED_RANK = 30
_PRODUCTS_AN_ITERATION = 4  # fitted to the time of a sweep of the paper's methods


class TimeLeft:
    """Make one as the sweep starts, ``add`` each result as it arrives, and ask at any time.

    Cells are weighted by rank and by their method's measured cost. The pace is that of the cells
    run since the start, so resumed ones inform the weights but never count as instant.
    """

    def __init__(
        self,
        sweep: Sweep,
        expected: float | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._sweep, self._expected, self._clock = sweep, expected, clock
        self._began = self._latest = clock()
        self._waiting: Counter[str] = Counter()  # each of the three holds sizes, by method
        self._run: Counter[str] = Counter()
        self._timed: Counter[str] = Counter()
        self._seconds: defaultdict[str, float] = defaultdict(float)
        for cell in sweep.cells:
            self._waiting[cell.row.method.name] += _size(sweep.recipe(cell).solve)
        self._whole = self._waiting.total()

    def add(self, result: CellResult) -> None:
        size = _size(self._sweep.recipe(result.cell).solve)
        self._waiting[result.method] -= size
        if result.seconds is not None:
            self._timed[result.method] += size
            self._seconds[result.method] += result.seconds + result.matching_seconds
            if not result.resumed:
                self._run[result.method] += size
                self._latest = self._clock()

    def seconds(self) -> float | None:
        """Until a cell has been run, it goes by what was expected of the whole sweep, if any."""
        if self._run:
            pace = (self._latest - self._began) / self._cost(self._run)
            left = pace * self._cost(self._waiting)
        elif self._expected is not None:
            left = self._expected * self._waiting.total() / self._whole
        else:
            return None
        return max(left - (self._clock() - self._latest), 0.0)

    def text(self, later: float = 0) -> str:
        """Such as "about 3 min left", or "" while unknown. ``later`` seconds of work follow."""
        seconds = self.seconds()
        if seconds is None:
            return ""
        return "nearly done" if seconds + later < 5 else f"{duration_text(seconds + later)} left"

    def _cost(self, sizes: Counter[str]) -> float:
        rates = {method: self._seconds[method] / size for method, size in self._timed.items()}
        usual = sum(rates.values()) / len(rates)
        return sum(size * rates.get(method, usual) for method, size in sizes.items())


def expected_seconds(sweep: Sweep, workers: int | None = None) -> float:
    """For the whole sweep, with nothing of it stored."""
    shape = sweep.task.images[0, ..., 0].size, len(sweep.trial(sweep.cells[0]).train)
    solves = {cell.row.without(JUDGING_OPTIONS): cell.row for cell in sweep.cells}.values()
    seconds = sum(
        solve_seconds(shape, sweep.recipe(Cell(row, rank, 0)).solve)
        for row, rank in product(solves, sweep.ranks)
    )
    cores = min(workers or core_count(), core_count(), len(sweep.cells))
    return seconds * len(sweep.seeds) / max(1, cores)


def solve_seconds(shape: tuple[int, int], settings: SolveSettings) -> float:
    """Roughly, on one core, for an X of so many pixels and images."""
    products = _PRODUCTS_AN_ITERATION * _size(settings) / (_TIMED_RANK + _RANK_OFFSET)
    if not settings.method.has_layers:
        products = _PRODUCTS_FOR_PATCHES if settings.method.iterative else 0
    return products * math.prod(shape) * _seconds_a_product()


@cache
def _seconds_a_product() -> float:
    """Of one such as SQᵀ on this machine, for each pixel of each image."""
    S, Q = np.ones((2 * _TIMED_PIXELS, _TIMED_IMAGES)), np.ones((_TIMED_RANK, _TIMED_IMAGES))
    with serial_blas():
        return min(timeit.repeat(lambda: S @ Q.T, number=1, repeat=3)) / (S.size / 2)


def duration_text(seconds: float) -> str:
    if seconds < 57.5:
        return f"about {max(5, 5 * round(seconds / 5))} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"about {hours} h {minutes} min" if hours else f"about {minutes} min"


def _size(settings: SolveSettings) -> int:
    """The default solver soon converges. The paper's methods nearly always reach their limit."""
    iterations = settings.max_iter if settings.method.iterative else _DIRECT_ITERATIONS
    if settings.method.name == DEFAULT_METHOD and settings.tolerance:
        iterations = min(iterations, _QUICK_ITERATIONS * (1 + 2 * len(settings.specials)))
    return iterations * (settings.rank + _RANK_OFFSET)
