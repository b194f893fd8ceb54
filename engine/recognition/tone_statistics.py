"""Whether a probe is the kind of picture that a gallery holds."""

from typing import NamedTuple

import numpy as np

from engine.common import Array
from engine.images import BLANK_SPREAD, are_grey, tone_spread, warmth

_SAMPLE = 200
_LEAST_DEVIATION = 0.04  # of warmth: a small or uniform gallery does not show how light can vary
_FAR, _VERY_FAR = 3, 8  # deviations; the first is enough where exchanging red and blue would help


class Likeness(NamedTuple):
    """What is usual in a gallery."""

    is_grey: bool
    spread: float
    warmth: float
    deviation: float

    @classmethod
    def of(cls, images: Array) -> "Likeness":
        sample = images[:: 1 + len(images) // _SAMPLE]
        warmths, spread = warmth(sample), float(np.median(tone_spread(sample)))
        deviation = max(float(warmths.std()), _LEAST_DEVIATION)
        return cls(bool(are_grey(sample).mean() > 0.9), spread, float(warmths.mean()), deviation)

    def is_blank(self, image: Array) -> bool:
        """A faint probe is not blank beside a gallery that is as faint."""
        spread = tone_spread(image)
        return bool(spread <= BLANK_SPREAD and spread < self.spread / 4)

    def has_cast(self, image: Array) -> bool:
        if self.is_grey or are_grey(image):
            return False
        own = float(warmth(image))
        distance, exchanged = (abs(each - self.warmth) / self.deviation for each in (own, -own))
        return distance > _VERY_FAR or distance > max(_FAR, 2 * exchanged)
