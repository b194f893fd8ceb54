"""CIFAR's binary batches: each record has its labels, and then 32 x 32 planes of R, G and B."""

from collections.abc import Mapping

import numpy as np

from engine.common import InputError
from engine.datasets.sources.source import Batch

_PIXEL_BYTES = 3 * 32 * 32
# For CIFAR-10 and CIFAR-100: each label's column, the file that names its classes, and their count.
_KINDS = (
    [("label", "batches.meta.txt", 10)],
    [("coarse_label", "coarse_label_names.txt", 20), ("fine_label", "fine_label_names.txt", 100)],
)
CLASS_LISTS = tuple(file for kind in _KINDS for _, file, _ in kind)


def read_cifar(data: bytes, name: str, class_lists: Mapping[str, list[str]]) -> Batch:
    """Classes that no list names keep their numbers."""
    for kind in _KINDS:
        if not data or len(data) % (len(kind) + _PIXEL_BYTES):
            continue
        records = np.frombuffer(data, np.uint8).reshape(-1, len(kind) + _PIXEL_BYTES)
        if any(records[:, place].max() >= count for place, (_, _, count) in enumerate(kind)):
            continue
        labels = {}
        for numbers, (column, file, _) in zip(records.T, kind, strict=False):
            classes = dict(enumerate(class_lists.get(file, [])))
            labels[column] = [classes.get(number, str(number)) for number in numbers.tolist()]
        planes = records[:, len(kind) :].reshape(-1, 3, 32, 32)
        return Batch(list(np.ascontiguousarray(planes.transpose(0, 2, 3, 1))), labels)
    raise InputError(
        f"{name} is not a whole CIFAR batch, whose records have 3,073 or 3,074 bytes and begin "
        "with their labels."
    )
