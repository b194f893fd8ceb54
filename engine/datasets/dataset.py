"""Labelled images of one size."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.common import Array, counted, natural_key
from engine.datasets.decoded import Decoded
from engine.datasets.labels.rules import Labelling, LabelRule
from engine.datasets.masks import mask_summary
from engine.datasets.options import DEMOS, DatasetOptions, class_noun
from engine.datasets.sources.source import LayoutChoice, Skipped
from engine.images import NoFace, Preprocessing, Subject


class Labelled:
    """Mixed into a class with a label for each image; "" is no label."""

    labels: Sequence[str]

    @cached_property
    def people(self) -> tuple[str, ...]:
        return tuple(sorted(set(self.labels) - {""}, key=natural_key))

    @cached_property
    def person_indices(self) -> Array:
        """Each image's place in ``people``, or -1 if it has no label."""
        places = {person: place for place, person in enumerate(self.people)}
        return np.array([places.get(label, -1) for label in self.labels], np.intp)


@dataclass(frozen=True, eq=False, repr=False)
class Dataset(Labelled):
    title: str
    images: np.ndarray  # uint8 (N, height, width, 3), read-only
    names: tuple[str, ...]  # unique relative paths, in natural order; added ones come last
    labels: tuple[str, ...]  # "" is no label
    conditions: tuple[str, ...]  # view, expression or lighting; "" where the set names none
    roles: tuple[str, ...]  # "train", "test", "validation" or "", as the source gives them
    duplicates: tuple[tuple[int, ...], ...]  # the indices of each set of identical images
    skipped: tuple[Skipped, ...]
    warnings: tuple[str, ...]
    options: DatasetOptions  # these reproduce it: absolute paths, size and frame filled in
    label_rule: LabelRule
    label_choices: tuple[LabelRule, ...]
    protocols: tuple[str, ...]  # the split specs that this set is recognised for
    decoded: Decoded  # kept so that a revision decodes nothing
    labelling: Labelling  # of all that were decoded, before any correction; kept likewise
    added: Mapping[str, Array]  # by name, the images that do not come from the source
    missing: np.ndarray | None = None  # bool (N, height, width), if any pixel is

    @property
    def synthetic(self) -> bool:
        return self.options.source in DEMOS

    @property
    def content(self) -> str:
        return self.options.content

    @property
    def class_noun(self) -> str:
        return class_noun(self.content)

    @property
    def preprocessing(self) -> Preprocessing:
        return self.decoded.plan.preprocessing

    @property
    def layouts(self) -> tuple[LayoutChoice, ...]:
        """The ways to read an array, starting with the one in use. None for image files."""
        return self.decoded.source.layouts

    @property
    def frame(self) -> str:
        return self.options.frame

    @property
    def frame_reason(self) -> str:
        """Why "auto" chose the framing; "" if the user did."""
        return self.decoded.plan.framing.reason

    @property
    def mask_summary(self) -> str:
        """What was taken for missing; "" if no image has a mask."""
        readings = self.decoded.mask_readings if self.options.masks else {}
        return mask_summary(readings) if readings else ""

    @property
    def no_face(self) -> tuple[str, ...]:
        """Those of the skipped images that could not be framed."""
        failures = self.decoded.failures
        return tuple(path for path, _ in self.skipped if isinstance(failures.get(path), NoFace))

    @property
    def sized_automatically(self) -> bool:
        return self.decoded.plan.sized_automatically

    @property
    def corrected(self) -> Collection[str]:
        """The images that are framed by eyes that the user gave."""
        return self.decoded.plan.eyes.keys()

    def subject(self, name: str) -> Subject | None:
        """The face by which an image was framed."""
        info = self.decoded.pixels.info.get(name)
        return info.subject if info else None

    def __repr__(self) -> str:
        images = counted(len(self.names), "image")
        people = counted(len(self.people), self.class_noun)
        return "<Dataset {!r}: {} of {}x{}, {}>".format(
            self.title, images, *self.preprocessing.size, people
        )
