"""How much of a sweep is left, for the window and the command line alike."""

import time
from collections import Counter, defaultdict
from collections.abc import Callable

from engine.experiments.results import CellResult
from engine.experiments.sweep import Cell, Sweep

_RANK_OFFSET = 20  # reading the data costs about as much as this many components
_DIRECT_ITERATIONS = 30  # what a direct method costs, until one has been timed


class TimeLeft:
    """Make one as the sweep starts, ``add`` each result as it arrives, and ask at any time.

    Cells are weighted by rank and by their method's measured cost. The pace is that of the cells
    run since the start, so resumed ones inform the weights but never count as instant.
    """

    def __init__(self, sweep: Sweep, clock: Callable[[], float] = time.monotonic) -> None:
        self._sweep, self._clock = sweep, clock
        self._began = self._latest = clock()
        self._waiting: Counter[str] = Counter()  # each of the three holds sizes, by method
        self._run: Counter[str] = Counter()
        self._timed: Counter[str] = Counter()
        self._seconds: defaultdict[str, float] = defaultdict(float)
        for cell in sweep.cells:
            self._waiting[cell.row.method.name] += self._size(cell)

    def add(self, result: CellResult) -> None:
        size = self._size(result.cell)
        self._waiting[result.method] -= size
        if result.seconds is not None:
            self._timed[result.method] += size
            self._seconds[result.method] += result.seconds + result.matching_seconds
            if not result.resumed:
                self._run[result.method] += size
                self._latest = self._clock()

    def seconds(self) -> float | None:
        """None until a cell has been run."""
        if not self._run:
            return None
        pace = (self._latest - self._began) / self._cost(self._run)
        left = pace * self._cost(self._waiting)
        return max(left - (self._clock() - self._latest), 0.0)

    def text(self) -> str:
        """Such as "about 3 min left", or "" while it is unknown."""
        seconds = self.seconds()
        if seconds is None:
            return ""
        if seconds < 5:
            return "nearly done"
        if seconds < 57.5:
            return f"about {5 * round(seconds / 5)} s left"
        hours, minutes = divmod(round(seconds / 60), 60)
        return f"about {hours} h {minutes} min left" if hours else f"about {minutes} min left"

    def _size(self, cell: Cell) -> int:
        iterative = cell.row.method.iterative
        iterations = self._sweep.recipe(cell).solve.max_iter if iterative else _DIRECT_ITERATIONS
        return iterations * (cell.rank + _RANK_OFFSET)

    def _cost(self, sizes: Counter[str]) -> float:
        rates = {method: self._seconds[method] / size for method, size in self._timed.items()}
        usual = sum(rates.values()) / len(rates)
        return sum(size * rates.get(method, usual) for method, size in sizes.items())
