"""The gallery: the images, with their labels, that probes are compared with."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.algebra import ImageMatrix
from engine.common import Array, InputError, rows_of
from engine.datasets import FACES, Dataset, Labelled
from engine.recognition.tone_statistics import ToneStatistics

_MEAN_FACE_SAMPLE = 500  # images, at most, that the mean face averages: a round figure


@dataclass(frozen=True, eq=False, repr=False)
class Gallery(Labelled):
    """uint8 images (n, h, w, 3), each with a name and a label; "" is no label."""

    images: Array
    labels: Sequence[str]
    names: Sequence[str]
    missing: Array | None = None  # bool (n, h, w): pixels that were filled in from around them
    content: str = FACES

    def __post_init__(self) -> None:
        require_images(self.images)
        for field in ("labels", "names"):
            texts = tuple(map(str, getattr(self, field)))
            if len(texts) != len(self.images):
                raise InputError(
                    f"There are {len(texts)} {field} for {len(self.images)} images; give one each."
                )
            object.__setattr__(self, field, texts)

    @property
    def size(self) -> tuple[int, int]:
        return self.images.shape[1], self.images.shape[2]

    @cached_property
    def tone_statistics(self) -> ToneStatistics:
        return ToneStatistics.of(self.images)

    @cached_property
    def mean_face(self) -> Array:
        """The mean of a sample of the images, as uint8 (h, w, 3)."""
        sample = self.images[:: 1 + len(self.images) // _MEAN_FACE_SAMPLE]
        return sample.mean(axis=0).round().astype(np.uint8)

    @property
    def mask(self) -> Array | None:
        """``missing`` as a solve takes it: (M, N)."""
        return None if self.missing is None else self.missing.reshape(len(self.missing), -1).T

    def matrix(self, representation: str) -> ImageMatrix:
        return ImageMatrix(self.images, representation)

    @classmethod
    def of(cls, faces: "Dataset | Gallery", chosen: Array) -> "Gallery":
        """The images of ``faces`` at the indices ``chosen``."""
        labels = [faces.labels[i] for i in chosen]
        names = [faces.names[i] for i in chosen]
        missing = None if faces.missing is None else rows_of(faces.missing, chosen)
        return cls(rows_of(faces.images, chosen), labels, names, missing, faces.content)

    def labelled(self) -> "Gallery":
        """The images that have a label."""
        kept = np.flatnonzero(self.person_indices >= 0)
        return self if len(kept) == len(self.images) else Gallery.of(self, kept)


def require_images(images: Array, size: tuple[int, int] | None = None) -> None:
    """Refuse anything but uint8 (n, height, width, 3), of the given size if there is one."""
    is_array = isinstance(images, np.ndarray)
    is_stack = is_array and images.dtype == np.uint8 and images.ndim == 4 and images.shape[3] == 3
    if not is_stack or size not in (None, images.shape[1:3]):
        height, width = size or ("height", "width")
        found = f"{images.dtype} of shape {images.shape}" if is_array else type(images).__name__
        raise InputError(f"Images must be uint8 of shape (n, {height}, {width}, 3), not {found}.")
