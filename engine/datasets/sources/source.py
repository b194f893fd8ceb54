"""What every kind of source offers."""

from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from engine.images import Content, Unreadable

Contents = Generator[tuple[str, Content | Unreadable], None, None]
Reader = Callable[[Sequence[str]], Contents]
"""Yields the named images, in the order in which they are quickest to reach."""


class Skipped(NamedTuple):
    path: str
    reason: str


class Record(NamedTuple):
    """What is known about one image; "" where nothing is."""

    person: str = ""
    condition: str = ""
    role: str = ""  # "train", "test" or "validation"


@dataclass(frozen=True)
class StoredLabels:
    """Labels that are written down, not read from image names."""

    origin: str
    records: Mapping[str, Record]  # by image name
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Source:
    """A listing of images, with nothing decoded and no file held open."""

    names: tuple[str, ...]  # in natural order
    read: Reader = field(repr=False)
    stored: StoredLabels | None = None
    skipped: tuple[Skipped, ...] = ()
    warnings: tuple[str, ...] = ()


def array_reader(names: Sequence[str], images: np.ndarray) -> Reader:
    """A reader of images that are already in memory."""
    places = {name: place for place, name in enumerate(names)}
    return lambda wanted: ((name, images[places[name]]) for name in wanted)
