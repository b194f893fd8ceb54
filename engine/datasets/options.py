"""Everything that decides what a dataset holds."""

import math
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.common import InputError, OneOf, Options, Whole, are_all, described, option, user_path
from engine.datasets.arrays.layout import AUTO, checked_layout
from engine.datasets.labels.rules import checked_rule
from engine.images import FRAMES, Box, check_fit, checked_crop, checked_size

# The sources that are not paths.
DEMO = "demo"
DEMO_OBJECTS = "demo-objects"
DEMO_PICTURE = "demo-picture"
DEMOS = DEMO, DEMO_OBJECTS, DEMO_PICTURE
IN_MEMORY = "<images in memory>"

# What the images show.
FACES = "faces"
OTHER = "other"


def class_noun(content: str) -> str:
    """What a label names, for the sentences that count them."""
    return "person" if content == FACES else "class"


def image_noun(content: str) -> str:
    return "face" if content == FACES else "image"


def absolute_path(source: str) -> str:
    """Of a file or folder. A word that stands for a source stays as it is."""
    if source in (*DEMOS, IN_MEMORY):
        return source
    return os.path.abspath(user_path(source))  # noqa: PTH100 (it keeps the name of a link)


def has_gone(source: str) -> bool:
    return source not in (*DEMOS, IN_MEMORY) and not os.path.exists(source)  # noqa: PTH110


def parse_size(text: str) -> tuple[int, int]:
    """Such as "80x60" -> (80, 60)."""
    found = re.fullmatch(r"\s*([0-9]{1,9})\s*[xX×]\s*([0-9]{1,9})\s*", text)
    if not found:
        raise InputError(f"The image size must be HEIGHTxWIDTH, such as 80x60, not {text!r}.")
    return checked_size((int(found[1]), int(found[2])))


def _checked_source(source: Any) -> str:
    if not isinstance(source, str) or not source or "\0" in source:
        raise InputError(f"The dataset must be a path or the word {DEMO}, not {source!r}.")
    return source


def _checked_masks(path: Any) -> str:
    path = os.fspath(path) if isinstance(path, os.PathLike) else path
    if not isinstance(path, str) or not path or "\0" in path:
        raise InputError(f"The masks must be a path or the word alpha, not {described(path)}.")
    return path


def _checked_excluded(names: Any) -> tuple[str, ...]:
    names = [*names] if isinstance(names, set | frozenset | np.ndarray) else names
    if not are_all(names, str):
        raise InputError("The excluded images must be a list of image names.")
    return tuple(map(str, names))


def _checked_corrections(pairs: Any) -> tuple[tuple[str, str], ...]:
    pairs = [*pairs.items()] if isinstance(pairs, Mapping) else pairs
    if not are_all(pairs, object) or not all(are_all(pair, str, 2) for pair in pairs):
        raise InputError("The corrections must map image names to labels, or list such pairs.")
    return tuple(map(tuple, pairs))


def _checked_added(pairs: Any) -> tuple[tuple[str, str], ...]:
    if not are_all(pairs, object) or not all(are_all(pair, str, 2) for pair in pairs):
        raise InputError("The added images must be a list of (file, label).")
    return tuple(map(tuple, pairs))


def _checked_eyes(rows: Any) -> tuple[tuple[Any, ...], ...]:
    with suppress(TypeError, ValueError):
        marked = tuple((name, *map(float, (x1, y1, x2, y2))) for name, x1, y1, x2, y2 in rows)
        # A face that the edge cuts may have an eye outside the picture.
        if all(
            isinstance(name, str)
            and all(abs(x - 0.5) <= 1 for x in at)
            and math.dist(at[:2], at[2:]) > 1e-4
            for name, *at in marked
        ):
            return marked
    raise InputError(
        "The eyes must be a list of (image name, x1, y1, x2, y2): two different points, in "
        "fractions of the image's width and height."
    )


@dataclass(frozen=True)
class DatasetOptions(Options):
    source: str = option(
        DEMO,
        _checked_source,
        "a folder, archive, array file or table; or demo, or demo-objects",
        flag=None,
    )
    size: tuple[int, int] | None = option(
        None,
        checked_size,
        "image size (default: about 80 high, or the protocol's)",
        "HxW",
        read=parse_size,
        write=lambda size: "{}x{}".format(*size),
    )
    labels: str = option(
        "auto", checked_rule, "auto|folder|prefix|stored:NAME|regex:PATTERN|csv:FILE", "RULE"
    )
    content: str = option("auto", OneOf("content", (FACES, OTHER, "auto")), "what the images show")
    fit: str = option("stretch", check_fit, "how images take the size")
    crop: Box | None = option(None, checked_crop, "a box, in fractions", "L T R B", read=float)
    frame: str = option(
        "none", OneOf("frame", (*FRAMES, "auto")), "cut out each face by its box, or align it"
    )
    min_images: int = option(
        1, Whole("minimum of images a class", 1), "leave out classes with fewer", "N"
    )
    excluded: tuple[str, ...] = option(
        (),
        _checked_excluded,
        "leave out an image, a folder or a pattern such as *_old.jpg",
        "NAME",
        flag="exclude",
    )
    corrections: tuple[tuple[str, str], ...] = option(
        (), _checked_corrections, "correct an image's label", "NAME PERSON", flag="relabel"
    )
    eyes: tuple[tuple[str, float, float, float, float], ...] = option(
        (), _checked_eyes, "frame an image by these eyes, in fractions", "NAME X1 Y1 X2 Y2"
    )
    added: tuple[tuple[str, str], ...] = option(
        (),
        _checked_added,
        "add an image that is framed already; it always trains",
        "FILE LABEL",
        flag="add",
    )
    layout: str = option(AUTO, checked_layout, "of an array, such as HWN or N(WH):32x32", "AXES")
    masks: str | None = option(
        None, _checked_masks, "missing pixels: a mask's picture, a folder of them, or alpha", "PATH"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.content == OTHER and self.frame in ("box", "aligned"):
            raise InputError(f"--frame {self.frame} finds faces, which --content other rules out.")
