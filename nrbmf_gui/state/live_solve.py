"""A solve in progress, as the worker thread and the window share it, and its recording."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from engine.algebra import Algebra
from engine.common import Array, Cancelled, Progress, reported
from engine.factorization import (
    Curves,
    Factorization,
    Factors,
    Point,
    Solve,
    Trace,
    joined,
    resized_factors,
    started_from,
)
from engine.pictures import PatchSolve
from engine.runs import Columns, Recipe, Solution, colour_pictures
from nrbmf_gui.state.run_data import RunData

# Round figures. Together they bound a run's recording to 10 MB.
_MOST_FRAMES = 40
_FRAME_BYTES = 250_000
_SPACING = 0.2  # the points between two frames, over all so far: the early ones change most
_PREVIEW_SECONDS = 0.3  # at least, between two previews
_PREVIEW_SHARE = 0.04  # of the solve's time, at most


class Frame(NamedTuple):
    point: int  # its row in the run's trace
    pictures: Array  # uint8 (l, h, w, 3)


class Recording:
    """Small pictures of the basis at some points of a solve, from which it can be replayed.

    Factors that last are formed only by ``develop``, so that the solve need not wait.
    """

    def __init__(self, picture_of: Callable[[Factors, int], Array], first_point: int) -> None:
        self._picture_of = picture_of  # of the factors' components, within so many bytes
        self._first_point = first_point  # above 0 for a solve that continues another
        self._taken: list[tuple[int, Array | Callable[[], Array]]] = []
        self._next_due = 0

    def offer(self, point: int, factors: Callable[[], Factors], is_lasting: bool) -> None:
        if point >= self._next_due:
            self._next_due = point + max(1, math.ceil(_SPACING * point))
            pictures = partial(self._thumbnails, factors)
            self._taken.append((self._first_point + point, pictures if is_lasting else pictures()))
            if len(self._taken) > _MOST_FRAMES:
                del self._taken[1::2]

    def develop(self, earlier: list[Frame], progress: Progress) -> list[Frame]:
        """The frames of any earlier solve of the run, and then this one's."""
        frames = earlier + [
            Frame(point, pictures() if callable(pictures) else pictures)
            for point, pictures in reported(self._taken, progress)
        ]
        return frames[:: math.ceil(len(frames) / _MOST_FRAMES) or 1]

    def _thumbnails(self, factors: Callable[[], Factors]) -> Array:
        return self._picture_of(factors(), _FRAME_BYTES)


class LiveSolve:
    """The worker only appends to ``points`` and replaces ``preview``, so reading needs no lock."""

    def __init__(self, data: RunData, recipe: Recipe, parent: Factorization | None) -> None:
        self.points: list[Point] = []  # of this solve alone
        self.iterations = 0  # likewise
        self.curves: Curves = {}  # likewise: those that the method reports
        self.preview: Array | None = None
        self.picture: Array | None = None  # in its place, for a solve by patches
        self.stopping = False
        self.halted = False  # no more iterations come; the result is being put together
        self._data, self._recipe, self._parent = data, recipe, parent
        self._running = threading.Event()
        self._running.set()
        self._earlier = None
        if parent is not None and parent.settings.rank == recipe.solve.rank:
            self._earlier = parent.trace_columns
        first_point = 0 if self._earlier is None else len(self._earlier.res)
        self._picture_of = partial(_colours, data, recipe.solve.method.algebra)
        self.recording = Recording(self._picture_of, first_point)
        self._unshown: Callable[[], Factors] | None = None  # newer factors than the preview's
        self._next_preview = time.monotonic() + _PREVIEW_SECONDS / 4  # once there is more to see

    @property
    def trace(self) -> Trace:
        """So far, with that of a solve which it continues."""
        own = Trace.of(self.points[:])
        return own if self._earlier is None else self._earlier.followed_by(own)

    @property
    def paused(self) -> bool:
        return not self._running.is_set()

    def set_paused(self, paused: bool) -> None:
        if paused:
            self._running.clear()
        else:
            self._running.set()

    def stop(self) -> None:
        self.stopping = True
        self._running.set()

    def run(self, progress: Progress) -> Solution:
        """On the worker thread. A stop keeps the factors so far; a cancel keeps nothing."""
        training = self._data.training()
        result = self._solve(training, progress)
        result = joined(self._parent, result) if self._parent else result
        return self._data.solution(self._recipe, result, training)

    def _solve(self, training: Columns, progress: Progress) -> Factorization:
        def checkpoint(done: int, total: int) -> None:
            progress(done, total)
            while not self._running.wait(0.02):
                self._update_preview()  # a paused solve shows where it is
                progress(done, total)
            if self.stopping:
                raise Cancelled

        recipe, start = self._recipe, None
        if self._parent is not None:
            recipe = replace(recipe, solve=started_from(self._parent, recipe.solve))
            start = resized_factors(self._parent, recipe.solve.rank)
        solve = self._data.start_solve(training, recipe, checkpoint, start)
        solve.watcher = (
            self._watch if isinstance(solve, Solve) else partial(self._watch_pass, solve)
        )
        try:
            for _ in solve:
                self.iterations += 1
                self.curves = dict(solve.curves)
        except Cancelled:
            progress(0, 0)  # raises again if it was a cancel
            if not solve.res:
                raise
        finally:
            solve.watcher = None
            self._unshown = None  # it holds on to the solver and its data
        self.halted = True
        return solve.result()

    def _watch(self, point: Point, factors: Callable[[], Factors], is_lasting: bool) -> None:
        self.recording.offer(len(self.points), factors, is_lasting)
        self.points.append(point)
        self._unshown = factors
        if time.monotonic() >= self._next_preview or (self.preview is None and self.iterations > 1):
            self._update_preview()

    def _watch_pass(self, solve: PatchSolve, point: Point, *_: object) -> None:
        self.points.append(point)
        if (began := time.monotonic()) >= self._next_preview:
            self.picture = solve.image
            self._next_preview = began + (time.monotonic() - began) / _PREVIEW_SHARE

    def _update_preview(self) -> None:
        if self._unshown is not None:
            began = time.monotonic()
            # The first is coarse, as most solves are over before a second is due.
            most_bytes = _FRAME_BYTES if self.preview is None and not self.paused else None
            self.preview, self._unshown = self._picture_of(self._unshown(), most_bytes), None
            pause = max(_PREVIEW_SECONDS, (time.monotonic() - began) / _PREVIEW_SHARE)
            self._next_preview = began + pause


def _colours(
    data: RunData, algebra: Algebra, factors: Factors, most_bytes: int | None = None
) -> Array:
    return colour_pictures(*data.added(factors, algebra, most_bytes))
