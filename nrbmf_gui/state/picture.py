"""One picture: what a run makes of it with so many layers, and which of its pixels are missing."""

import io
from typing import Any, NamedTuple

import numpy as np
from PIL import Image
from PySide6.QtCore import QObject

from engine.common import Array, Progress, reported
from engine.datasets import as_planes
from engine.models import Model, Quality, approximation, quality_of
from nrbmf_gui.state.data import DataState
from nrbmf_gui.state.home import keep_picture
from nrbmf_gui.state.jobs import Jobs
from nrbmf_gui.state.run import Run
from nrbmf_gui.state.runs import Runs

ERROR_GAIN = 4  # by which the error image is brightened
_CURVE_POINTS = 10


class Rendering(NamedTuple):
    model: Model
    layers: int
    image: Array  # uint8 (h, w, 3), as is the error
    error: Array
    quality: Quality

    @classmethod
    def of(cls, model: Model, layers: int) -> "Rendering":
        result, picture = model.factorization, model.training
        image, original = approximation(result, picture, layers), as_planes(picture.images)
        gaps = np.maximum(image, original) - np.minimum(image, original)
        error = ERROR_GAIN * gaps.clip(0, 255 // ERROR_GAIN)
        return cls(model, layers, image, error, quality_of(image, result, picture, layers))


class PictureState(QObject):
    def __init__(self, parent: QObject, jobs: Jobs, data: DataState, runs: Runs) -> None:
        super().__init__(parent)
        self.rendering: Rendering | None = None  # of the selected run; the latest that is ready
        self.earlier: list[dict[str, Any]] = []  # the options of the gaps, for Undo
        self._jobs, self._data, self._runs = jobs, data, runs
        self._model: Model | None = None
        data.opened.connect(lambda _: self.earlier.clear())

    def update(self) -> None:
        """Follow the selected run, with all its layers."""
        run = self._runs.finished
        model = run.model if run and run.faces.is_picture else None
        if model is not self._model:
            self._model, self.rendering = model, None
            for channel in ("layers", "qualities"):
                self._jobs.cancel(channel)
            if run and model:
                self.show_layers(run.settings.rank)
                self._measure(run, model)

    def show_layers(self, layers: int) -> None:
        def done(rendering: Rendering) -> None:
            self.rendering = rendering
            self._runs.changed.emit()

        if model := self._model:
            self._jobs.cancel("layers")
            self._jobs.start("layers", "", lambda _: Rendering.of(model, layers), done)

    def hide_at_random(self, percent: float, seed: int) -> None:
        self._set_gaps(missing=percent or None, missing_seed=seed)

    def open_mask(self, spec: str | None) -> None:
        """A mask's file, or "alpha"; None leaves nothing missing."""
        self._set_gaps(masks=spec)

    def set_painted(self, mask: Array) -> None:
        """It gets a file, so that the run can be repeated as any other."""

        def work(_: Progress) -> str | None:
            Image.fromarray(mask).save(content := io.BytesIO(), "PNG")
            return str(keep_picture(content.getvalue())) if mask.any() else None

        self._jobs.start("mask", "", work, self.open_mask)

    def undo(self) -> None:
        if self.earlier:
            self._data.revise(**self.earlier.pop())

    def _set_gaps(self, **options: Any) -> None:
        none = {"masks": None, "missing": None, "missing_seed": 0}
        if recipe := self._data.recipe:
            before = {name: getattr(recipe.data, name) for name in none}
            self._data.revise(lambda _: self._remember(before), **(none | options))

    def _remember(self, options: dict[str, Any]) -> None:
        self.earlier.append(options)
        self._runs.changed.emit()

    def _measure(self, run: Run, model: Model) -> None:
        """The quality with more and more layers."""
        counts = np.unique(np.linspace(1, run.settings.rank, _CURVE_POINTS).round().astype(int))

        def work(progress: Progress) -> dict[int, Quality]:
            return {n: Rendering.of(model, n).quality for n in reported(counts.tolist(), progress)}

        def done(qualities: dict[int, Quality]) -> None:
            run.qualities = qualities
            self._runs.changed.emit()

        if not run.qualities:
            self._jobs.start("qualities", "Measuring the layers", work, done)
