"""The open project: which file it is, reading it in, and saving it as the work goes on."""

import secrets
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from engine.common import InputError, Progress, cause, make_private_folder
from engine.projects import PROJECT_SUFFIX, Project
from nrbmf_gui.state.comparison import Comparing
from nrbmf_gui.state.data import DataState
from nrbmf_gui.state.history import History
from nrbmf_gui.state.home import Preferences, home
from nrbmf_gui.state.jobs import Job, Jobs
from nrbmf_gui.state.project_contents import Contents, Index, Item
from nrbmf_gui.state.runs import Runs
from nrbmf_gui.state.solving import Solving

_CHANNEL = "project"  # all reading and writing, as a ``Project`` is for one thread at a time
_RECENT = "recent projects"
_OF_LAST_STEPS = ("mask", "enrol", "open", "data", "solve", "compare")  # channels
_PATIENCE_SECONDS = 3.0  # for those, when the project is put away
_UNSAID: tuple[object, ...] = (object(),)  # the parts of a record that is yet to be compared


class ProjectState(QObject):
    changed = Signal()  # its name, or whether it can be saved
    began = Signal()  # another project is open
    saved = Signal()  # the file holds all that there is

    def __init__(
        self,
        parent: QObject,
        jobs: Jobs,
        preferences: Preferences,
        parts: tuple[DataState, Runs, Comparing, History],
        solving: Solving,
    ) -> None:
        super().__init__(parent)
        self.failure = ""  # why the last write failed
        self._jobs, self._preferences, self._parts, self._solving = (
            jobs,
            preferences,
            parts,
            solving,
        )
        self._file = _unnamed_project()
        self._contents = Contents(Index(), *parts)
        self._written: dict[str, tuple[object, ...]] = {}  # the parts of each record in the file
        self._refused: dict[str, Item | None] = {}  # the changes of the write that failed
        self._reading: Job | None = None
        self._is_held = False  # while the state is not whole, and must not be saved
        self._note_as_written()

    @property
    def path(self) -> Path:
        return self._file.path

    @property
    def exists(self) -> bool:
        """An unnamed one gets its file with its first content."""
        return self._file.exists

    @property
    def is_named(self) -> bool:
        return self.path.parent != _unnamed_folder()

    @property
    def recent(self) -> list[Path]:
        """The others. An unnamed one is always listed, as nothing else leads to it."""
        paths = [*map(Path, self._preferences.paths(_RECENT))]
        with suppress(OSError):
            paths += sorted(_unnamed_folder().glob(f"*{PROJECT_SUFFIX}"), reverse=True)
        return [path for path in dict.fromkeys(paths) if path != self.path]

    def clear_recent(self) -> None:
        self._preferences.set(_RECENT, [])

    def resume(self, then: Callable[[], object]) -> None:
        """Open the one that was open last, if any. ``then`` follows, whether that works or not."""
        if last := self._preferences.get("project", "").replace("\0", ""):
            self.open(Path(last), then)
        else:
            then()

    def open(self, path: Path, then: Callable[[], object] = lambda: None) -> None:
        def work(_: Progress) -> tuple[Project, Index]:
            file = Project.open(path, home())
            file.require_unclaimed()
            index = Index.of(file)
            with suppress(InputError):  # one that is read-only can still be looked at
                file.claim()
            return file, index

        def done(outcome: tuple[Project, Index]) -> None:
            if self._may_leave():
                self._begin(*outcome)
            else:
                outcome[0].close()
            then()

        if path.absolute() != self.path:
            self._jobs.start("opening", f"Opening {path.name}", work, done, then, essential=True)

    def new(self) -> None:
        if self._may_leave():
            self._begin(_unnamed_project(), Index())

    def discard(self, path: Path) -> None:
        """Delete an unnamed one and begin another, unless it has been left meanwhile."""
        self.put_away()
        if path == self.path and not self.is_named:
            self._begin(_unnamed_project(), Index())
            self._delete(path)

    def give_up_changes(self) -> None:
        """Those that could not be saved, so that the project can be left."""
        self._note_as_written()
        self._set_failure("")

    def save_as(self, path: Path) -> None:
        def work(_: Progress) -> None:
            file.move_to(path)
            file.write({})  # its sources are named from its new folder

        def done(_: None) -> None:
            if file is self._file:
                self._written = dict.fromkeys(self._written, _UNSAID)
                self._set_failure("")
                self._remember()
            if not was_named and path.absolute() != old_path:
                self._delete(old_path)
            self.update()

        file, old_path, was_named = self._file, self.path, self.is_named
        if path.absolute() != old_path or not path.exists():
            self._jobs.start(_CHANNEL, f"Saving {path.name}", work, done, essential=True)

    def relocate(self, old: str, new: str) -> None:
        """A source has moved. The project is read again, so that all in it follows."""
        if self._may_leave():
            with self._jobs.refusals():
                self._file.paths.move(old, new)
                try:
                    self._file.write({})
                finally:
                    self._file.close()
                    file = Project.open(self.path, home())
                    self._begin(file, Index.of(file))

    def forget_files(self, paths: Iterable[str]) -> None:
        """Painted masks and added images that nothing refers to any more."""
        self.read_all()
        self._file.paths.forget(paths)

    def read_all(self) -> None:
        """Wait here for what is not read yet, before a change that must reach all of it."""
        self._jobs.finish([_CHANNEL], None)

    def retry(self) -> None:
        self._refused = {}
        self.update()

    def update(self) -> None:
        """Write what has changed, or else read on."""
        if self._is_held or self._jobs.has_thread(_CHANNEL):
            return
        self._is_held = True
        self._contents.drop_idle_data()
        self._is_held = False
        changes = self._changes()
        if changes and not _are_same(changes, self._refused):
            work = partial(self._write, self._file, changes)
            self._jobs.start(_CHANNEL, "", work, partial(self._note, changes), essential=True)
        elif key := self._contents.next_key:
            self._read(key)

    def put_away(self) -> str:
        """End the work under way, and save all before returning. Gives why that failed, if so."""
        self._is_held = True
        self._solving.stop()
        self._parts[2].cancel()
        self._jobs.finish(_OF_LAST_STEPS, _PATIENCE_SECONDS)
        if self._reading is not None:
            self._reading.cancel()
        self._jobs.finish([_CHANNEL], None)
        changes = self._changes()
        if changes.keys() - {"view"} or (changes and not self.failure):
            self._note(changes, self._write(self._file, changes))
        self._is_held = False
        return self.failure if self._changes().keys() - {"view"} else ""

    def close(self) -> None:
        self._is_held = True
        self._file.close()

    def _may_leave(self) -> bool:
        if failure := self.put_away():
            self._jobs.failed.emit(f"{failure} So this project stays open; use Save project as.")
        return not failure

    def _begin(self, file: Project, index: Index) -> None:
        data, runs, comparing, history = self._parts
        self.close()
        for channel in _OF_LAST_STEPS:
            self._jobs.cancel(channel)
        runs.remove([entry.number for entry in runs.entries])
        comparing.remove(comparing.all)
        data.drop(data.recipes)
        self._file, self._contents = file, Contents(index, *self._parts)
        self._note_as_written()
        self._set_failure("")
        self._remember()
        self._is_held = False
        self.began.emit()
        history.changed.emit()
        runs.changed.emit()
        if index.faults:
            self._jobs.failed.emit(" ".join(index.faults))

    def _changes(self) -> dict[str, Item | None]:
        """None for a record that is to go."""
        items = self._contents.items()
        changes: dict[str, Item | None] = dict.fromkeys(self._written.keys() - items.keys())
        for key, item in items.items():
            if item is not None and not item.has_parts(self._written.get(key, _UNSAID)):
                changes[key] = item
        return changes

    def _note_as_written(self) -> None:
        items = self._contents.items()
        self._written = {key: item.parts if item else _UNSAID for key, item in items.items()}

    @staticmethod
    def _write(file: Project, changes: dict[str, Item | None], _: object = None) -> str:
        """Gives why it failed, if so."""
        try:
            if not file.exists:
                make_private_folder(file.path.parent)
            file.write({key: item and item.pack(file) for key, item in changes.items()})
        except InputError as error:
            return str(error)
        except OSError as error:
            return f"Cannot make the folder {file.path.parent}: {cause(error)}."
        except Exception as error:  # a fault of ours, which must not be tried again and again
            sys.excepthook(type(error), error, error.__traceback__)
            return f"Cannot write {file.path}: {cause(error)}."
        return ""

    def _note(self, changes: dict[str, Item | None], failure: str) -> None:
        self._set_failure(failure, changes)
        if failure:
            return
        for key, item in changes.items():
            self._written.pop(key, None)
            if item is not None:
                self._written[key] = item.parts
        if self._preferences.get("project", "") != str(self.path):
            self._remember()
        if not self._changes():
            self.saved.emit()

    def _set_failure(self, failure: str, refused: dict[str, Item | None] | None = None) -> None:
        self._refused = refused if failure and refused else {}
        if failure != self.failure:
            self.failure = failure
            self.changed.emit()

    def _read(self, key: str) -> None:
        def work(progress: Progress) -> Any:
            try:
                return read(file, progress)
            except InputError as error:
                return error

        def done(found: Any) -> None:
            self._is_held, was_held = True, self._is_held
            if isinstance(found, InputError):
                contents.give_up(key, str(found))
                self._jobs.failed.emit(str(found))
            else:
                self._written |= {at: item.parts for at, item in contents.keep(key, found).items()}
            self._is_held = was_held

        file, contents, read = self._file, self._contents, self._contents.reader(key)
        failed = partial(contents.give_up, key, "It could not be read.")
        title = "Reading the project"
        self._reading = self._jobs.start(_CHANNEL, title, work, done, failed, essential=True)

    def _remember(self) -> None:
        self._preferences.set("project", str(self.path) if self.exists else "")
        if self.is_named:
            self._preferences.add_recent(str(self.path), _RECENT)
        self._preferences.write()
        self.changed.emit()

    def _delete(self, path: Path) -> None:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            self._jobs.failed.emit(f"Cannot delete {path}: {cause(error)}.")


def _are_same(first: dict[str, Item | None], second: dict[str, Item | None]) -> bool:
    return first.keys() == second.keys() and all(
        other is None if item is None else other is not None and item.has_parts(other.parts)
        for item, other in ((first[key], second[key]) for key in first)
    )


def _unnamed_folder() -> Path:
    return (home() / "projects").absolute()


def _unnamed_project() -> Project:
    name = f"Untitled {datetime.now():%Y-%m-%d %H.%M} {secrets.token_hex(2)}{PROJECT_SUFFIX}"
    return Project(_unnamed_folder() / name, home())
