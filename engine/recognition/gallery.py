"""The gallery: the images, with their labels, that probes are compared with."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.algebra import ImageMatrix
from engine.common import Array, InputError, rows_of
from engine.datasets import FACES, Dataset, Labelled, Split
from engine.images import BLANK_SPREAD, NO_DAMAGE, are_grey, damaged_rows, tone_spread, warmth

_MAX_SAMPLE = 200  # gallery images that are measured: a round figure
_GREY_SHARE = 0.9  # of its images, above which a gallery is grey
_BLANK_SHARE = 0.25  # of the gallery's spread, below which a probe may be blank
_MIN_WARMTH_DEVIATION = 0.04  # a small or uniform gallery does not show how light can vary
_CAST_DEVIATIONS = 8  # from the gallery's mean warmth, beyond which a probe has a cast
_SWAPPED_DEVIATIONS = 3  # the same, if exchanging red and blue would halve the distance

_MEAN_FACE_SAMPLE = 500  # images, at most, that the mean face averages: a round figure


class ToneStatistics(NamedTuple):
    """Warmth is log(red / blue), so exchanging the two channels negates it."""

    is_grey: bool
    median_spread: float  # levels between an image's dark and light pixels
    mean_warmth: float
    warmth_deviation: float

    @classmethod
    def of(cls, images: Array) -> "ToneStatistics":
        """From a sample of uint8 images (n, h, w, 3)."""
        sample = images[:: 1 + len(images) // _MAX_SAMPLE]
        warmths = warmth(sample)
        return cls(
            is_grey=bool(are_grey(sample).mean() > _GREY_SHARE),
            median_spread=float(np.median(tone_spread(sample))),
            mean_warmth=float(warmths.mean()),
            warmth_deviation=max(float(warmths.std()), _MIN_WARMTH_DEVIATION),
        )

    def is_blank(self, image: Array) -> bool:
        """Whether a probe has hardly any contrast, and far less than the gallery has."""
        spread = tone_spread(image)
        return bool(spread <= BLANK_SPREAD and spread < _BLANK_SHARE * self.median_spread)

    def has_colour_cast(self, image: Array) -> bool:
        """Whether a colour probe's warmth is far from a colour gallery's."""
        if self.is_grey or are_grey(image):
            return False
        probe_warmth = float(warmth(image))
        distance = abs(probe_warmth - self.mean_warmth) / self.warmth_deviation
        swapped_distance = abs(-probe_warmth - self.mean_warmth) / self.warmth_deviation
        looks_swapped = distance > max(_SWAPPED_DEVIATIONS, 2 * swapped_distance)
        return distance > _CAST_DEVIATIONS or looks_swapped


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

    @property
    def classes(self) -> Array:
        return self.person_indices

    @classmethod
    def of(
        cls, faces: "Dataset | Gallery", chosen: Array, damage: str = NO_DAMAGE, seed: int = 0
    ) -> "Gallery":
        """The images of ``faces`` at the indices ``chosen``. The seed draws their damage."""
        labels = [faces.labels[i] for i in chosen]
        names = [faces.names[i] for i in chosen]
        missing = None if faces.missing is None else rows_of(faces.missing, chosen)
        images = damaged_rows(faces.images, chosen, damage, seed)
        return cls(images, labels, names, missing, faces.content)

    @classmethod
    def training_of(cls, dataset: Dataset, split: Split) -> "Gallery":
        return cls.of(dataset, split.train, split.options.train_damage, split.options.split_seed)

    @classmethod
    def probes_of(cls, dataset: Dataset, split: Split) -> "Gallery":
        return cls.of(dataset, split.test, split.options.test_damage, split.options.split_seed)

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
