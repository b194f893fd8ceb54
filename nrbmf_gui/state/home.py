"""Where the application keeps its own files, and the settings that it remembers there."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import platformdirs

from engine.common import InputError, atomic_write

_T = TypeVar("_T")
_RECENT_ITEMS = 10


def home() -> Path:
    return Path(os.environ.get("NRBMF_HOME") or platformdirs.user_data_dir("nrbmf-studio", False))


class Preferences:
    """A JSON object. A missing or damaged entry means its default, and unknown ones are kept."""

    def __init__(self) -> None:
        self._path = home() / "settings.json"
        self._values: dict[str, Any] = {}
        with suppress(OSError, ValueError, RecursionError):
            stored = json.loads(self._path.read_bytes())
            self._values = stored if isinstance(stored, dict) else {}

    def get(self, key: str, default: _T) -> _T:
        value = self._values.get(key)
        return value if type(value) is type(default) else default

    def set(self, key: str, value: object) -> None:
        self._values[key] = value

    @property
    def recent(self) -> list[str]:
        stored: list[object] = self.get("recent", [])
        return [path for path in stored if isinstance(path, str)]

    def add_recent(self, path: str) -> None:
        self.set("recent", list(dict.fromkeys([path, *self.recent]))[:_RECENT_ITEMS])
        self.write()  # so that it survives a kill

    def write(self) -> None:
        with suppress(OSError, InputError):  # a read-only home must not get in the way
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with atomic_write(self._path) as file:
                file.write(json.dumps(self._values, indent=2).encode())
