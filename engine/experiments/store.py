"""Finished cells on disk, one file each, under a fingerprint of all that decided them."""

import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path

import platformdirs

from engine.common import InputError, cause
from engine.datasets import Dataset
from engine.experiments.results import MEASURES, CellResult
from engine.experiments.task import Outcome, Task
from engine.factorization import METHODS, Factorization, StopReason
from engine.models import Container, open_container, write_container

Folder = str | os.PathLike[str] | None
"""Where cells are kept; None is the ``default_folder``."""

_NUMBERS = (*MEASURES, "matching_seconds")


def default_folder() -> Path:
    home = os.environ.get("NRBMF_HOME") or platformdirs.user_cache_dir("nrbmf-studio", False)
    return Path(home, "comparisons")


def stored_bytes() -> int:
    """The room that the default folder takes."""
    total = 0
    for path in default_folder().glob("*/*"):
        with suppress(OSError):  # a running sweep renames its drafts
            total += path.stat().st_size
    return total


def clear_stored() -> None:
    """Empty the default folder."""
    for folder in default_folder().glob("*"):
        shutil.rmtree(folder, ignore_errors=True)


class Store:
    """One dataset's cells. A file that is damaged, or is not the task's own, counts as absent."""

    def __init__(self, dataset: Dataset, folder: Folder = None) -> None:
        self._pixels = dataset.images.shape[1] * dataset.images.shape[2]
        digest = hashlib.sha256(json.dumps([dataset.images.shape, dataset.labels]).encode())
        for image in dataset.images:
            digest.update(image.tobytes())
        self._data = digest.hexdigest()
        self._root = default_folder() if folder is None else Path(folder)
        self._folder = self._root / self._data[:16]

    def prepare(self) -> None:
        """Make the folder, and refuse one that cannot be written before any work is done."""
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self._folder).close()
        except OSError as error:
            raise InputError(
                f"Cannot keep results in {self._root}: {cause(error)}; choose another folder."
            ) from error

    def save(self, task: Task, outcome: Outcome) -> None:
        result, factorization = outcome
        manifest = {
            "fingerprint": self._fingerprint(task),
            "stop_reason": factorization.stop_reason.value,
            "correct": "".join("01"[hit] for hit in result.correct),
            **{name: getattr(result, name) for name in _NUMBERS},
        }
        names = ("W", "H", "res", "elapsed", *(() if factorization.mean is None else ("mean",)))
        self.prepare()  # the folder may have been cleared meanwhile
        write_container(
            self._path(task), manifest, {name: getattr(factorization, name) for name in names}
        )

    def result(self, task: Task) -> CellResult | None:
        with suppress(InputError), self._open(task) as file:
            numbers = {name: file.manifest[name] for name in _NUMBERS}
            marks = file.manifest["correct"]
            if {*map(type, numbers.values())} - {int, float} or len(marks) != len(task.split.test):
                raise ValueError("its measures are not those of a cell")
            return CellResult.of(
                task.cell,
                res_history=tuple(file.array("res", (numbers["iterations"],)).tolist()),
                correct=tuple(mark == "1" for mark in marks),
                probes=tuple(task.split.test.tolist()),
                resumed=True,
                **numbers,
            )
        return None

    def factorization(self, task: Task) -> Factorization | None:
        rank = task.settings.rank
        channels = len(METHODS[task.settings.method].algebra.coefficient_channels)
        with suppress(InputError), self._open(task) as file:
            res, centred = file.array("res", (None,)), "mean.npy" in file.archive.namelist()
            return Factorization(
                file.array("W", (4, self._pixels, rank)),
                file.array("H", (channels, rank, len(task.split.train))),
                res,
                file.array("elapsed", res.shape),
                StopReason(file.manifest["stop_reason"]),
                task.settings,
                file.array("mean", (4, self._pixels, 1)) if centred else None,
            )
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
        return self._folder / f"{row.method}-{row.representation}-l{rank}-s{seed}-{ending}.cell"

    def _fingerprint(self, task: Task) -> str:
        decisive = [
            self._data,
            task.split.train.tolist(),
            task.split.test.tolist(),
            task.cell.row.representation,
            asdict(task.settings),
            task.matcher,
            task.version,
        ]
        return hashlib.sha256(json.dumps(decisive).encode()).hexdigest()
