"""One image, decoded no more often and no larger than its uses need."""

import hashlib
import os
from pathlib import Path

import numpy as np
from PIL import Image

from engine.common import Array, InputError, as_array, described, user_path
from engine.images import decoding
from engine.images.detection.cache import CachedFaces, load_faces, store_faces
from engine.images.detection.finding import find_faces, search_reduction
from engine.images.face import Face
from engine.images.originals import read_deep_samples, read_samples
from engine.images.samples import Samples

_SMALL_FILE_BYTES = 2**25  # a larger file must prove to be an image before it is read whole
_PREVIEW_SIDE = 1200  # pixels, at most
_SEARCH_REVISION = 2  # changes with the way in which faces are found

ImageLike = str | os.PathLike[str] | Array | Image.Image
"""An image file, a PIL image, or uint8 pixels (height, width, 3) of any size."""


class Photo:
    def __init__(self, content: decoding.Content | decoding.Unreadable, name: str) -> None:
        self.name = name
        self._given = content
        self._picture: decoding.DecodedImage | None = None
        self._size: tuple[int, int] | None = None

    @classmethod
    def of(cls, image: object) -> "Photo":
        if isinstance(image, str | os.PathLike):
            return cls(user_path(image), str(image))
        if isinstance(image, Image.Image):
            return cls(decoding.pixels_of(image), "the PIL image")
        rgb = as_array(image, "An image")
        if rgb.dtype != np.uint8 or rgb.ndim < 2 or rgb.shape[2:] not in ((), (3,)) or not rgb.size:
            found = f"{rgb.dtype} {rgb.shape}" if rgb.ndim else described(image)
            raise InputError(
                f"An image must be a path, a PIL image or uint8 (height, width, 3), not {found}."
            )
        return cls(rgb, "the array")

    @property
    def content(self) -> decoding.Content:
        if isinstance(self._given, decoding.Unreadable):
            raise self._given.detached()
        return self._given

    @property
    def size(self) -> tuple[int, int]:
        """Upright height and width."""
        if isinstance(self._given, np.ndarray):
            return self._given.shape[0], self._given.shape[1]
        return self._size or self.picture(max).size

    @property
    def caution(self) -> str:
        """What decoding it has left out, if it was decoded."""
        return self._picture.caution if self._picture else ""

    def samples(self) -> Samples:
        """As its file stores it. Raises ``Unreadable``."""
        return read_samples(self.content, self.name)

    def deep_samples(self) -> Samples | None:
        """The same, but only if they have more than 8 bits."""
        return read_deep_samples(self.content, self.name)

    def picture(self, reduction: decoding.Reduction | None = None) -> decoding.DecodedImage:
        """The same pixels whatever was asked for before. Raises ``Unreadable``."""
        last = self._picture
        if last is None or last.reduced_by not in (
            None,
            decoding.reduced_by(reduction, *last.size),
        ):
            last = self._picture = decoding.decode(self.content, self.name, reduction)
            self._size = last.size
        return last

    def preview(self) -> Array:
        """The whole of it, no larger than a screen needs."""
        picture = self.picture(lambda *size: max(size) // _PREVIEW_SIDE)
        scale = min(1, _PREVIEW_SIDE / max(picture.size))
        height, width = (max(1, round(scale * side)) for side in picture.size)
        return np.array(picture.resized((height, width)))

    def faces(self, plan: str = "subject") -> list[Face]:
        """By a "glance", for a dataset's "subject", for a "probe", or for "everyone"."""
        key = f"{self._digest()} {plan} {_SEARCH_REVISION}"
        found = load_faces(key)
        if found is None:
            picture = self.picture(search_reduction(plan))
            found = CachedFaces(picture.size, find_faces(picture, plan))
            store_faces(key, found)
        self._size = found.size
        return found.faces

    def _digest(self) -> str:
        content = self.content
        if isinstance(content, np.ndarray):
            return f"{content.shape} {hashlib.sha256(content.tobytes()).hexdigest()}"
        if isinstance(content, Path):
            with decoding.reading(content, self.name) as file:
                if file.seek(0, os.SEEK_END) > _SMALL_FILE_BYTES:
                    decoding.identify(
                        file, self.name
                    )  # a film among the photographs is refused unread
                file.seek(0)
                content = file.read()
            self._given = content
        return hashlib.sha256(content).hexdigest()
