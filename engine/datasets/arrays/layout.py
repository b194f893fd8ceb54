"""What each axis of an array of images means."""

import re
from typing import Any, NamedTuple

import numpy as np

from engine.common import Array, InputError

AUTO = "auto"
_SPEC = re.compile(r"((?:[NHWCB]|\([HWCB]{2,3}\))+)(?::([1-9][0-9]{0,4})x([1-9][0-9]{0,4}))?")


class Layout(NamedTuple):
    """N counts images, H runs down, W across, and C over red, green and blue (B: blue first).

    An axis of several letters holds a flattened image, and lists its slowest index first.
    """

    axes: tuple[str, ...]
    size: tuple[int, int] | None = None  # height and width, if they are flattened

    @classmethod
    def parse(cls, spec: str) -> "Layout":
        if found := _SPEC.fullmatch(spec):
            axes = tuple(axis.strip("()") for axis in re.findall(r"\(.*?\)|.", found[1]))
            letters = "".join(sorted("".join(axes).replace("N", "")))
            if letters in ("HW", "CHW", "BHW") and ("(" in spec) == bool(found[2]):
                return cls(axes, (int(found[2]), int(found[3])) if found[2] else None)
        raise InputError(
            "The layout must be auto, a letter for each axis as in NHWC or HWN, or flattened "
            f"images and their size as in N(WH):32x32, not {spec!r}."
        )

    def __str__(self) -> str:
        letters = "".join(axis if len(axis) == 1 else f"({axis})" for axis in self.axes)
        return letters + (":{}x{}".format(*self.size) if self.size else "")

    def exchanged(self, first: str, second: str) -> "Layout":
        """The layout with two letters swapped: H and W transposes, and C and B reverses colours."""
        table = str.maketrans(first + second, second + first)
        size = self.size[::-1] if self.size and first in "HW" else self.size
        return Layout(tuple(axis.translate(table) for axis in self.axes), size)

    def view(self, values: Array) -> Array:
        """``values`` as (..., height, width, 1 or 3). They may lack an axis of length 1."""
        axes = list(self.axes)
        for letter in "NCB":
            while len(axes) > values.ndim and letter in axes:
                axes.remove(letter)
        letters = "".join(axes).replace("B", "C")
        lengths = dict(zip("HW", self.size or (), strict=False)) | {"C": 3, "B": 3}
        try:
            shape: list[int] = []
            for axis, side in zip(axes, values.shape, strict=True):
                shape += [lengths[letter] for letter in axis] if len(axis) > 1 else [side]
            values = values.reshape(shape)
            if "C" not in letters:
                letters += "C"
                values = values[..., None]
            values = np.moveaxis(values, [letters.index(letter) for letter in "HWC"], [-3, -2, -1])
            if values.shape[-1] not in (1, 3, 4):
                raise ValueError
        except ValueError as error:
            raise InputError(f"The layout {self} does not fit shape {values.shape}.") from error
        return values[..., 2::-1] if "B" in str(self) else values[..., :3]

    def describe(self, values: Array) -> str:
        """Such as "400 grey images of 32x32, one a row"."""
        *counts, height, width, colours = self.view(values).shape
        kind = "grey" if colours == 1 else "BGR" if "B" in str(self) else "colour"
        text = f"{np.prod(counts, dtype=int):,} {kind} images of {height}x{width}"
        if not counts:
            text = f"one {kind} image of {height}x{width} to each variable or cell"
        if self.size and values.ndim == 2:
            text += ", one a row" if self.axes[0] == "N" else ", one a column"
        return text


def checked_layout(spec: Any) -> str:
    """A layout or "auto", perhaps after the name of the images' variable and "="."""
    if (layout := str(spec).rpartition("=")[2]) != AUTO:
        Layout.parse(layout)
    return str(spec)
