"""A source's images as pixels, before anything is labelled or left out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from engine.common import Array, counted
from engine.datasets.checks import Inspection
from engine.datasets.framing import Framing
from engine.datasets.masks import ALPHA, Masks
from engine.datasets.sources.source import Source
from engine.images import Eyes, Preprocessing, Subject, Unreadable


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


class Taken(NamedTuple):
    size: tuple[int, int]  # of the original
    subject: Subject | None  # if the image was framed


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
    def mask_warnings(self) -> tuple[str, ...]:
        masks, missing = self.treatment.masks, self.pixels.missing
        if masks is None:
            return ()
        if missing is None:
            kind = "transparent in any image" if masks.spec == ALPHA else "white in any mask"
            return (*masks.warnings, f"Nothing is {kind}, so no pixel is missing.")
        never = int(missing.all(axis=0).sum())
        remark = f"Missing in every image, so left black in the basis: {counted(never, 'pixel')}."
        return (*masks.warnings, *[remark] * bool(never))
