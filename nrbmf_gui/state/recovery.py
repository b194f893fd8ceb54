"""Unsaved runs are copied to disk as they finish, so that a kill loses none of them.

Each window has a folder of its own, locked while it lives. A folder without a live lock was
left by a window that did not close in the usual way.
"""

import secrets
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, Signal

from engine.common import InputError, OwnedFolders, Progress, make_private_folder
from engine.models import MODEL_SUFFIX, read_model, save_model
from engine.runs import Solution
from nrbmf_gui.state.data import data_of
from nrbmf_gui.state.home import home
from nrbmf_gui.state.jobs import Jobs
from nrbmf_gui.state.run import Digest, Run, digested
from nrbmf_gui.state.runs import Runs

_OWNED = OwnedFolders("[0-9a-f]{12}", {r"\d{5,}\.nrbmf": b""})


class Recovery(QObject):
    changed = Signal()

    def __init__(self, parent: QObject, jobs: Jobs, runs: Runs) -> None:
        super().__init__(parent)
        self._jobs, self._runs = jobs, runs
        self._folder = home() / "recovery" / secrets.token_hex(6)
        self._locks: dict[Path, QLockFile] = {}
        self.found: list[Path] = []  # the runs on offer
        with suppress(OSError):  # reported by the first copy that fails
            self._folder.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            for folder in filter(self._claim, _OWNED.within(self._folder.parent)):
                self.found += _copies_in(folder)
            self._claim(self._folder)
            make_private_folder(self._folder)
        runs.edited.connect(self._keep)
        runs.removed.connect(self.forget)

    def restore(self) -> None:
        for path in self._take_found():
            self._restore(path)

    def clear(self) -> None:
        for path in self._take_found():
            self._delete(path)

    def forget(self, run: Run) -> None:
        run.copied = None
        self._delete(self._copy_of(run))

    def close(self, keep: bool) -> None:
        """Call once the jobs have ended. Runs that were on offer stay on offer."""
        if not keep:
            _OWNED.remove(self._folder)
        for folder, lock in self._locks.items():
            if not _copies_in(folder):
                _OWNED.remove(folder)
            lock.unlock()
        self._locks.clear()

    def _claim(self, folder: Path) -> bool:
        lock = QLockFile(f"{folder}.lock")
        lock.setStaleLockTime(0)  # stale only once its process is gone
        if lock.tryLock(0):
            self._locks[folder] = lock
        return folder in self._locks

    def _take_found(self) -> list[Path]:
        found, self.found = self.found, []
        self.changed.emit()
        return found

    def _restore(self, path: Path) -> None:
        def done(outcome: tuple[Solution, Digest]) -> None:
            run = self._runs.add_model(*outcome, data_of(outcome[0]))
            run.saved = None
            with suppress(OSError):
                path.replace(self._copy_of(run))
                run.copied = run.content
            self._runs.select(run)

        def offer_again() -> None:
            self.found.append(path)
            self.changed.emit()

        self._jobs.start(
            "open", "Restoring runs", lambda _: digested(read_model(path)), done, offer_again
        )

    def _keep(self, run: Run) -> None:
        def work(_: Progress) -> None:
            assert model is not None
            try:
                save_model(model, path)
            except InputError as error:
                raise InputError(f"Run {number} has no safety copy; save it. {error}") from error

        def failed() -> None:
            run.copied = None

        model, path, number = run.model, self._copy_of(run), run.number
        if not run.unsaved or run not in self._runs.all:
            self.forget(run)
        elif run.content != run.copied:  # a fitted matcher is not worth a second copy
            run.copied = run.content
            self._jobs.start("recovery", "", work, None, failed, essential=True)

    def _delete(self, path: Path) -> None:
        def work(_: Progress) -> None:
            with suppress(OSError):
                path.unlink()

        self._jobs.start("recovery", "", work, essential=True)  # after any write still under way

    def _copy_of(self, run: Run) -> Path:
        return self._folder / f"{run.number:05}{MODEL_SUFFIX}"


def _copies_in(folder: Path) -> list[Path]:
    return [file for file in _OWNED.files(folder) if file.suffix == MODEL_SUFFIX]
