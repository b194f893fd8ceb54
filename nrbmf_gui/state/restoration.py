"""The picture that is being mended, its mask, and what the selected run makes of them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from PySide6.QtCore import QObject, Signal

from engine.common import Array, InputError, Progress
from engine.images import (
    NO_FACE,
    NoFace,
    Photo,
    Placement,
    Preprocessing,
    Samples,
    read_mask,
    scaled,
    stroked,
)
from engine.models import Model
from engine.restoration import Restored, psnr, ssim, with_cover, with_noise
from nrbmf_gui.state.history import Change, History
from nrbmf_gui.state.jobs import Jobs
from nrbmf_gui.state.runs import Runs

_UNDO_STEPS = 30


@dataclass(frozen=True, eq=False)
class DamagedImage:
    """One state of the picture. A stroke replaces it, so that undoing is going back to another."""

    name: str
    pixels: Array
    placement: Placement
    mask: Array
    clean: Array | None  # where it is known
    path: Path | None = None  # of a file, which is never to be overwritten
    stored: Samples | None = None  # as that file holds it
    remark: str = ""  # on a mask that was read from a file, or on what to do next

    @property
    def samples(self) -> Samples:
        """What a saved result starts from: the file's own, with any damage that was added here."""
        if self.stored is None:
            return Samples(self.pixels, 255)
        if self.clean is None:
            return self.stored
        return self.stored.with_pixels(self.pixels, (self.pixels != self.clean).any(axis=2))


@dataclass(frozen=True, eq=False)
class Restoration:
    damaged: DamagedImage
    restored: Restored | None
    remark: str

    @property
    def image(self) -> Array | None:
        return self.restored.image if self.restored else None


