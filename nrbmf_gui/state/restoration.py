"""The picture that is being mended, its mask, and what the selected run makes of them."""

from collections import deque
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
from nrbmf_gui.state.jobs import Jobs
from nrbmf_gui.state.runs import Runs

_UNDO_STEPS = 30


@dataclass(frozen=True, eq=False)
class Patient:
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
class Cure:
    patient: Patient
    restored: Restored | None
    remark: str

    @property
    def image(self) -> Array | None:
        return self.restored.image if self.restored else None


class Restoration(QObject):
    changed = Signal()
    cured = Signal()
    opened = Signal()

    def __init__(self, parent: QObject, jobs: Jobs, runs: Runs) -> None:
        super().__init__(parent)
        self.patient: Patient | None = None
        self.cure: Cure | None = None
        self.denoises = False
        self.earlier: deque[Patient] = deque(maxlen=_UNDO_STEPS)
        self._jobs, self._runs, self._random = jobs, runs, np.random.default_rng(0)
        self._model: Model | None = None
        runs.changed.connect(self._follow_run)

    def open_face(self, name: str, face: Array) -> None:
        size = face.shape[0], face.shape[1]
        self._begin(
            Patient(name, face, Placement(Preprocessing(size), size), np.zeros(size, bool), face)
        )

    def open_file(self, path: str) -> None:
        def work(_: Progress) -> Patient:
            assert model is not None
            photo = Photo.of(path)
            pixels, mask = np.array(photo.picture().image), np.zeros(photo.size, bool)
            try:
                placement = model.framer.placement(photo)
            except NoFace:  # it may be found once its cover is marked
                placement = Placement(model.preprocessing, photo.size, doubt=NO_FACE)
            return Patient(
                Path(path).name, pixels, placement, mask, None, Path(path), photo.samples()
            )

        def done(patient: Patient) -> None:
            self._begin(patient)
            self.opened.emit()

        if model := self._model:
            self._jobs.cancel("patient")
            self._jobs.start("patient", f"Reading {Path(path).name}", work, done)

    def open_mask(self, path: str) -> None:
        """Take the mask from a picture, in place of any that was painted."""

        def change(patient: Patient, _: Progress) -> Patient:
            missing, reading = read_mask(Photo.of(path))
            remark = f"In the mask, {reading}." + f" ⚠ Check it: {reading.doubt}." * bool(
                reading.doubt
            )
            mask = scaled(missing, Photo(patient.pixels, patient.name))
            return replace(patient, mask=mask, remark=remark)

        self._change(f"Reading {Path(path).name}", change)

    def remember(self) -> None:
        """The state to which Undo goes back, as at the start of a stroke."""
        if self.patient is not None:
            self.earlier.append(self.patient)

    def undo(self) -> None:
        if self.earlier:
            self._become(self.earlier.pop())

    def paint(self, start: complex, end: complex, radius: float, erase: bool) -> None:
        """A line between two points x + iy, in fractions of the picture's height."""
        if patient := self.patient:
            mask = stroked(patient.mask, start, end, radius, erase)
            self._become(replace(patient, mask=mask, remark=""))

    def clear(self) -> None:
        """Take away the mask, and any damage that was added here."""
        if patient := self.patient:
            pixels = patient.pixels if patient.clean is None else patient.clean
            self.remember()
            self._become(
                replace(patient, pixels=pixels, mask=np.zeros_like(patient.mask), remark="")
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

        self._damage(cover, "A cover was added. Press Find to mark it, or paint over it.")

    def set_denoising(self, denoises: bool) -> None:
        self.denoises = denoises
        self._become(self.patient and replace(self.patient))

    def find(self) -> None:
        def change(patient: Patient, progress: Progress) -> Patient:
            assert model is not None
            mask = model.restorer.find(patient.pixels, patient.placement, progress)
            return replace(patient, mask=mask, remark="")

        model = self._model
        self._change("Looking for a cover", change)

    def _damage(self, spoil: Callable[[Array, Placement], Array], remark: str = "") -> None:
        def change(patient: Patient, _: Progress) -> Patient:
            clean = patient.pixels if patient.clean is None else patient.clean
            spoilt = spoil(patient.pixels, patient.placement)
            return replace(patient, pixels=spoilt, clean=clean, remark=remark)

        self._change("Adding damage", change)

    def _change(self, title: str, change: Callable[[Patient, Progress], Patient]) -> None:
        def done(changed: Patient) -> None:
            self.remember()
            self._become(changed)

        if patient := self.patient:
            self._jobs.cancel("patient")
            self._jobs.start("patient", title, lambda progress: change(patient, progress), done)

    def _begin(self, patient: Patient | None) -> None:
        for channel in ("patient", "cure"):
            self._jobs.cancel(channel)
        self.earlier.clear()
        self.cure = None
        self.cured.emit()
        self._become(patient)

    def _become(self, patient: Patient | None) -> None:
        self.patient = patient
        self.changed.emit()
        self._treat()

    def _treat(self) -> None:
        """One at a time, and then on to the latest state, so that it keeps up with the brush."""

        def done(cure: Cure) -> None:
            self.cure = cure
            self.cured.emit()
            if self.patient is not patient:
                self._treat()

        patient, model, denoises = self.patient, self._model, self.denoises
        if patient and model and not self._jobs.is_running("cure"):
            self._jobs.start("cure", "", lambda p: _cure(model, patient, denoises, p), done)

    def _follow_run(self) -> None:
        """The picture stays for as long as runs frame it alike, so that they can be compared."""
        run, old = self._runs.finished, self._model
        model = run.model if run else None
        is_same = model and old and model.factorization is old.factorization
        if is_same or (model is None and (self._runs.selected or old is None)):
            return
        self._model = model
        self._jobs.cancel("cure")
        if model and old and model.preprocessing == old.preprocessing:
            self._treat()
        else:
            self._begin(None)


def _cure(model: Model, patient: Patient, denoises: bool, progress: Progress) -> Cure:
    placement = patient.placement
    try:
        if placement.doubt:  # with its cover marked, the face may be found after all
            placement = model.framer.placement(Photo(patient.pixels, patient.name), patient.mask)
        restored = model.restorer.restore(
            patient.pixels, placement, patient.mask, "auto" if denoises else None, progress
        )
    except InputError as error:
        return Cure(patient, None, str(error))
    facts = [f"{100 * restored.mask.mean():.1f} % filled"]
    facts += [] if restored.noise is None else [f"noise of {restored.noise:.1f} removed"]
    if patient.clean is not None and (denoises or restored.mask.any()):
        small = placement.cut(patient.clean)
        result = restored.image if denoises else placement.cut(restored.image)
        if denoises:
            facts.append(f"PSNR {psnr(result, small):.1f} dB")
        else:
            inside = restored.image[restored.mask], patient.clean[restored.mask]
            facts.append(f"PSNR {psnr(*inside):.1f} dB in the hole")
        facts.append(f"SSIM {ssim(result, small):.3f}")
    facts += filter(None, [patient.remark, placement.doubt and f"⚠ {placement.doubt}"])
    return Cure(patient, restored, " · ".join(facts))
