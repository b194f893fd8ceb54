"""A large dataset's pixels, decoded once and then mapped from disk.

Its index is written last and names the file of pixels, so a kill leaves no half-written pair.
Whatever goes wrong with them costs a new decoding and nothing else.
"""

import hashlib
import json
import math
import mmap
import secrets
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from engine.common import (
    COMPARISONS,
    COVER_FINDERS,
    DECODED,
    Array,
    InputError,
    cache_limit,
    make_private_folder,
    mapped_anew,
    mark_used,
    sync_to_disk,
    write_bytes,
)
from engine.datasets.checks import Inspection, inspect_images
from engine.datasets.decoded import DecodingPlan, EarlierPixels, ImageInfo, Pixels
from engine.datasets.options import DatasetOptions
from engine.datasets.sources.source import Source
from engine.images import Face, MaskReading, Subject, forget_faces

_REVISION = 3  # changes with the way in which images are decoded or framed
_INDEX = "index.jsonl"
_IMAGES_A_LINE = 4096  # no other thread runs while a line is parsed
_SPOT_CHECKS = 16  # at most so many images are compared with their digests on loading


class PixelCache:
    """The pixels of one source under one plan. Each image's stamp changes with its files."""

    def __init__(self, options: DatasetOptions, source: Source, plan: DecodingPlan) -> None:
        key = repr((_REVISION, options.source, options.layout, options.masks, plan.preprocessing))
        self._folder = DECODED.folder / hashlib.sha256(key.encode()).hexdigest()[:24]
        self._size = plan.preprocessing.size
        self._file = f"{secrets.token_hex(6)}.pixels"
        # Taken before any image is read, so that a file which changes meanwhile is read again.
        self._stamps = {name: source.stamp(name) + plan.stamp(name) for name in source.names}

    def load(self) -> EarlierPixels | None:
        """The pixels as they were kept, and the images among them that have not changed since."""
        with suppress(OSError, ValueError, TypeError, KeyError, IndexError):
            text = (self._folder / _INDEX).read_bytes()
            index, *lines = [json.loads(line) for line in text.splitlines()]
            index |= {key: [each for line in lines for each in line[key]] for key in lines[0]}
            names = tuple(index["names"])
            count = index["count"]
            if len(names) != count:
                return None
            with (self._folder / Path(index["file"]).name).open("rb") as file:
                content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            images, missing = _images_and_masks(
                np.frombuffer(content, np.uint8), index["room"], self._size
            )
            sizes = [(height, width) for height, width in index["sizes"]]
            subjects = (
                row and Subject(Face.from_json(row[0]), row[1]) for row in index["subjects"]
            )
            readings = (row and MaskReading(*row) for row in index["masks"])
            records = map(ImageInfo, sizes, subjects, readings, index["cautions"])
            info = dict(zip(names, records, strict=True))
            inspections = list(
                map(Inspection, map(bytes.fromhex, index["digests"]), index["blanks"], sizes)
            )
            spots = range(0, count, 1 + count // _SPOT_CHECKS)
            if inspect_images(images[spots], [sizes[i] for i in spots]) != [
                inspections[i] for i in spots
            ]:
                return None
            mark_used(self._folder)
            pixels = Pixels(
                names,
                images[:count],
                missing[:count] if index["masked"] else None,
                info,
                inspections,
            )
            stamps = zip(names, index["stamps"], strict=True)
            unchanged = {name for name, stamp in stamps if stamp == self._stamps.get(name)}
            return EarlierPixels(pixels, unchanged)
        return None

    def allocate(self, masked: bool) -> tuple[Array, Array] | None:
        """Images (N, h, w, 3) and masks (N or 0, h, w) on disk, if the disk and the limit allow."""
        bytes_per_pixel = 4 if masked else 3
        size = len(self._stamps) * self._size[0] * self._size[1] * bytes_per_pixel
        with suppress(OSError):
            if size <= cache_limit():
                DECODED.owned.remove(self._folder)  # what is mapped stays readable
                DECODED.trim(self._folder, size)
                make_private_folder(self._folder)
                with (self._folder / self._file).open("x+b") as file:
                    self._content = mapped_anew(file, self._folder, [size], np.uint8)
                return _images_and_masks(self._content, len(self._stamps), self._size)
        return None

    def save(self, pixels: Pixels) -> None:
        """Write the index, once the arrays from ``allocate`` hold all these pixels."""
        count = len(pixels.names)
        masked = pixels.missing is not None
        head = {"file": self._file, "room": len(self._stamps), "count": count, "masked": masked}
        columns: dict[str, Sequence[object]] = {
            "names": pixels.names,
            "stamps": [self._stamps[name] for name in pixels.names],
            "sizes": [pixels.info[name].size for name in pixels.names],
            "subjects": [pixels.info[name].subject for name in pixels.names],
            "masks": [pixels.info[name].mask for name in pixels.names],
            "cautions": [pixels.info[name].caution for name in pixels.names],
            "digests": [each.digest.hex() for each in pixels.inspections],
            "blanks": [each.blank for each in pixels.inspections],
        }
        parts = (
            {key: column[first : first + _IMAGES_A_LINE] for key, column in columns.items()}
            for first in range(0, count, _IMAGES_A_LINE)
        )
        lines = [json.dumps(line, default=str) for line in (head, *parts)]
        with suppress(InputError, OSError):
            sync_to_disk(self._content)  # or a power cut could leave an index of blank pixels
            write_bytes(self._folder / _INDEX, "\n".join(lines).encode())


def clear_caches() -> None:
    """Delete decoded datasets, stored comparisons, cover finders and the faces found so far."""
    shelves = DECODED, COMPARISONS, COVER_FINDERS
    for shelf in shelves:
        shelf.clear()
    forget_faces()
    if left := sum(shelf.size for shelf in shelves):
        raise InputError(
            f"{math.ceil(left / 1e6):,} MB of the cache could not be deleted. Windows keeps "
            "a dataset's files until the program that opened them ends; quit that program, and "
            "clear the cache again."
        )


def _images_and_masks(content: Array, count: int, size: tuple[int, int]) -> tuple[Array, Array]:
    images, missing = np.split(content, [count * size[0] * size[1] * 3])
    return images.reshape(count, *size, 3), missing.view(bool).reshape(-1, *size)
