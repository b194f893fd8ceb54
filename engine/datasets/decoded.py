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
class DecodingPlan:
    """What is done to a source's images, with all that the options left open decided."""

    preprocessing: Preprocessing
    eyes: Mapping[str, Eyes]
    masks: Masks | None
    sized_automatically: bool = field(compare=False)
    framing: Framing = field(compare=False)
    content: str = field(compare=False)

    @property
    def frame(self) -> str:
        return self.framing.frame

    def stamp(self, name: str) -> str:
        """Text that changes with what is done to this image alone: its mask and its eyes."""
        return (self.masks.stamp(name) if self.masks else "") + str(self.eyes.get(name, ""))


class ImageInfo(NamedTuple):
    """What was learnt about one image while it was decoded."""

    size: tuple[int, int]  # of the original
    subject: Subject | None  # if the image was framed
    mask: MaskReading | None = None  # if it has one
    caution: str = ""  # what its file holds besides


class Pixels(NamedTuple):
    """The decoded images, in the order of their names."""

    names: tuple[str, ...]
    images: Array  # uint8 (N, height, width, 3)
    missing: Array | None  # bool (N, height, width), if any pixel is
    info: Mapping[str, ImageInfo]  # by name
    inspections: Sequence[Inspection]


class EarlierPixels(NamedTuple):
    """The result of an earlier decoding, and which of its images can be reused."""

    pixels: Pixels
    unchanged: set[str]


@dataclass(frozen=True, eq=False)
class Decoded:
    """A source, how it was decoded, and what came of each of its images."""

    source: Source
    plan: DecodingPlan
    pixels: Pixels  # of every usable image
    failures: Mapping[str, Unreadable]

    @property
    def mask_readings(self) -> dict[str, MaskReading]:
        """How each image's mask was understood. Under ``ALPHA``, an opaque image has none."""
        is_alpha = self.plan.masks is not None and self.plan.masks.spec == ALPHA
        readings = ((name, self.pixels.info[name].mask) for name in self.pixels.names)
        return {name: mask for name, mask in readings if mask and (mask.share or not is_alpha)}

    def mask_warnings(self) -> Iterator[str]:
        masks, missing = self.plan.masks, self.pixels.missing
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
