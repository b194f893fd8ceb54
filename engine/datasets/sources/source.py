"""What every kind of source offers."""

from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

from engine.images import Content, Unreadable

Contents = Generator[tuple[str, Content | Unreadable], None, None]
Reader = Callable[[Sequence[str]], Contents]
"""Yields the named images, in the order in which they are quickest to reach. It can be pickled."""


class Skipped(NamedTuple):
    path: str
    reason: str


class Record(NamedTuple):
    """What is known about one image; "" where nothing is."""

    person: str = ""
    condition: str = ""
    role: str = ""  # "train", "test" or "validation"


class LayoutChoice(NamedTuple):
    spec: str
    description: str


@dataclass(frozen=True)
class StoredLabels:
    """Labels that are written down, not read from image names: a variable, an axis or a column."""

    key: str  # by which the user can ask for them
    origin: str
    points: float  # what their heading says for their being people
    records: Mapping[str, Record]  # by image name
    warnings: tuple[str, ...] = ()
    is_axis: bool = False  # only the pixels can speak for these
    is_beside: bool = False  # outside the dataset


@dataclass(frozen=True)
class Source:
    """A listing of images, with nothing decoded and no file held open."""

    names: tuple[str, ...]  # in natural order
    read: Reader = field(repr=False)
    stored: tuple[StoredLabels, ...] = ()
    skipped: tuple[Skipped, ...] = ()
    warnings: tuple[str, ...] = ()
    layouts: tuple[LayoutChoice, ...] = ()  # of an array; the first is in use


def reader_of(contents: Mapping[str, Content | str]) -> Reader:
    """A reader of files, or of images that are already in memory."""
    return partial(_look_up, contents)


def _look_up(contents: Mapping[str, Content | str], names: Sequence[str]) -> Contents:
    for name in names:
        content = contents[name]
        yield name, Path(content) if isinstance(content, str) else content
