"""An open project: its records by key, as objects are written to them and read from them."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

from engine.common import InputError, cause, user_path
from engine.models import recipe_in
from engine.projects.database import Database, is_project_file
from engine.projects.packing import MALFORMED, Packer, Unpacker
from engine.projects.paths import Paths
from engine.runs import DataRecipe, Recipe


class Project:
    """It is for one thread at a time. A new one gets its file at the first ``write``."""

    def __init__(self, path: str | os.PathLike[str], kept_folder: Path | None = None) -> None:
        self._database = Database(user_path(path).absolute())
        self._index: dict[str, str] = {}
        self.exists = False
        self.paths, self.packer = Paths(kept_folder), Packer()
        self.unpacker = Unpacker(self._database)
        # By the digest of its record, what several runs share, for as long as any holds it.
        self.shared: WeakValueDictionary[str, Any] = WeakValueDictionary()

    @classmethod
    def open(cls, path: str | os.PathLike[str], kept_folder: Path | None = None) -> "Project":
        """To read. Writing needs a ``claim`` too."""
        project = cls(path, kept_folder)
        project._database.require_readable()
        project._index, project.exists = project._database.index(), True
        with project.reading("its list of files"):
            project.paths.recall(project.get("paths", []), project.path.parent, project.unpacker)
        return project

    @property
    def path(self) -> Path:
        return self._database.path

    def keys(self, kind: str) -> list[str]:
        """Those of the form kind/N, by their number."""
        numbers = (
            key.removeprefix(f"{kind}/") for key in self._index if key.startswith(f"{kind}/")
        )
        return [f"{kind}/{number}" for number in sorted(filter(str.isdecimal, numbers), key=int)]

    def get(self, key: str, default: Any = None) -> Any:
        return self.unpacker.record(self._index[key]) if key in self._index else default

    @contextmanager
    def reading(self, what: str) -> Iterator[None]:
        """Damage within the block becomes one line that names ``what``."""
        try:
            yield
        except InputError as error:
            raise InputError(f"In {self.path.name}, {what} cannot be opened. {error}") from error
        except MALFORMED as error:
            raise InputError(f"In {self.path.name}, {what} is damaged ({cause(error)}).") from error

    def recipe_record(self, recipe: Recipe) -> dict[str, Any]:
        return self.paths.portable(recipe.record())

    def recipe(self, record: Mapping[str, Any]) -> DataRecipe:
        return recipe_in(self.paths.located(record))

    def require_unclaimed(self) -> None:
        self._database.require_unclaimed()

    def claim(self) -> None:
        """Refused if another window or command writes to it, or has done so since it was read."""
        if not self.exists:
            if self.path.exists():
                raise InputError(f"Cannot write {self.path}: it has been made elsewhere since.")
            self._database.create()
            self.exists = True
        if not self._database.is_claimed:
            self._database.claim()
            if self._database.index() != self._index:
                self._database.release()
                raise InputError(f"Cannot write {self.path}: it has been changed elsewhere since.")

    def close(self) -> None:
        self._database.release()

    def write(self, records: Mapping[str, Any]) -> None:
        """All or none. None deletes a record."""
        self.claim()
        records = {**records, "paths": self.paths.record(self.path.parent)}
        packed = {
            key: None if value is None else self.packer.pack(value)
            for key, value in records.items()
        }
        self._database.write(packed)
        for key, each in packed.items():
            self._index.pop(key, None)
            if each is not None:
                self._index[key] = each.digest

    def move_to(self, path: Path) -> None:
        """Go on in a copy. If its own file cannot be read any more, that copy starts empty."""
        new, old = Database(path.absolute()), self._database
        if path.exists() and is_project_file(path):
            new.require_readable()
            new.require_unclaimed()
        try:
            index = old.index() if self.exists else {}
        except InputError:
            index = {}
        new.create(old if index else None)
        new.claim()
        old.release()
        self._database, self._index, self.exists = new, index, True
        self.unpacker = Unpacker(new)
