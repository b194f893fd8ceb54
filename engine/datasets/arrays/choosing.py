"""The variables of a file that hold its images, and the layout in which to read them."""

import math
import operator
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from engine.common import Array, InputError, natural_key, some
from engine.datasets.arrays.files import Parts, Variables
from engine.datasets.arrays.label_vectors import is_one_hot
from engine.datasets.arrays.layout import AUTO, Layout
from engine.datasets.arrays.orientation import correct_orientation
from engine.datasets.arrays.smoothness import ScoredLayout, score_layouts
from engine.datasets.labels.paths import role_within
from engine.datasets.sources.source import LayoutChoice

# Thresholds and factors on the cost of a layout. Round figures.
_CLOSE_COST_RATIO = 1.25  # a second layout within this of the best is mentioned in a warning
_MAX_PICTURE_COST = 0.5  # a variable with no layout below this does not look like pictures
_FITS_LABELS = 0.5  # the layout gives as many images as there are labels
_AXIS_FITS_LABELS = 0.7  # one of its axes is as long as the labels

_MANY_VARIABLES = 4  # of so many with as many axes, each may be one image
_MIN_VECTOR_PIXELS = 64  # for a vector in a cell to count as an image
_SAMPLE_VALUES = 2**24  # about so many are stacked from a variable's cells; bounds the memory
_LAYOUTS_OFFERED = 4  # the best ones, for the user to choose from
_VARIABLES_SHOWN = 6  # in a message


class FoundImages(NamedTuple):
    images: dict[str, Parts]  # by variable
    layout: Layout
    choices: tuple[LayoutChoice, ...]  # the one that was taken comes first
    warnings: list[str]


def find_images(
    variables: Variables, spec: str, column_major: bool, label_counts: Collection[int], where: str
) -> FoundImages:
    """The images and their layout, as far as the ``layout`` option ``spec`` leaves them open.

    ``label_counts`` are the lengths of the variables that are named as labels are, and ``where``
    names the file in messages.
    """
    wanted, _, layout_spec = spec.rpartition("=")
    candidates = _image_variables(variables)
    if not candidates or wanted not in ("", *candidates):
        raise _no_images_error(variables, wanted, where)

    def alike_in_axes(name: str) -> list[str]:
        axes = _sample(candidates[name]).ndim
        return [other for other, parts in candidates.items() if _sample(parts).ndim == axes]

    def ranked_layouts(name: str) -> list[ScoredLayout]:
        parts = candidates[name]
        may_be_one = len(parts) > 1 or len(alike_in_axes(name)) >= _MANY_VARIABLES
        return _ranked_layouts(parts, column_major or name == "fea", label_counts, may_be_one)

    def looks_like_pictures(name: str) -> bool:
        if not _sample(candidates[name]).min() >= 0:  # NaN fails this too
            return False
        return any(each.cost < _MAX_PICTURE_COST for each in ranked_layouts(name))

    main = wanted or next(iter(candidates))
    if not wanted and len(candidates) > 1:
        main = next(filter(looks_like_pictures, candidates), main)
    ranked = ranked_layouts(main)
    sample = _sample(candidates[main])
    warnings: list[str] = []
    if layout_spec != AUTO:
        layout = Layout.parse(layout_spec)
    elif ranked:
        layout, warnings = _best_layout(ranked, sample)
    else:
        raise InputError(
            f"'{main}' in {where} has shape {sample.shape[1:]}, and {max(sample.shape):,} values "
            "fold into no picture; give --layout, or save it as an H x W x [3 x] N stack."
        )
    if wanted:
        names = [main]
    elif "N" in layout.axes or len(candidates[main]) > 1:
        names = _variables_of_one_set(main, candidates)
    else:  # each variable is one image, of any size
        names = sorted(alike_in_axes(main), key=natural_key)
    others = sorted(candidates.keys() - names, key=natural_key)
    if others and not wanted:
        warnings.append(
            f"Read {some(names)}, and not {some(others)}; --layout NAME=auto reads another."
        )
    layouts = [
        layout,
        *(each.layout for each in ranked[:_LAYOUTS_OFFERED]),
        layout.exchanged("H", "W"),
        layout.exchanged("C", "B"),
    ]
    prefix = f"{wanted}=" if wanted else ""
    choices = [
        LayoutChoice(f"{prefix}{one}", one.describe(sample[0])) for one in dict.fromkeys(layouts)
    ]
    choices += [LayoutChoice(f"{name}={AUTO}", f"The variable {name}") for name in others]
    return FoundImages({name: candidates[name] for name in names}, layout, tuple(choices), warnings)


