"""Images and labels that are stored as arrays."""

import re
from pathlib import Path

import numpy as np

from engine.common import InputError, Progress, printable, some
from engine.datasets.limits import MAX_FILES
from engine.datasets.sources.array_files import read_variables
from engine.datasets.sources.layouts import unfold
from engine.datasets.sources.source import Record, Source, StoredLabels, array_reader
from engine.images import MAX_PIXELS, scaled_to_bytes

# In order of preference.
_LABEL_WORDS = (
    "gnd",
    "person",
    "people",
    "subject",
    "identit",
    "label",
    "target",
    "class",
    "id",
    "y",
)
_ROUNDING = 1e-6


def open_arrays(path: Path, progress: Progress) -> Source:
    progress(0, 0)
    variables = read_variables(path)
    stacks = [name for name, values in variables.items() if _could_be_images(values)]
    if not stacks:
        held = some([f"{name} {values.shape}" for name, values in variables.items()], 6)
        raise InputError(
            f"{path} holds no images ({held or 'no arrays'}); save them as an H x W x [3 x] N "
            "stack, or as the rows of fea with their labels in gnd."
        )
    name, *others = sorted(stacks, key=lambda name: -variables[name].size)
    values, where = variables[name], f"'{name}' in {path}"
    white = _white(values, where)
    label_name = _label_variable(variables, name)
    labels = _label_texts(variables[label_name]) if label_name else None
    column_major = path.suffix.lower() == ".mat" or name == "fea"
    stack, warnings = unfold(values, len(labels) if labels else None, column_major, where)
    if len(stack) > MAX_FILES or stack[0].size > MAX_PIXELS:
        raise InputError(
            f"{where} holds images of shape {stack.shape}; the limits are {MAX_FILES:,} images "
            f"and {MAX_PIXELS:,} pixels an image."
        )
    if others:
        warnings += (f"Only the largest array, '{name}', was read, and not {some(others)}.",)
    images = np.empty(stack.shape, np.uint8)
    for index, image in enumerate(stack):
        progress(index, len(stack))
        images[index] = (
            image if white == 255 and image.dtype == np.uint8 else scaled_to_bytes(image, white)
        )
    names = tuple(f"{index + 1:0{len(str(len(images)))}}" for index in range(len(images)))
    stored = None
    if labels:
        records = dict(zip(names, map(Record, labels), strict=True))
        stored = StoredLabels(f"the variable '{label_name}'", records)
    return Source(names, array_reader(names, images), stored, warnings=warnings)


def _could_be_images(values: np.ndarray) -> bool:
    long_sides = sum(side > 1 for side in values.shape)
    return values.dtype.kind in "buif" and values.size > 0 and values.ndim <= 4 and long_sides > 1


def _white(values: np.ndarray, where: str) -> float:
    """The top of a usual range if the values fill it, else their peak, as for unit-norm rows."""
    lowest, peak = float(values.min()), float(values.max())
    if not np.isfinite([lowest, peak]).all():
        raise InputError(f"{where} holds NaN or infinite values; every pixel must be a number.")
    if lowest < -_ROUNDING * abs(peak):
        raise InputError(
            f"{where} holds negative values (down to {lowest:g}); the factorization needs "
            "non-negative pixels, so save the images without centring them."
        )
    if values.dtype == np.uint8 and peak > 1:
        return 255
    usual = (white for white in (1, 255, 65535) if white / 4 <= peak <= white)
    return next(usual, peak or 1)


def _label_variable(variables: dict[str, np.ndarray], images: str) -> str | None:
    """A vector with a label's name, else the only one of a fitting length."""
    vectors = [
        name
        for name, values in variables.items()
        if values.dtype.kind in "buifUS"
        and name != images
        and values.size == max(values.shape, default=0) > 1
    ]
    shape = variables[images].shape
    fitting = [name for name in vectors if variables[name].size in (shape[0], shape[-1])]
    for choices in (fitting, vectors):
        for word in _LABEL_WORDS:
            ending = "s?(?![a-z])" if len(word) < 3 else ""
            pattern = re.compile(f"(?<![a-z]){word}{ending}", re.I)
            if named := [name for name in choices if pattern.search(name)]:
                return named[0]
        if len(fitting) == 1:
            return fitting[0]
    if fitting:
        raise InputError(
            f"The labels could be in {some(fitting)}; name the right variable 'labels'."
        )
    return None


def _label_texts(values: np.ndarray) -> list[str]:
    def text(value: object) -> str:
        if isinstance(value, float):
            return "" if np.isnan(value) else str(int(value) if value.is_integer() else value)
        return value.decode(errors="replace") if isinstance(value, bytes) else str(value)

    return [printable(text(value)).strip() for value in values.ravel().tolist()]
