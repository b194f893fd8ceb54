"""A solve in progress, as the worker thread and the window share it."""

import threading
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from engine.algebra import Algebra
from engine.common import Array, Cancelled, Progress
from engine.factorization import (
    Factorization,
    Factors,
    Point,
    Trace,
    following,
    joined,
    resized_factors,
)
from engine.models import Model, Recipe, added_pictures, build_model, colour_pictures, start_solve
from engine.recognition import Gallery
from nrbmf_gui.state.faces import Faces
from nrbmf_gui.state.recording import Recording

_PREVIEW_SECONDS = 0.3  # at least, between two previews
_PREVIEW_SHARE = 0.04  # of the solve's time, at most


class LiveSolve:
    """The worker only appends to ``points`` and replaces ``preview``, so reading needs no lock."""

    def __init__(self, faces: Faces, recipe: Recipe, parent: Factorization | None) -> None:
        self.points: list[Point] = []  # of this solve alone
        self.iterations = 0  # likewise
        self.preview: Array | None = None
        self.stopping = False
        self.halted = False  # no more iterations come; the result is being put together
        self._faces, self._recipe, self._parent = faces, recipe, parent
        self._running = threading.Event()
        self._running.set()
        self._earlier = None
        if parent is not None and parent.settings.rank == recipe.solve.rank:
            self._earlier = parent.trace_columns
        first_point = 0 if self._earlier is None else len(self._earlier.res)
        self._picture_of = partial(_colours, faces, recipe.solve.method.algebra)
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

    def run(self, progress: Progress) -> Model:
        """On the worker thread. A stop keeps the factors so far; a cancel keeps nothing."""
        assert self._faces.source is not None
        training = Gallery.of(self._faces.source[0], self._faces.train)
        result = self._solve(training, progress)
        result = joined(self._parent, result) if self._parent else result
        return build_model(*self._faces.source, self._recipe, result, training)

    def _solve(self, training: Gallery, progress: Progress) -> Factorization:
        def checkpoint(done: int, total: int) -> None:
            progress(done, total)
            while not self._running.wait(0.02):
                self._update_preview()  # a paused solve shows where it is
                progress(done, total)
            if self.stopping:
                raise Cancelled

        recipe, start = self._recipe, None
        if self._parent is not None:
            recipe = replace(recipe, solve=following(self._parent, recipe.solve))
            start = resized_factors(self._parent, recipe.solve.rank)
        solve = start_solve(training, recipe, checkpoint, start)
        solve.watcher = self._watch
        try:
            for _ in solve:
                self.iterations += 1
        except Cancelled:
            progress(0, 0)  # raises again if it was a cancel
            if not solve.res:
                raise
        finally:
            self._unshown = None  # it holds on to the solver and its data
        self.halted = True
        return solve.result()

    def _watch(self, point: Point, factors: Callable[[], Factors], is_lasting: bool) -> None:
        self.recording.offer(len(self.points), factors, is_lasting)
        self.points.append(point)
        self._unshown = factors
        if time.monotonic() >= self._next_preview or (self.preview is None and self.iterations > 1):
            self._update_preview()

    def _update_preview(self) -> None:
        if self._unshown is not None:
            began = time.monotonic()
            self.preview, self._unshown = self._picture_of(self._unshown()), None
            pause = max(_PREVIEW_SECONDS, (time.monotonic() - began) / _PREVIEW_SHARE)
            self._next_preview = began + pause


def _colours(
    faces: Faces, algebra: Algebra, factors: Factors, most_bytes: int | None = None
) -> Array:
    return colour_pictures(*added_pictures(factors, algebra, faces.size, faces.content, most_bytes))
