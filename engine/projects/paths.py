"""The files that a project names. Each is named once, so that it can move."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from engine.common import InputError, make_private_folder, write_bytes
from engine.datasets import has_gone
from engine.projects.packing import Unpacker

_KEPT_NAME = re.compile(r"(pictures|labels)/\w[\w.-]*")
_TABLE = "csv:"


class Paths:
    """Records hold a path's number in this list.

    What the window wrote into its ``kept_folder``, such as a painted mask, has no other home. So
    the project holds its content too, and puts it back there on another computer.
    """

    def __init__(self, kept_folder: Path | None) -> None:
        self.all: list[str] = []
        self._kept_folder = kept_folder
        self._kept: dict[str, tuple[str, Any]] = {}  # by path: its name there, and its bytes

    def portable(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Options, with each path as {"path": its number}."""

        def number(path: Any) -> Any:
            if not (isinstance(path, str) and Path(path).is_absolute()):
                return path  # a word, such as "demo" or "alpha"
            if path not in self.all:
                self.all.append(path)
            return {"path": self.all.index(path)}

        values = _with_paths(values, number)
        if str(labels := values.get("labels")).startswith(_TABLE):
            values["labels"] = number(str(labels).removeprefix(_TABLE))
        return values

    def located(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Undo ``portable``."""

        def path(value: Any) -> Any:
            return self.all[value["path"]] if isinstance(value, dict) else value

        values = _with_paths(values, path)
        if isinstance(values.get("labels"), dict):
            values["labels"] = _TABLE + path(values["labels"])
        return values

    def move(self, old: str, new: str) -> None:
        """Whatever lay in that folder moves along."""
        self.all = [
            str(Path(new, Path(path).relative_to(old))) if Path(path).is_relative_to(old) else path
            for path in self.all
        ]

    def forget(self, paths: Iterable[str]) -> None:
        """Their places stay, as records count by those."""
        gone = set(paths)
        self.all = ["" if path in gone else path for path in self.all]

    def record(self, folder: Path) -> list[dict[str, Any]]:
        """For a project that lies in this folder."""
        return [self._entry(path, folder) for path in self.all]

    def recall(self, record: list[dict[str, Any]], folder: Path, source: Unpacker) -> None:
        self.all = [self._found(entry, folder, source) for entry in record]

    def _entry(self, path: str, folder: Path) -> dict[str, Any]:
        entry: dict[str, Any] = {"absolute": path}
        if not path:
            return entry
        with suppress(ValueError):  # on another drive
            entry["relative"] = Path(os.path.relpath(path, folder)).as_posix()
        if self._kept_folder is not None and path not in self._kept:
            with suppress(ValueError, OSError):
                name = Path(path).relative_to(self._kept_folder).as_posix()
                if _KEPT_NAME.fullmatch(name):
                    self._kept[path] = name, np.fromfile(path, np.uint8)
        if path in self._kept:
            entry["kept"], entry["content"] = self._kept[path]
        return entry

    def _found(self, entry: dict[str, Any], folder: Path, source: Unpacker) -> str:
        path = str(entry["absolute"])
        if _KEPT_NAME.fullmatch(name := entry.get("kept", "")):
            with suppress(ValueError):  # damage costs this file alone
                content = source.array(entry["content"])
                path = self._put_back(name, content.tobytes()) or path
                self._kept[path] = name, content
            return path
        if path and not Path(path).is_absolute():
            # Written on another system, where paths look different. Only its way from the project
            # means something here.
            path = entry.get("relative", PureWindowsPath(path).name)
            return os.path.abspath(folder / path)  # noqa: PTH100
        beside = os.path.abspath(folder / entry.get("relative", path))  # noqa: PTH100
        return beside if path and has_gone(path) and not has_gone(beside) else path

    def _put_back(self, name: str, content: bytes) -> str | None:
        if self._kept_folder is None:
            return None
        file = self._kept_folder / name
        with suppress(OSError, InputError):
            if not file.exists():
                make_private_folder(file.parent)
                write_bytes(file, content)
        return str(file)


def _with_paths(values: Mapping[str, Any], change: Callable[[Any], Any]) -> dict[str, Any]:
    names = "source", "reference", "masks", "mask"
    changed = {name: change(values[name]) for name in names if name in values}
    if "added" in values:
        changed["added"] = [(change(file), label) for file, label in values["added"]]
    return {**values, **changed}
