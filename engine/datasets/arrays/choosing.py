"""Which of a file's variables hold the images, and in what layout."""

import math
import operator
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from engine.common import Array, InputError, natural_key, some
from engine.datasets.arrays.files import Parts, Variables
from engine.datasets.arrays.layout import AUTO, Layout
from engine.datasets.arrays.smoothness import Reading, readings
from engine.datasets.arrays.uprightness import upright
from engine.datasets.arrays.vectors import is_one_hot
from engine.datasets.labels.paths import role_within
from engine.datasets.sources.source import LayoutChoice

_CLOSE = 1.25  # of two costs
_SMOOTH = 0.5  # a cost
_STACKED_VALUES = 2**24
_OFFERED = 4


class Found(NamedTuple):
    images: dict[str, Parts]  # by variable
    layout: Layout
    choices: tuple[LayoutChoice, ...]  # the one that was taken comes first
    warnings: list[str]


def find_images(
    variables: Variables, spec: str, column_major: bool, label_counts: Collection[int], where: str
) -> Found:
    """``label_counts`` are the lengths of the variables that are named as labels are."""
    wanted, _, given = spec.rpartition("=")
    stacks = {name: own for name, parts in variables.parts.items() if (own := _pictorial(parts))}
    stacks = dict(sorted(stacks.items(), key=lambda item: -sum(a.size for a in item[1].values())))
    if not stacks or wanted not in ("", *stacks):
        held = [
            f"{name} {next(iter(parts.values())).shape}" for name, parts in variables.parts.items()
        ]
        held += [f"{name}: {what}" for name, what in variables.unread.items()]
        raise InputError(
            f"{where} holds no images{f' called {wanted}' * bool(wanted)} "
            f"({some(held, 6) or 'no arrays'}); save them as an H x W x [3 x] N stack, or as the "
            "rows of fea with their labels in gnd."
        )

    def ranked(name: str) -> list[Reading]:
        return _ranked(stacks[name], column_major or name == "fea", label_counts)

    def is_sound(name: str) -> bool:
        return _sample(stacks[name]).min() >= 0 and any(r.cost < _SMOOTH for r in ranked(name))

    main = wanted or next(filter(is_sound, stacks if len(stacks) > 1 else ()), next(iter(stacks)))
    found, sample = ranked(main), _sample(stacks[main])
    warnings: list[str] = []
    if given != AUTO:
        layout = Layout.parse(given)
    elif found:
        layout, warnings = _chosen(found, sample)
    else:
        raise InputError(
            f"'{main}' in {where} has shape {sample.shape[1:]}, and {max(sample.shape):,} values "
            "fold into no picture; give --layout, or save it as an H x W x [3 x] N stack."
        )
    names = [main] if wanted else _companions(main, stacks)
    if others := [name for name in stacks if name not in names and not wanted]:
        warnings.append(
            f"Read {some(names)}, and not {some(others)}; --layout NAME=auto reads another."
        )
    offers = [layout, *(each.layout for each in found[:_OFFERED]), layout.exchanged("H", "W")]
    offers += [layout.exchanged("C", "B")]
    prefix = f"{wanted}=" if wanted else ""
    choices = [
        LayoutChoice(f"{prefix}{one}", one.describe(sample[0])) for one in dict.fromkeys(offers)
    ]
    choices += [
        LayoutChoice(f"{name}={AUTO}", f"The variable {name}")
        for name in stacks
        if name not in names
    ]
    return Found({name: stacks[name] for name in names}, layout, tuple(choices), warnings)


def _pictorial(parts: Parts) -> Parts:
    """Those that could hold images. In a cell, one image may be a vector."""
    return {
        place: values
        for place, values in parts.items()
        if values.dtype.kind in "buif"
        and values.size
        and (values.ndim > 1 or (place and values.size >= 64))
        and (place or not is_one_hot(values))
    }


def _sample(parts: Parts) -> Array:
    """A stack of the largest part and some others of its shape."""
    largest = max(parts.values(), key=lambda values: (values.ndim, values.size))
    alike = [values for values in parts.values() if values.shape == largest.shape]
    alike = alike[:: 1 + len(alike) * largest.size // _STACKED_VALUES]
    return np.stack(alike) if len(alike) > 1 else largest[None]


def _ranked(parts: Parts, column_major: bool, label_counts: Collection[int]) -> list[Reading]:
    sample, found = _sample(parts), []
    for cost, layout in readings(sample, column_major, single=len(parts) > 1):
        counts = layout.view(sample[0]).shape[:-3]
        fits = len(parts) * math.prod(counts) in label_counts
        fits_an_axis = any(count in label_counts for count in counts)
        found.append(Reading(cost * (0.5 if fits else 0.7 if fits_an_axis else 1), layout))
    return sorted(found)


def _chosen(found: list[Reading], sample: Array) -> tuple[Layout, list[str]]:
    best, *others = found
    layout, remarks = upright(best.layout, sample)
    if others and others[0].cost < _CLOSE * best.cost:
        rival = others[0].layout
        remarks.append(f"They may also be {rival.describe(sample[0])}: --layout '{rival}'.")
    elif layout.size and (layout.size[0] != layout.size[1] or layout.view(sample[0]).shape[-1] > 1):
        remarks.append("The file does not give their size.")
    said = f"The array was read as {layout.describe(sample[0])} (--layout '{layout}')."
    return layout, [
        " ".join([said, *remarks, "Check that the images look right."])
    ] if remarks else []


def _companions(main: str, stacks: dict[str, Parts]) -> list[str]:
    """The variables that make one set: its train and test parts, or several of one shape."""
    shape = _sample(stacks[main]).shape[1:]

    def is_alike(name: str) -> bool:
        own = _sample(stacks[name]).shape[1:]
        return len(own) == len(shape) and sum(map(operator.ne, own, shape)) <= 1

    role, rest = role_within(main)
    kin = [
        name for name in stacks if role and role_within(name)[0] and role_within(name)[1] == rest
    ]
    if len(kin) > 1:
        return sorted(kin, key=lambda name: role_within(name)[0] != "train")
    alike = sorted(filter(is_alike, stacks), key=natural_key)
    return (
        alike
        if len(alike) > 2 and min(_sample(stacks[name]).min() for name in alike) >= 0
        else [main]
    )
