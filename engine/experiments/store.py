"""Finished cells on disk, one file each, under a fingerprint of all that decided them."""

import hashlib
import json
import math
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from engine import models
from engine.common import (
    COMPARISONS,
    InputError,
    cause,
    make_private_folder,
    mark_used,
    try_writing,
    user_path,
)
from engine.experiments.results import SOLVE_FIELDS, CellResult
from engine.experiments.task import Task, Trial
from engine.experiments.trials import Outcome
from engine.factorization import SOLVE_OPTIONS, Factorization, Fingerprint, Method, method_record

Folder = str | os.PathLike[str] | None
"""Where cells are kept; None is the cache."""

_LONGEST_NAME = 40  # of a method, in a file's name
# Stored cells outlive a release, so their fingerprints must too: later options enter only where
# they are used, and the revision never changes. Each cell records the code that made it instead.
_ALWAYS_DECISIVE = ("method", "rank", "seed", "max_iter", "tol", "dtype")
_RESULTS_REVISION = "1.0.0+03fcc3c48b1a"


class Store:
    """One task's cells. A file that is damaged, or is not the trial's own, counts as absent."""

    def __init__(self, task: Task[Any, Any], folder: Folder = None) -> None:
        self._task, self._data = task, task.digest()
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

    def save(self, trial: Trial[Any], outcome: Outcome) -> None:
        result, factorization, _ = outcome
        if factorization is None:
            return
        fingerprint, record = next(self._fingerprints(trial)), result.to_json()
        manifest = {
            "fingerprint": fingerprint,
            "code": trial.version,
            **models.factor_facts(factorization),
            "correct": "".join("01"[hit] for hit in result.correct),
            "matching_seconds": result.matching_seconds,
            "dead_components": result.dead_components,
            **{name: record[name] for name in (*SOLVE_FIELDS, *result.scores)},
        }
        self.prepare()  # the folder may have been cleared meanwhile
        path = self._path(trial, fingerprint)
        models.write_container(path, manifest, models.factor_arrays(factorization), private=True)
        if self._root == COMPARISONS.folder:
            COMPARISONS.trim(self._folder)

    def result(self, trial: Trial[Any]) -> CellResult | None:
        with suppress(InputError), self._open(trial) as file:
            manifest, marks = file.manifest, file.manifest["correct"]
            numbers = {name: manifest[name] for name in SOLVE_FIELDS}
            numbers["matching_seconds"] = manifest.get("matching_seconds", 0.0)
            numbers["dead_components"] = manifest.get("dead_components", 0)
            keys = [each.key for each in self._task.measures]
            # A measure that is newer than the cell stays empty, until the cell is run again.
            scores = {key: manifest[key] for key in keys if key == keys[0] or key in manifest}
            scores = {key: math.inf if score is None else score for key, score in scores.items()}
            kinds = {type(value) for value in (*numbers.values(), *scores.values())}
            if kinds - {int, float} or len(marks) != len(trial.test):
                raise ValueError("its measures are not those of a cell")
            return CellResult.of(
                trial.cell,
                scores=scores,
                res_history=tuple(file.array("res", (numbers["iterations"],)).tolist()),
                elapsed=tuple(file.array("elapsed", (numbers["iterations"],)).tolist()),
                curves=models.curves_in(manifest),
                correct=tuple(mark == "1" for mark in marks),
                probes=tuple(trial.test.tolist()),
                resumed=True,
                stale=manifest.get("code") != trial.version,
                **numbers,
            )
        return None

    def factorization(self, trial: Trial[Any]) -> Factorization | None:
        pixels = self._task.images[0, ..., 0].size
        with suppress(InputError), self._open(trial) as file:
            return models.read_factorization(file, trial.recipe.solve, pixels, len(trial.train))
        return None

    @contextmanager
    def _open(self, trial: Trial[Any]) -> Iterator[models.Container]:
        paths = ((each, self._path(trial, each)) for each in self._fingerprints(trial))
        stored = (pair for pair in paths if os.path.exists(pair[1]))  # noqa: PTH110 (never raises)
        if (found := next(stored, None)) is None:
            raise InputError("It is not stored.")
        fingerprint, path = found
        with models.open_container(path) as file:
            if file.manifest.get("fingerprint") != fingerprint:
                raise ValueError("it belongs to other data or settings")
            try:
                yield file
            except (KeyError, TypeError) as error:
                raise ValueError("its manifest is incomplete") from error

    def _path(self, trial: Trial[Any], fingerprint: str) -> Path:
        row, rank, seed = trial.cell
        name = re.sub(r"[^A-Za-z0-9_-]", "_", row.method.name)[:_LONGEST_NAME]
        return self._folder / f"{name}-{row.representation}-l{rank}-s{seed}-{fingerprint[:12]}.cell"

    def _fingerprints(self, trial: Trial[Any]) -> Iterator[str]:
        """One for each of the task's ``store_keys``."""
        for settings, matcher, marks in self._task.store_keys(trial.recipe):
            values = vars(settings.resolved()) | {"method": _identity(settings.method)}
            decisive = [
                self._data,
                trial.train.tolist(),
                trial.test.tolist(),
                trial.recipe.matrix.representation,
                {
                    name: value
                    for name, value in values.items()
                    if name in _ALWAYS_DECISIVE or value != SOLVE_OPTIONS[name].default
                },
                matcher,
                _RESULTS_REVISION,
                *marks,
            ]
            yield hashlib.sha256(json.dumps(decisive).encode()).hexdigest()


def _identity(method: Method) -> object:
    """A built-in method's name; or a user's method's code and options, wherever its file lies."""
    record = method_record(method)
    if isinstance(record, str):
        return record
    return [record["name"], record["algebra"], method.digest, Fingerprint(method.options).digest]
