"""Labelled images of one size."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from engine.datasets.decoding import Decoded
from engine.datasets.labels.rules import LabelRule
from engine.datasets.options import DEMO, DatasetOptions
from engine.datasets.people import Labelled
from engine.datasets.sources.source import Skipped
from engine.images import Preprocessing


@dataclass(frozen=True, eq=False, repr=False)
class Dataset(Labelled):
    title: str
    images: np.ndarray  # uint8 (N, height, width, 3), read-only
    names: tuple[str, ...]  # unique relative paths, in natural order
    labels: tuple[str, ...]  # "" is no label
    conditions: tuple[str, ...]  # view, expression or lighting; "" where the set names none
    roles: tuple[str, ...]  # "train", "test", "validation" or "", as the source gives them
    duplicates: tuple[tuple[int, ...], ...]  # the indices of each set of identical images
    skipped: tuple[Skipped, ...]
    warnings: tuple[str, ...]
    options: DatasetOptions  # these reproduce it: absolute paths, and the size filled in
    label_rule: LabelRule
    label_choices: tuple[LabelRule, ...]
    protocols: tuple[str, ...]  # the split specs that this set is recognised for
    sessions: Mapping[str, np.ndarray]  # for each of the paper's: every image's Protocol.session
    decoded: Decoded  # kept so that a revision decodes nothing

    @property
    def synthetic(self) -> bool:
        return self.options.source == DEMO

    @property
    def preprocessing(self) -> Preprocessing:
        return self.decoded.preprocessing

    def __repr__(self) -> str:
        return f"<Dataset {self.title!r}: {len(self.names)} images, {len(self.people)} people>"
