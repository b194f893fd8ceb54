"""One image, decoded no more often and no larger than its uses need."""

import hashlib
import os
from pathlib import Path

import numpy as np

from engine.common import Array, InputError
from engine.images.decoding import (
    Content,
    Picture,
    Reduction,
    decode,
    identify,
    reading,
    reduced_by,
)
from engine.images.detection.cache import Found, recall_faces, remember_faces
from engine.images.detection.finding import find_faces, search_reduction
from engine.images.face import Face

_SMALL_FILE_BYTES = 2**25
_PREVIEW_SIDE = 1200

ImageLike = str | os.PathLike[str] | Array
"""An image file, or uint8 pixels (height, width, 3) of any size."""


class Photo:
    def __init__(self, content: Content, name: str) -> None:
        self.name, self._content = name, content
        self._picture: Picture | None = None
        self._size: tuple[int, int] | None = None

    @classmethod
    def of(cls, image: ImageLike) -> "Photo":
        if isinstance(image, str | os.PathLike):
            return cls(Path(image), os.fspath(image))
        rgb = np.asarray(image)
        if rgb.dtype != np.uint8 or rgb.ndim != 3 or rgb.shape[2] != 3 or rgb.size == 0:
            raise InputError(
                f"An image must be uint8 of shape (height, width, 3), not {rgb.dtype} {rgb.shape}."
            )
        return cls(rgb, "the array")

    @property
    def size(self) -> tuple[int, int]:
        """Upright height and width."""
        return self._size or self.picture(max).size

    def picture(self, reduction: Reduction | None = None) -> Picture:
        """The same pixels whatever was asked for before. Raises ``Unreadable``."""
        last = self._picture
        if last is None or last.reduced_by not in (None, reduced_by(reduction, *last.size)):
            last = self._picture = decode(self._content, self.name, reduction)
            self._size = last.size
        return last

    def preview(self) -> Array:
        """The whole of it, no larger than a screen needs."""
        picture = self.picture(lambda *size: max(size) // _PREVIEW_SIDE)
        scale = min(1, _PREVIEW_SIDE / max(picture.size))
        height, width = (max(1, round(scale * side)) for side in picture.size)
        return np.array(picture.resized((height, width)))

    def faces(self, plan: str = "subject") -> list[Face]:
        """By a "glance", for the "subject" or for "everyone": each looks harder than the last."""
        key = f"{self._digest()} {plan}"
        found = recall_faces(key)
        if found is None:
            picture = self.picture(search_reduction(plan))
            remember_faces(key, found := Found(picture.size, find_faces(picture, plan)))
        self._size = found.size
        return found.faces

    def _digest(self) -> str:
        content = self._content
        if isinstance(content, np.ndarray):
            return f"{content.shape} {hashlib.sha256(content.tobytes()).hexdigest()}"
        if isinstance(content, Path):
            with reading(content, self.name) as file:
                if file.seek(0, os.SEEK_END) > _SMALL_FILE_BYTES:
                    identify(file, self.name)  # a film among the photographs is refused unread
                file.seek(0)
                content = file.read()
            self._content = content
        return hashlib.sha256(content).hexdigest()
