"""One picture: its runs, what they make of it with so many layers, and which pixels are missing."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from PySide6.QtCore import QObject

from engine.algebra import Algebra
from engine.common import Array, Progress, reported
from engine.experiments import PictureTask
from engine.factorization import PATCHES, Factorization, Factors, Method, Solve, patch_schedules
from engine.pictures import (
    FactorizedPicture,
    PatchSolve,
    Picture,
    PictureRecipe,
    Quality,
    RestoredPicture,
    first_place,
    layer_images,
    photo_of,
    solved_picture,
    start_picture_solve,
)
from engine.projects import Findings, KeptPicture
from engine.runs import Recipe
from nrbmf_gui.state.home import keep_picture, png_of
from nrbmf_gui.state.jobs import Jobs
from nrbmf_gui.state.run import Digest, Run
from nrbmf_gui.state.run_data import RunData

if TYPE_CHECKING:  # they make this file's data and runs
    from nrbmf_gui.state.data import DataState
    from nrbmf_gui.state.runs import Runs

ERROR_GAIN = 4  # by which the error image is brightened
_CURVE_POINTS = 10
Group = patch_schedules.Group


class PictureData(RunData):
    component_noun = "layer"
    tasks = (PictureTask,)

    def __init__(self, picture: Picture) -> None:
        recipe = None if picture.content is None else PictureRecipe(picture.options)
        super().__init__(picture.title, recipe, (picture.size[0], 1))
        self.picture = picture
        self.kept = KeptPicture(picture) if recipe else None

    @property
    def columns(self) -> int:
        return self.picture.size[1]

    @property
    def summary(self) -> str:
        return self.picture.summary

    @property
    def is_masked(self) -> bool:
        return self.picture.missing is not None

    @property
    def is_drawn(self) -> bool:
        return bool(self.picture.options.missing or self.picture.options.damage)

    @property
    def own_methods(self) -> list[Method]:
        return [PATCHES] if self.is_masked or self.picture.options.is_noisy else []

    def usual_choices(self, method: Method) -> dict[str, Any]:
        return {"rank": self.picture.usual_rank(method), "sparsity": None, "smoothing": None}

    def start_solve(
        self, training: Picture, recipe: Recipe, progress: Progress, start: Any
    ) -> Solve | PatchSolve:
        return start_picture_solve(training, recipe, progress, start)

    def completed(self, choices: Recipe) -> Recipe:
        return self.picture.completed(choices)

    def training(self) -> Picture:
        return self.picture

    def solution(
        self, recipe: Recipe, result: Factorization, training: Picture
    ) -> FactorizedPicture:
        return solved_picture(training, recipe, result)

    def added(
        self, factors: Factors, algebra: Algebra, most_bytes: int | None
    ) -> tuple[Array, tuple[int, int]]:
        return layer_images(factors, algebra, most_bytes)

    def test_of(self, solution: FactorizedPicture, progress: Progress) -> Quality:
        return solution.quality

    def task(self, name: str) -> PictureTask:
        return PictureTask(self.picture)

    def is_found_at(self, path: str) -> bool:
        return photo_of(path).picture().size == self.picture.size

    def _is_training_of(self, solution: FactorizedPicture) -> bool:
        return self.picture.equals(solution.training)

    def _has_images_of(self, other: "PictureData") -> bool:
        return self.picture.equals(other.picture)


@dataclass(eq=False)
class PictureRun(Run[PictureData, FactorizedPicture]):
    qualities: dict[int, Quality] = field(default_factory=dict)  # by the number of layers

    def _own_figures(self) -> dict[str, float | None]:
        whole = self.qualities.get(self.settings.rank)
        return {"psnr": whole and whole.psnr} if self.data.picture.is_scored else {}

    @property
    def findings(self) -> Findings:
        return replace(super().findings, qualities=tuple(self.qualities.items()))

    def recall(self, findings: Findings) -> None:
        super().recall(findings)
        self.qualities = dict(findings.qualities)

    @property
    def lacks_test(self) -> bool:
        return self.settings.rank not in self.qualities

    def keep_test(self, outcome: Quality) -> None:
        self.qualities[self.settings.rank] = outcome

    def finish(self, model: FactorizedPicture, digest: Digest) -> FactorizedPicture:
        self.qualities = {}
        return super().finish(model, digest)


class Rendering(NamedTuple):
    model: FactorizedPicture
    layers: int
    image: Array  # uint8 (h, w, 3), as is the error
    error: Array
    quality: Quality
    remarks: list[str]
    facts: dict[str, float | None]

    @classmethod
    def of(cls, model: FactorizedPicture, layers: int) -> "Rendering":
        image, original = model.approximation(layers), model.training.true_pixels
        gaps = np.maximum(image, original) - np.minimum(image, original)
        error = ERROR_GAIN * gaps.clip(0, 255 // ERROR_GAIN)
        return cls(
            model, layers, image, error, model.quality_of(image, layers), model.remarks, model.facts
        )


class PictureState(QObject):
    def __init__(self, parent: QObject, jobs: Jobs, data: "DataState", runs: "Runs") -> None:
        super().__init__(parent)
        self.rendering: Rendering | None = None  # of the selected run; the latest that is ready
        self._jobs, self._data, self._runs = jobs, data, runs
        self.group: Group | None = None  # of the selected run by patches, where it was last clicked
        self._set_aside: str | None = None  # the mask, for a return to filling
        self._wants_fill = False  # though no pixel is missing yet
        self._model: FactorizedPicture | None = None
        self._source: str | None = None  # of the open picture
        data.changed.connect(self._follow_data)

    @property
    def opened(self) -> Picture | None:
        return _picture_in(self._data.current)

    @property
    def shown(self) -> Picture | None:
        return _picture_in(self._runs.selected.data) if self._runs.selected else self.opened

    @property
    def runs(self) -> list[PictureRun]:
        """Those on the picture that is shown, with just its gaps."""
        runs = (run for run in self._runs.all if isinstance(run, PictureRun))
        return [run for run in runs if run.data.picture is self.shown]

    @property
    def task(self) -> str:
        """Of the picture that is shown: "approximate", "fill" or "denoise"."""
        picture = self.shown
        if picture is not None and picture.options.is_noisy:
            return "denoise"
        has_gaps = picture is not None and picture.missing is not None
        return (
            "fill" if has_gaps or (self._wants_fill and not self._runs.selected) else "approximate"
        )

    def choose_task(self, task: str) -> None:
        """What the other tasks had marked on the picture is taken off, and a mask set aside."""
        if task == self.task or self.opened is None:
            return
        self._wants_fill = task == "fill"
        noise = "auto" if task == "denoise" else None
        self._runs.select(None)
        mask, self._set_aside = self._set_aside, self.opened.options.mask or self._set_aside
        self._data.revise(
            mask=mask if task == "fill" else None, missing=None, damage=None, noise=noise
        )

    def set_noise(self, deviation: float | None) -> None:
        """With None, it is estimated."""
        self._data.revise(noise="auto" if deviation is None else deviation)

    def set_damage(self, spec: str | None) -> None:
        self._data.revise(damage=spec, reference=None)

    def set_reference(self, path: str | None) -> None:
        self._data.revise(reference=path, damage=None)

    def show_group(self, pixel: tuple[int, int]) -> None:
        def done(group: Group) -> None:
            self.group = group
            self._runs.changed.emit()

        if isinstance(model := self._model, RestoredPicture):
            self._jobs.restart("group", "", lambda _: model.group_at(pixel), done)

    def update(self) -> None:
        """Follow the selected run, with all its layers."""
        run = next((run for run in self.runs if run is self._runs.finished), None)
        model = run.model if run else None
        if model is not self._model:
            self._model, self.rendering, self.group = model, None, None
            for channel in ("layers", "qualities", "group"):
                self._jobs.cancel(channel)
            if run and model:
                self.show_layers(run.settings.rank)
                if isinstance(model, RestoredPicture):
                    self.show_group(first_place(model.mending))
                else:
                    self._measure(run, model)

    def show_layers(self, layers: int) -> None:
        def done(rendering: Rendering) -> None:
            self.rendering = rendering
            self._runs.changed.emit()

        if model := self._model:
            self._jobs.restart("layers", "", lambda _: Rendering.of(model, layers), done)

    def hide_at_random(self, percent: float, seed: int) -> None:
        self._set_gaps(missing=percent or None, missing_seed=seed)

    def open_mask(self, spec: str | None) -> None:
        """A mask's file, or "alpha"; None leaves nothing missing."""
        self._set_gaps(mask=spec)

    def grow_mask(self) -> None:
        """By one pixel all round."""
        from scipy.ndimage import binary_dilation

        if picture := self.opened:
            self._set_mask(lambda: binary_dilation(picture.gaps, np.ones((3, 3))))

    def invert_mask(self) -> None:
        if picture := self.opened:
            self._set_mask(lambda: ~picture.gaps)

    def set_painted(self, mask: Array) -> None:
        self._set_mask(lambda: mask)

    def _set_mask(self, make: Callable[[], Array]) -> None:
        """It gets a file, so that the run can be repeated as any other."""

        def work(_: Progress) -> str | None:
            mask = make()
            return str(keep_picture(png_of(mask))) if mask.any() else None

        self._jobs.start("mask", "", work, self.open_mask)

    def _set_gaps(self, **options: Any) -> None:
        """In place of whatever was missing before."""
        if self.opened:
            self._wants_fill, self._set_aside = True, None
            self._data.revise(**({"mask": None, "missing": None} | options))

    def _follow_data(self) -> None:
        """Nothing that was marked on one picture carries over to another."""
        source = self.opened.options.source if self.opened else None
        if source != self._source:
            self._source, self._wants_fill, self._set_aside = source, False, None
            self._jobs.cancel("mask")
        if self._data.current and self._data.current.own_methods:
            self._jobs.start("solve", "", lambda _: patch_schedules.warm_up())

    def _measure(self, run: PictureRun, model: FactorizedPicture) -> None:
        """The quality with more and more layers."""
        counts = np.unique(np.linspace(1, run.settings.rank, _CURVE_POINTS).round().astype(int))

        def work(progress: Progress) -> dict[int, Quality]:
            return {n: Rendering.of(model, n).quality for n in reported(counts.tolist(), progress)}

        def done(qualities: dict[int, Quality]) -> None:
            run.qualities.update(qualities)
            self._runs.changed.emit()

        if len(run.qualities) < len(counts):
            self._jobs.start("qualities", "Measuring the layers", work, done)


def _picture_in(data: RunData | None) -> Picture | None:
    return data.picture if isinstance(data, PictureData) else None
