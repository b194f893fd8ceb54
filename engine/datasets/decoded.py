"""A source's images as pixels, before anything is labelled or left out."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from engine.common import Array, counted
from engine.datasets.checks import Inspection
from engine.datasets.framing import Framing
from engine.datasets.masks import ALPHA, Masks, mask_doubts
from engine.datasets.sources.source import Source
from engine.images import Eyes, MaskReading, Preprocessing, Subject, Unreadable


@dataclass(frozen=True)
class Treatment:
    """What is done to a source's images, with all that the options left open decided."""

    preprocessing: Preprocessing
    eyes: Mapping[str, Eyes]
    masks: Masks | None
    sized_automatically: bool = field(compare=False)
    framing: Framing = field(compare=False)

    @property
    def frame(self) -> str:
        return self.framing.frame

    def stamp(self, name: str) -> str:
        """Text that changes with what is done to this image alone: its mask and its eyes."""
        return (self.masks.stamp(name) if self.masks else "") + str(self.eyes.get(name, ""))


class Taken(NamedTuple):
    size: tuple[int, int]  # of the original
    subject: Subject | None  # if the image was framed
    mask: MaskReading | None = None  # if it has one
    caution: str = ""  # what its file holds besides


class Pixels(NamedTuple):
    names: tuple[str, ...]
    images: Array
    missing: Array | None  # bool (N, height, width), if any pixel is
    taken: Mapping[str, Taken]
    inspections: Sequence[Inspection]


@dataclass(frozen=True, eq=False)
class Decoded:
    source: Source
    treatment: Treatment
    pixels: Pixels  # of every usable image
    failures: Mapping[str, Unreadable]

    @property
    def mask_readings(self) -> dict[str, MaskReading]:
        """Of the images that have a mask. Under ``ALPHA``, an opaque image has none."""
        is_alpha = self.treatment.masks is not None and self.treatment.masks.spec == ALPHA
        readings = ((name, self.pixels.taken[name].mask) for name in self.pixels.names)
        return {name: mask for name, mask in readings if mask and (mask.share or not is_alpha)}

    def mask_warnings(self) -> Iterator[str]:
        masks, missing = self.treatment.masks, self.pixels.missing
        if masks is None:
            return
        yield from masks.warnings
        yield from mask_doubts(self.mask_readings)
        if missing is None:
            kind = (
                "transparent in any image"
                if masks.spec == ALPHA
                else "marked in any image as it is used"
            )
            yield f"Nothing is {kind}, so no pixel is missing."
        elif never := int(missing.all(axis=0).sum()):
            yield f"Missing in every image, so left black in the basis: {counted(never, 'pixel')}."
