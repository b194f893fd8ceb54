"""Finished cells on disk, one file each, under a fingerprint of all that decided them."""

import hashlib
import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path

from engine.common import (
    COMPARISONS,
    InputError,
    cause,
    make_private_folder,
    mark_used,
    try_writing,
    user_path,
)
from engine.datasets import OTHER, Dataset
from engine.experiments.results import MEASURES, CellResult
from engine.experiments.sweep import APPROXIMATION, CLUSTERING, RECOGNITION
from engine.experiments.task import Outcome, Task
from engine.factorization import Factorization, Fingerprint, Method, method_record
from engine.models import (
    OPTIONS,
    Container,
    factor_arrays,
    open_container,
    read_factorization,
    write_container,
)

Folder = str | os.PathLike[str] | None
"""Where cells are kept; None is the cache."""

_LONGEST_NAME = 40  # of a method, in a file's name
# Stored cells outlive a release, so their fingerprints must too: later options enter only where
# they are used, and the revision never changes. Each cell records the code that made it instead.
_ALWAYS_DECISIVE = ("method", "rank", "seed", "max_iter", "tol", "dtype")
_RESULTS_REVISION = "1.0.0+03fcc3c48b1a"


class Store:
    """One dataset's cells. A file that is damaged, or is not the task's own, counts as absent."""

    def __init__(self, dataset: Dataset, folder: Folder = None) -> None:
        self._pixels = dataset.images.shape[1] * dataset.images.shape[2]
        digest = hashlib.sha256(json.dumps([dataset.images.shape, dataset.labels]).encode())
        for image in chain(dataset.images, () if dataset.missing is None else dataset.missing):
            digest.update(image.tobytes())
        self._data = digest.hexdigest()
        self._root = COMPARISONS.folder if folder is None else user_path(folder)
        self._folder = self._root / self._data[:16]
        mark_used(self._folder)

    def prepare(self) -> None:
        """Make the folder, and refuse one that cannot be written before any work is done."""
        try:
            make_private_folder(self._folder)  # a basis shows faces
            try_writing(self._folder)
        except OSError as error:
            raise InputError(
                f"Cannot keep results in {self._root}: {cause(error)}; choose another folder."
            ) from error

    def save(self, task: Task, outcome: Outcome) -> None:
        result, factorization = outcome
        if factorization is None:
            return
        manifest = {
            "fingerprint": self._fingerprint(task),
            "code": task.version,
            "stop_reason": factorization.stop_reason.value,
            "huber_scale": factorization.huber_scale,
            "correct": "".join("01"[hit] for hit in result.correct),
            **{name: getattr(result, name) for name in _numbers(task)},
        }
        self.prepare()  # the folder may have been cleared meanwhile
        write_container(self._path(task), manifest, factor_arrays(factorization), private=True)
        if self._root == COMPARISONS.folder:
            COMPARISONS.trim(self._folder)

    def result(self, task: Task) -> CellResult | None:
        with suppress(InputError), self._open(task) as file:
            numbers = {name: file.manifest[name] for name in _numbers(task)}
            marks = file.manifest["correct"]
            if {*map(type, numbers.values())} - {int, float} or len(marks) != len(task.split.test):
                raise ValueError("its measures are not those of a cell")
            return CellResult.of(
                task.cell,
                res_history=tuple(file.array("res", (numbers["iterations"],)).tolist()),
                correct=tuple(mark == "1" for mark in marks),
                probes=tuple(task.split.test.tolist()),
                resumed=True,
                stale=file.manifest.get("code") != task.version,
                **numbers,
            )
        return None

    def factorization(self, task: Task) -> Factorization | None:
        with suppress(InputError), self._open(task) as file:
            return read_factorization(file, task.recipe.solve, self._pixels, len(task.split.train))
        return None

    @contextmanager
    def _open(self, task: Task) -> Iterator[Container]:
        with open_container(self._path(task)) as file:
            if file.manifest.get("fingerprint") != self._fingerprint(task):
                raise ValueError("it belongs to other data or settings")
            try:
                yield file
            except (KeyError, TypeError) as error:
                raise ValueError("its manifest is incomplete") from error

    def _path(self, task: Task) -> Path:
        row, rank, seed = task.cell
        ending = self._fingerprint(task)[:12]
        name = re.sub(r"[^A-Za-z0-9_-]", "_", row.method.name)[:_LONGEST_NAME]
        return self._folder / f"{name}-{row.representation}-l{rank}-s{seed}-{ending}.cell"

    def _fingerprint(self, task: Task) -> str:
        settings, matching = vars(task.recipe.solve.resolved()), task.recipe.matching
        settings = settings | {"method": _identity(task.recipe.solve.method)}
        decisive = [
            self._data,
            task.split.train.tolist(),
            task.split.test.tolist(),
            task.recipe.matrix.representation,
            {
                name: value
                for name, value in settings.items()
                if name in _ALWAYS_DECISIVE or value != OPTIONS[name].default
            },
            matching.matcher,
            _RESULTS_REVISION,
        ]
        if matching.false_accept is not None:
            decisive.append(matching.false_accept)
        if task.kind != RECOGNITION:
            decisive.append(task.kind)
        elif task.recipe.data.content == OTHER and matching.matcher == "combined":
            decisive.append(OTHER)  # that matcher then weighs its regions anew
        return hashlib.sha256(json.dumps(decisive).encode()).hexdigest()


def _numbers(task: Task) -> tuple[str, ...]:
    if task.kind == APPROXIMATION:
        return *(name for name in MEASURES if name != "accuracy"), "psnr", "ssim"
    return *MEASURES, "matching_seconds", *["nmi"] * (task.kind == CLUSTERING)


def _identity(method: Method) -> object:
    """A built-in method's name; or a user's method's code and options, wherever its file lies."""
    record = method_record(method)
    if isinstance(record, str):
        return record
    return [record["name"], record["algebra"], method.digest, Fingerprint(method.options).digest]
