"""Data, factors, predictions and traces in formats that other programs read."""

import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from PIL import Image

from engine.algebra import to_rb
from engine.common import Array, InputError, atomic_write, checked_suffix, free_memory, write_csv
from engine.datasets import Dataset, Split
from engine.factorization import FACTOR_SUFFIXES, Factorization, Trace
from engine.models.storage import factor_arrays
from engine.recognition import Gallery, Match

_MAT_BYTES = 2**31  # MATLAB reads no larger variable from a file of version 5


def export_factors(factorization: Factorization, path: str | os.PathLike[str]) -> None:
    """Write W, H, res, the algebra and any mean, as ``--method factors:FILE`` reads them."""
    stored = factor_arrays(factorization)
    arrays = {name: stored[name] for name in ("W", "H", "res", "mean") if name in stored}
    write_arrays(path, arrays | {"algebra": factorization.basis.algebra.name})


def export_data(
    dataset: Dataset, split: Split, representation: str, path: str | os.PathLike[str]
) -> None:
    """Write what another program needs to make factors: X, the test images and their labels."""
    needed = 8 * 4 * math.prod(dataset.preprocessing.size) * (len(split.train) + len(split.test))
    if 2 * needed > free_memory():  # a writer may make a copy
        raise InputError(
            f"X takes {needed / 1e9:.3g} GB, too much to export; use a smaller --size."
        )
    variables: dict[str, Any] = {
        "image_size": np.array(dataset.preprocessing.size, float),
        "representation": representation,
    }
    for ending, part_of in (("", Gallery.training_of), ("_test", Gallery.probes_of)):
        part = part_of(dataset, split)
        variables[f"X{ending}"] = to_rb(part.images, representation)
        variables[f"labels{ending}"] = list(part.labels)
        variables[f"names{ending}"] = list(part.names)
        if part.mask is not None:
            variables[f"mask{ending}"] = part.mask
    write_arrays(path, variables)


def write_arrays(path: str | os.PathLike[str], variables: Mapping[str, Any]) -> None:
    """As .npz or .mat, by the suffix. A list of texts becomes an array of str, or a cell array."""
    is_matlab = checked_suffix(path, FACTOR_SUFFIXES) == ".mat"
    arrays: dict[str, Any] = {
        name: np.array(value, object if is_matlab else str) if isinstance(value, list) else value
        for name, value in variables.items()
    }
    if is_matlab and max(np.asarray(array).nbytes for array in arrays.values()) >= _MAT_BYTES:
        raise InputError(f"Cannot write {path}: an array exceeds 2 GiB; write an .npz file.")
    with atomic_write(path) as file:
        if is_matlab:
            from scipy.io import savemat

            savemat(file, arrays)
        else:
            np.savez(file, **arrays)


def export_predictions(
    path: str | os.PathLike[str],
    names: Sequence[str],
    matches: Sequence[Match],
    truths: Sequence[str] | None = None,
    boxes: Sequence[Sequence[int] | None] | None = None,
) -> None:
    """A CSV row for each probe. The label of an unknown person is empty."""
    if len(names) != len(matches) or (truths is not None and len(truths) != len(matches)):
        raise InputError(f"Each of the {len(matches)} matches needs one name, and one truth.")
    header = ["path", "label", "score"] if truths is None else ["path", "truth", "label", "score"]
    header += ["left", "top", "right", "bottom"] if boxes else []
    for place in range(max((len(match.candidates) for match in matches), default=0)):
        header += [f"candidate_{place + 1}", f"score_{place + 1}"]
    rows: list[Sequence[object]] = [header]
    for index, (name, match) in enumerate(zip(names, matches, strict=True)):
        row: list[object] = [str(name)] if truths is None else [str(name), truths[index]]
        row += [match.label, round(match.score, 6)]
        row += (boxes[index] or [None] * 4) if boxes else []
        for candidate in match.candidates:
            row += [candidate.label, round(candidate.score, 6)]
        rows.append(row)
    write_csv(path, rows)


def write_png(path: str | os.PathLike[str], pixels: Array) -> None:
    with atomic_write(path) as file:
        Image.fromarray(pixels).save(file, "PNG")


def export_traces(traces: Mapping[str, Trace], path: str | os.PathLike[str]) -> None:
    """A CSV line for each point of each named run. An estimate has no iteration."""
    lines: list[list[object]] = [["run", "seconds", "iteration", "res", "exact", "objective"]]
    for name, trace in traces.items():
        for place, number in enumerate(np.cumsum(trace.is_exact).tolist()):
            is_exact = int(trace.is_exact[place])
            seconds, res = float(trace.seconds[place]), float(trace.res[place])
            objective = None if trace.objective is None else float(trace.objective[place])
            lines.append([name, seconds, number if is_exact else None, res, is_exact, objective])
    write_csv(path, lines)
