"""The methods on offer: the built-in ones, and those from files that the user has picked.

A file is run only when it is picked, or reloaded on request. None is remembered for another start.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from engine.common import Progress, file_stamp
from engine.factorization import DATASET_METHODS, Method, load_methods, plain_options, source_files
from nrbmf_gui.state.jobs import Jobs

_WATCH_MS = 700


@dataclass
class _PickedFile:
    methods: list[Method]
    stamps: dict[Path, str]  # of it and of what it imports from beside it, as they were read

    @property
    def is_edited(self) -> bool:
        return any(path.exists() and file_stamp(path) != old for path, old in self.stamps.items())


class Methods(QObject):
    changed = Signal()  # the methods or their options
    added = Signal(object)  # the first method of a file that was just picked
    edits_changed = Signal()

    def __init__(self, parent: QObject, jobs: Jobs) -> None:
        super().__init__(parent)
        self.edited: list[Path] = []  # the picked files that have changed since they were read
        self._jobs = jobs
        self._files: dict[Path, _PickedFile] = {}
        self._loads = count()
        self._watch = QTimer(self, interval=_WATCH_MS)
        self._watch.timeout.connect(self._look_for_edits)

    @property
    def own(self) -> list[Method]:
        return [method for file in self._files.values() for method in file.methods]

    @property
    def by_spec(self) -> dict[str, Method]:
        """All of them, by what names each through any edit."""
        return DATASET_METHODS | {method.spec: method for method in self.own}

    def add(self, path: Path) -> None:
        self._load(path.absolute(), is_picked=True)

    def reload_edited(self) -> None:
        for path in self.edited:
            self._load(path, is_picked=False)

    def set_options(self, method: Method, options: Mapping[str, Any]) -> None:
        for file in self._files.values():
            file.methods = [
                each.with_options(options) if each.spec == method.spec else each
                for each in file.methods
            ]
        self.changed.emit()

    def _load(self, path: Path, is_picked: bool) -> None:
        def work(_: Progress) -> _PickedFile:
            stamps = {file: file_stamp(file) for file in source_files(path)}
            return _PickedFile(load_methods(path), stamps)

        def done(file: _PickedFile) -> None:
            file.methods = [self._with_earlier_options(method) for method in file.methods]
            self._files[path] = file
            self._watch.start()
            self._look_for_edits()
            self.changed.emit()
            if is_picked:
                self.added.emit(file.methods[0])

        # A channel of its own, so that a file which never finishes holds up no other.
        self._jobs.start(f"method {next(self._loads)}", f"Loading {path.name}", work, done)

    def _with_earlier_options(self, method: Method) -> Method:
        """What was set in the window stays, unless the edit has changed that option's default."""
        if (old := self.by_spec.get(method.spec)) is None:
            return method
        before, after = plain_options(old.defaults), plain_options(method.defaults)
        kept = [name for name in old.chosen if name in after and after[name] == before[name]]
        return method.with_options({name: old.chosen[name] for name in kept})

    def _look_for_edits(self) -> None:
        edited = [path for path, file in self._files.items() if file.is_edited]
        if edited != self.edited:
            self.edited = edited
            self.edits_changed.emit()