class Restoring(QObject):
    changed = Signal()
    restored = Signal()
    opened = Signal()

    def __init__(self, parent: QObject, jobs: Jobs, runs: Runs, history: History) -> None:
        super().__init__(parent)
        self.damaged: DamagedImage | None = None
        self.result: Restoration | None = None
        self.denoises = False
        self._history = history
        self._jobs, self._runs, self._random = jobs, runs, np.random.default_rng(0)
        self._model: Model | None = None
        runs.changed.connect(self._follow_run)

    def open_face(self, name: str, face: Array) -> None:
        size = face.shape[0], face.shape[1]
        self._begin(
            DamagedImage(
                name, face, Placement(Preprocessing(size), size), np.zeros(size, bool), face
            )
        )

    def open_file(self, path: str) -> None:
        def work(_: Progress) -> DamagedImage:
            assert model is not None
            photo = Photo.of(path)
            pixels, mask = np.array(photo.picture().image), np.zeros(photo.size, bool)
            try:
                placement = model.framer.placement(photo)
            except NoFace:  # it may be found once its cover is marked
                placement = Placement(model.preprocessing, photo.size, doubt=NO_FACE)
            return DamagedImage(
                Path(path).name, pixels, placement, mask, None, Path(path), photo.samples()
            )

        def done(damaged: DamagedImage) -> None:
            self._begin(damaged)
            self.opened.emit()

        if model := self._model:
            self._jobs.restart("damaged", f"Reading {Path(path).name}", work, done)

    def open_mask(self, path: str) -> None:
        """Take the mask from a picture, in place of any that was painted."""

        def change(damaged: DamagedImage, _: Progress) -> DamagedImage:
            missing, reading = read_mask(Photo.of(path))
            remark = f"In the mask, {reading}."
            if reading.doubt:
                remark += f" ⚠ Check it: {reading.doubt}."
            mask = scaled(missing, Photo(damaged.pixels, damaged.name))
            return replace(damaged, mask=mask, remark=remark)

        self._change(f"Reading {Path(path).name}", change)

    def remember(self, title: str = "painting the mask") -> None:
        """The state to which Undo goes back, as at the start of a stroke."""
        other = self.damaged

        def swap() -> None:
            nonlocal other
            wanted, other = other, self.damaged
            self._become(wanted)

        if other is not None:
            self._history.add(Change(title, swap, swap, self))
            self._history.forget(self, but_last=_UNDO_STEPS)

    def paint(self, start: complex, end: complex, radius: float, erase: bool) -> None:
        """A line between two points x + iy, in fractions of the picture's height."""
        if damaged := self.damaged:
            mask = stroked(damaged.mask, start, end, radius, erase)
            self._become(replace(damaged, mask=mask, remark=""))

    def clear(self) -> None:
        """Take away the mask, and any damage that was added here."""
        if damaged := self.damaged:
            pixels = damaged.pixels if damaged.clean is None else damaged.clean
            self.remember("clearing the mask")
            self._become(
                replace(damaged, pixels=pixels, mask=np.zeros_like(damaged.mask), remark="")
            )

    def add_noise(self) -> None:
        self.denoises = True
        self._damage(lambda pixels, _: with_noise(pixels, 25, self._random))

    def add_cover(self) -> None:
        def cover(pixels: Array, placement: Placement) -> Array:
            small, covered = with_cover(placement.cut(pixels), self._random)
            whole = slice(None), slice(None)
            paint = np.dstack([placement.spread(small[..., c], whole) for c in range(3)])
            is_hidden = placement.spread(covered, whole)[..., None] > 0.5
            return np.where(is_hidden, paint.round().clip(0, 255).astype(np.uint8), pixels)

        self._damage(cover, "Press Find an occlusion to have this one marked, or paint over it.")

    def set_denoising(self, denoises: bool) -> None:
        self.denoises = denoises
        self._become(self.damaged and replace(self.damaged))

    def find(self) -> None:
        def change(damaged: DamagedImage, progress: Progress) -> DamagedImage:
            assert model is not None
            mask = model.restorer.find(damaged.pixels, damaged.placement, progress)
            return replace(damaged, mask=mask, remark="")

        model = self._model
        self._change("Looking for a cover", change)

    def _damage(self, spoil: Callable[[Array, Placement], Array], remark: str = "") -> None:
        def change(damaged: DamagedImage, _: Progress) -> DamagedImage:
            clean = damaged.pixels if damaged.clean is None else damaged.clean
            spoilt = spoil(damaged.pixels, damaged.placement)
            return replace(damaged, pixels=spoilt, clean=clean, remark=remark)

        self._change("Adding damage", change)

    def _change(self, title: str, change: Callable[[DamagedImage, Progress], DamagedImage]) -> None:
        def done(changed: DamagedImage) -> None:
            self.remember(title[0].lower() + title[1:])
            self._become(changed)

        if damaged := self.damaged:
            self._jobs.restart("damaged", title, lambda progress: change(damaged, progress), done)

    def _begin(self, damaged: DamagedImage | None) -> None:
        for channel in ("damaged", "result"):
            self._jobs.cancel(channel)
        self._history.forget(self)
        self.result = None
        self.restored.emit()
        self._become(damaged)

    def _become(self, damaged: DamagedImage | None) -> None:
        self.damaged = damaged
        self.changed.emit()
        self._restore_latest()

    def _restore_latest(self) -> None:
        """One at a time, and then on to the latest state, so that it keeps up with the brush."""

        def done(result: Restoration) -> None:
            self.result = result
            self.restored.emit()
            if self.damaged is not damaged:
                self._restore_latest()

        damaged, model, denoises = self.damaged, self._model, self.denoises
        if damaged and model and not self._jobs.is_running("result"):
            self._jobs.start("result", "", lambda p: _restore(model, damaged, denoises, p), done)

    def _follow_run(self) -> None:
        """The picture stays for as long as runs frame it alike, so that they can be compared."""
        run, old = self._runs.of_collection, self._model
        model = run.model if run else None
        is_same = model and old and model.factorization is old.factorization
        if is_same or (model is None and (self._runs.selected or old is None)):
            return
        self._model = model
        self._jobs.cancel("result")
        if model and old and model.preprocessing == old.preprocessing:
            self._restore_latest()
        else:
            self._begin(None)


def _restore(
    model: Model, damaged: DamagedImage, denoises: bool, progress: Progress
) -> Restoration:
    placement = damaged.placement
    try:
        if placement.doubt:  # with its cover marked, the face may be found after all
            placement = model.framer.placement(Photo(damaged.pixels, damaged.name), damaged.mask)
        restored = model.restorer.restore(
            damaged.pixels, placement, damaged.mask, "auto" if denoises else None, progress
        )
    except InputError as error:
        return Restoration(damaged, None, str(error))
    facts = [f"{100 * restored.mask.mean():.1f} % filled"]
    facts += [] if restored.noise is None else [f"noise of {restored.noise:.1f} removed"]
    if damaged.clean is not None and (denoises or restored.mask.any()):
        small = placement.cut(damaged.clean)
        framed = restored.image if denoises else placement.cut(restored.image)
        if denoises:
            facts.append(f"PSNR {psnr(framed, small):.1f} dB")
        else:
            inside = restored.image[restored.mask], damaged.clean[restored.mask]
            facts.append(f"PSNR {psnr(*inside):.1f} dB in the hole")
        facts.append(f"SSIM {ssim(framed, small):.3f}")
    facts += filter(None, [damaged.remark, placement.doubt and f"⚠ {placement.doubt}"])
    return Restoration(damaged, restored, " · ".join(facts))
