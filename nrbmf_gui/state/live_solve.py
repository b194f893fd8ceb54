"""A solve in progress, as the worker thread and the window share it."""

import threading
import time
from dataclasses import replace

from engine.common import Array, Cancelled, Progress
from engine.factorization import (
    Factorization,
    contributions,
    following,
    joined,
    resized_factors,
)
from engine.models import Model, Recipe, build_model, colour_pictures, start_solve
from engine.recognition import Gallery
from nrbmf_gui.state.faces import Faces

_PREVIEW_SECONDS = 0.3
_PREVIEW_SHARE = 0.04  # of the solve's time, at most


class LiveSolve:
    """The worker only appends to ``history`` and replaces ``preview``, so reading needs no lock."""

    def __init__(self, faces: Faces, recipe: Recipe, parent: Factorization | None) -> None:
        self.history: list[tuple[float, float]] = []  # (seconds, RES) after each iteration
        self.preview: Array | None = None
        self.iterations = 0  # of this solve alone; the history includes one that it continues
        self.stopping = False
        self.halted = False  # no more iterations come; the result is being put together
        self._faces, self._recipe, self._parent = faces, recipe, parent
        self._running = threading.Event()
        self._running.set()
        if parent is not None and parent.settings.rank == recipe.solve.rank:
            self.history = list(zip(parent.elapsed.tolist(), parent.res.tolist(), strict=True))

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
                progress(done, total)
            if self.stopping:
                raise Cancelled

        recipe, start = self._recipe, None
        if self._parent is not None:
            recipe = replace(recipe, solve=following(self._parent, recipe.solve))
            start = resized_factors(self._parent, recipe.solve.rank)
        solve = start_solve(training, recipe, checkpoint, start)
        offset, next_preview = self.history[-1][0] if self.history else 0.0, 0.0
        try:
            for res in solve:
                self.history.append((offset + solve.elapsed[-1], res))
                self.iterations += 1
                if (now := time.monotonic()) >= next_preview:
                    added = contributions(solve.factors(), recipe.solve.method.algebra)
                    self.preview = colour_pictures(added, training.size)
                    next_preview = now + max(
                        _PREVIEW_SECONDS, (time.monotonic() - now) / _PREVIEW_SHARE
                    )
        except Cancelled:
            progress(0, 0)  # raises again if it was a cancel
            if not solve.res:
                raise
        self.halted = True
        return solve.result()
