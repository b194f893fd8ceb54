"""What every kind of source offers."""

import hashlib
from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from engine.common import file_stamp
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


class Batch(NamedTuple):
    """The content of one file of many images."""

    images: Sequence[Content | None]
    labels: Mapping[str, Sequence[str]]  # by column, one for each image; "" is none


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
    files: tuple[Path, ...] = ()  # that they were read from, if those are not the source itself

    def of_pages(self, stacks: Mapping[str, str]) -> "StoredLabels":
        """With the record of each stack given to those of its pages that have none."""
        pages = {page: self.records[file] for page, file in stacks.items() if file in self.records}
        return replace(self, records={**pages, **self.records})


@dataclass(frozen=True)
class Source:
    """A listing of images, with nothing decoded and no file held open."""

    names: tuple[str, ...]  # in natural order
    read: Reader = field(repr=False)
    stored: tuple[StoredLabels, ...] = ()
    skipped: tuple[Skipped, ...] = ()
    warnings: tuple[str, ...] = ()
    layouts: tuple[LayoutChoice, ...] = ()  # of an array; the first is in use
    files: Mapping[str, str] = field(default_factory=dict, repr=False)  # of images that have one
    stacks: Mapping[str, str] = field(default_factory=dict, repr=False)  # the file of each page
    shard_roles: Mapping[str, str] = field(default_factory=dict, repr=False)  # of a shard's rows
    file_stamp: str = ""  # of the file that holds all the images, from before it was read
    digest: str = ""  # of images that have no names to tell them from others
    partial: tuple[StoredLabels, ...] = ()  # for under half of the images, such as those in val/
    is_recalled: bool = False  # from a project, so it knows too little to be decoded again

    def stamp(self, name: str) -> str:
        """Text that changes whenever what ``read`` would give for this image does."""
        path = self.files.get(self.stacks.get(name, name))
        return file_stamp(path) if path else self.file_stamp


def numbered_source(contents: Sequence[Content]) -> Source:
    """A source of images that have no names. They are called 01, 02 and so on."""
    digits = len(str(len(contents)))
    digest = hashlib.sha1()
    for content in contents:
        is_pixels = isinstance(content, np.ndarray)
        digest.update(np.ascontiguousarray(content).data if is_pixels else repr(content).encode())
    names = tuple(f"{number:0{digits}}" for number in range(1, len(contents) + 1))
    reader = reader_of(dict(zip(names, contents, strict=True)))
    return Source(names, reader, digest=digest.hexdigest())


def reader_of(contents: Mapping[str, Content | str]) -> Reader:
    """A reader of files, or of images that are already in memory."""
    return partial(_look_up, contents)


def _look_up(contents: Mapping[str, Content | str], names: Sequence[str]) -> Contents:
    for name in names:
        content = contents[name]
        yield name, Path(content) if isinstance(content, str) else content