def _image_variables(variables: Variables) -> dict[str, Parts]:
    """The variables that could hold images, largest first, each with only the parts that could."""
    found = {name: own for name, parts in variables.parts.items() if (own := _image_parts(parts))}
    sizes = {name: sum(values.size for values in parts.values()) for name, parts in found.items()}
    return {name: found[name] for name in sorted(found, key=lambda name: -sizes[name])}


def _image_parts(parts: Parts) -> Parts:
    """The parts that could hold images. In a cell, one image may be a vector."""
    return {
        place: values
        for place, values in parts.items()
        if values.dtype.kind in "buif"
        and values.size
        and (values.ndim > 1 or (place and values.size >= _MIN_VECTOR_PIXELS))
        and (place or not is_one_hot(values))
    }


def _no_images_error(variables: Variables, wanted: str, where: str) -> InputError:
    held = [f"{name} {next(iter(parts.values())).shape}" for name, parts in variables.parts.items()]
    held += [f"{name}: {what}" for name, what in variables.unread.items()]
    called = f" called {wanted}" if wanted else ""
    return InputError(
        f"{where} holds no images{called} ({some(held, _VARIABLES_SHOWN) or 'no arrays'}); save "
        "them as an H x W x [3 x] N stack, or as the rows of fea with their labels in gnd."
    )


def _sample(parts: Parts) -> Array:
    """A stack (arrays, *shape) of some of the parts that have the largest part's shape."""
    largest = max(parts.values(), key=lambda values: (values.ndim, values.size))
    alike = [values for values in parts.values() if values.shape == largest.shape]
    alike = alike[:: 1 + len(alike) * largest.size // _SAMPLE_VALUES]
    return np.stack(alike) if len(alike) > 1 else largest[None]


def _ranked_layouts(
    parts: Parts, column_major: bool, label_counts: Collection[int], may_be_one: bool
) -> list[ScoredLayout]:
    """A variable's layouts, best first. Those that agree with a count of labels cost less.

    With ``may_be_one``, each of its parts may also be a single image.
    """
    sample = _sample(parts)
    ranked = []
    for cost, layout in score_layouts(sample, column_major, single=may_be_one):
        counts = layout.view(sample[0]).shape[:-3]
        if len(parts) * math.prod(counts) in label_counts:
            cost *= _FITS_LABELS
        elif any(count in label_counts for count in counts):
            cost *= _AXIS_FITS_LABELS
        ranked.append(ScoredLayout(cost, layout))
    return sorted(ranked)


def _best_layout(ranked: list[ScoredLayout], sample: Array) -> tuple[Layout, list[str]]:
    """The first layout, turned upright, and a warning if anything about it is in doubt."""
    best, *others = ranked
    layout, remarks = correct_orientation(best.layout, sample)
    if others and others[0].cost < _CLOSE_COST_RATIO * best.cost:
        rival = others[0].layout
        remarks.append(f"They may also be {rival.describe(sample[0])}: --layout '{rival}'.")
    elif layout.size and (layout.size[0] != layout.size[1] or layout.view(sample[0]).shape[-1] > 1):
        remarks.append("The file does not give their size.")
    summary = f"The array was read as {layout.describe(sample[0])} (--layout '{layout}')."
    if not remarks:
        return layout, []
    return layout, [" ".join([summary, *remarks, "Check that the images look right."])]


def _variables_of_one_set(main: str, candidates: dict[str, Parts]) -> list[str]:
    """``main`` with its train or test counterparts, or with two or more others shaped like it."""
    role, base_name = role_within(main)
    counterparts = [
        name for name in candidates if role_within(name)[0] and role_within(name)[1] == base_name
    ]
    if role and len(counterparts) > 1:
        return sorted(counterparts, key=lambda name: role_within(name)[0] != "train")
    shape = _sample(candidates[main]).shape[1:]

    def differs_in_one_axis_at_most(name: str) -> bool:
        own = _sample(candidates[name]).shape[1:]
        return len(own) == len(shape) and sum(map(operator.ne, own, shape)) <= 1

    alike = sorted(filter(differs_in_one_axis_at_most, candidates), key=natural_key)
    if len(alike) > 2 and min(_sample(candidates[name]).min() for name in alike) >= 0:
        return alike
    return [main]
