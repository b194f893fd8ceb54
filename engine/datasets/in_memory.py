"""A ``Source`` from images that are given in Python."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from engine.common import InputError, as_array, described, ignore_progress
from engine.datasets.arrays.files import Variables
from engine.datasets.arrays.label_vectors import is_one_hot, label_texts
from engine.datasets.arrays.layout import AUTO
from engine.datasets.arrays.opening import open_arrays
from engine.datasets.labels.vocabulary import DECISIVE, PERSON_HEADING
from engine.datasets.sources.source import Record, Source, StoredLabels, numbered_source
from engine.images import Photo


def memory_source(images: Any, labels: Sequence[object] | None, layout: str) -> Source:
    """From one array in any layout, or from a list of PIL images, paths or arrays."""
    texts = None if labels is None else _texts(labels)
    if isinstance(images, list | tuple) and images and not _are_alike_arrays(images):
        source = numbered_source([Photo.of(one).content for one in images])
    else:
        values = as_array(images, "The images")
        if values.ndim < 2 or values.dtype.kind not in "buif" or not values.size:
            raise InputError(
                "The dataset must be a path, the word demo, an array of images or a list of "
                f"images, not {described(images)}."
            )
        if layout == AUTO and values.ndim == 4 and values.shape[3] == 3:
            layout = "NHWC"
        variables = Variables()
        variables.add("images", values)
        if texts is not None:
            variables.add("person", np.array(texts))
        source = open_arrays(variables, None, layout, ignore_progress)
    if texts is None or any(each.points >= DECISIVE for each in source.stored):
        return source
    if len(texts) != len(source.names):
        raise InputError(
            f"There are {len(texts)} labels for {len(source.names)} images; give one each."
        )
    records = dict(zip(source.names, map(Record, texts), strict=True))
    return replace(source, stored=(StoredLabels("person", "the list", PERSON_HEADING, records),))


def _are_alike_arrays(images: Sequence[object]) -> bool:
    shapes = {each.shape if isinstance(each, np.ndarray) else None for each in images}
    return len(shapes) == 1 and None not in shapes


def _texts(labels: Any) -> list[str]:
    values = as_array(labels, "The labels")
    if is_one_hot(values):
        values = values.argmax(axis=1)
    if values.squeeze().ndim > 1 or not values.ndim:
        raise InputError(
            f"The labels must be a rule, or one for each image, not {described(labels)}."
        )
    return label_texts(values.ravel().tolist())
