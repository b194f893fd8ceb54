"""What releases before projects left in the data folder: safety copies of runs, and corrections.

Each is deleted there only once a project holds it.
"""

from contextlib import suppress
from pathlib import Path
from typing import Any

from PySide6.QtCore import QLockFile

from engine.common import InputError, OwnedFolders
from engine.models import MODEL_SUFFIX, DatasetRecipe
from nrbmf_gui.state.home import Preferences, home

_OWNED = OwnedFolders("[0-9a-f]{12}", {r"\d{5,}\.nrbmf": b""})
_OF_DATA = [*vars(DatasetRecipe().data), *vars(DatasetRecipe().split)]


class Leftovers:
    def __init__(self, preferences: Preferences) -> None:
        self.taken: list[Path] = []  # the copies whose runs the project has got
        self._preferences = preferences
        self._locks: dict[Path, QLockFile] = {}

    def claim_copies(self) -> list[Path]:
        """A folder that is locked belongs to a window that is still open."""
        for folder in _OWNED.within(home() / "recovery"):
            lock = QLockFile(f"{folder}.lock")
            lock.setStaleLockTime(0)  # stale only once its process is gone
            if lock.tryLock(0):
                self._locks[folder] = lock
        return [file for folder in self._locks for file in _copies_in(folder)]

    def corrected_recipe(self, source: str) -> DatasetRecipe | None:
        """How a dataset was last open, if any of its images were excluded or corrected."""
        if isinstance(record := self._corrected.get(source), dict):
            with suppress(InputError):
                return DatasetRecipe().changed(**{name: record.get(name) for name in _OF_DATA})
        return None

    def delete_taken(self, sources: set[str]) -> None:
        """For when the project is saved with those runs, and with these sources' edits."""
        while self.taken:
            with suppress(OSError):
                self.taken.pop().unlink()
        if sources & (corrected := self._corrected).keys():
            others = {source: corrected[source] for source in corrected if source not in sources}
            self._preferences.set("corrected", others)
            self._preferences.write()

    def close(self) -> None:
        for folder, lock in self._locks.items():
            if not _copies_in(folder):
                _OWNED.remove(folder)
            lock.unlock()
        self._locks.clear()

    @property
    def _corrected(self) -> dict[str, Any]:
        return self._preferences.get("corrected", {})


def _copies_in(folder: Path) -> list[Path]:
    return [file for file in _OWNED.files(folder) if file.suffix == MODEL_SUFFIX]
