"""Spoiling a sound image for an experiment: by noise, by salt and pepper, or by a block."""

import math
from typing import Any, NamedTuple

import numpy as np

from engine.common import Array, InputError, allocate, chunks, described, rows_of

NO_DAMAGE = "none"
_MOST = {"noise": 255, "salt": 100, "block": 100}
_RULES = {"noise": "a deviation from 0 to 255", "salt": "a percentage", "block": "a percentage"}


class Damage(NamedTuple):
    kind: str
    level: float  # the deviation of the noise, or else the percentage of the pixels

    @classmethod
    def of(cls, spec: Any) -> "Damage":
        """From text such as "noise:25"."""
        kind, _, word = spec.partition(":") if isinstance(spec, str) else ("", "", "")
        if kind not in _MOST:
            raise InputError(
                f"There is no damage {described(spec)}; use noise:DEVIATION, salt:PERCENT, "
                "block:PERCENT or none."
            )
        try:
            level = float(word)
        except ValueError:
            level = math.nan
        if not 0 <= level <= _MOST[kind]:
            rule = _RULES[kind] + ("" if kind == "noise" else " from 0 to 100")
            raise InputError(f"The level of {kind} must be {rule}, not {word!r}.")
        return cls(kind, level)

    def done_to(self, image: Array, random: np.random.Generator) -> tuple[Array, Array]:
        """A uint8 image (h, w, 3), damaged; and where a block lies in it, as bool (h, w)."""
        height, width, _ = image.shape
        spoilt, block = image.copy(), np.zeros((height, width), bool)
        if self.kind == "noise":
            channels = 1 if (image == image[..., :1]).all() else 3  # grey stays grey
            for rows in chunks(height, 3 * width):
                noise = random.standard_normal((*image[rows].shape[:2], channels))
                spoilt[rows] = (image[rows] + self.level * noise).clip(0, 255).round()
        elif self.kind == "salt":
            draws = 100 * random.random((height, width))
            spoilt[draws < self.level], spoilt[draws < self.level / 2] = 255, 0
        else:  # of the image's own shape, at a random place, and black
            down, across = (round(n * math.sqrt(self.level / 100)) for n in (height, width))
            top, left = random.integers([height - down + 1, width - across + 1])
            block[top : top + down, left : left + across] = True
            spoilt[block] = 0
        return spoilt, block


def checked_damage(spec: Any) -> str | None:
    """In its one spelling; None for "none"."""
    return None if spec == NO_DAMAGE else "{}:{:g}".format(*Damage.of(spec))


def damaged_rows(images: Array, chosen: Array, spec: str, seed: int) -> Array:
    """``images[chosen]``, damaged. Each has a draw of its own, whichever others are chosen."""
    if spec == NO_DAMAGE:
        return rows_of(images, chosen)
    damage, rows = Damage.of(spec), allocate((len(chosen), *images.shape[1:]), np.uint8)
    for place, index in enumerate(chosen.tolist()):
        rows[place], _ = damage.done_to(images[index], np.random.default_rng([seed, index]))
    return rows
