"""A gallery's usual contrast and colour balance, against which blank or BGR probes stand out."""

from typing import NamedTuple

import numpy as np

from engine.common import Array
from engine.images import BLANK_SPREAD, are_grey, tone_spread, warmth

_MAX_SAMPLE = 200  # gallery images that are measured: a round figure
_GREY_SHARE = 0.9  # of its images, above which a gallery is grey
_BLANK_SHARE = 0.25  # of the gallery's spread, below which a probe may be blank
_MIN_WARMTH_DEVIATION = 0.04  # a small or uniform gallery does not show how light can vary
_CAST_DEVIATIONS = 8  # from the gallery's mean warmth, beyond which a probe has a cast
_SWAPPED_DEVIATIONS = 3  # the same, if exchanging red and blue would halve the distance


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
