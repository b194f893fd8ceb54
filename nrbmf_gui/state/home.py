"""Where the application keeps its own files, and the settings that it remembers there."""

import hashlib
import io
import json
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import platformdirs
from PIL import Image

from engine.common import Array, InputError, make_folder, make_private_folder, write_bytes
from engine.models import DatasetRecipe

_T = TypeVar("_T")
_RECENT_ITEMS = 10
_REMEMBERED = [name for name, declared in DatasetRecipe.declared().items() if declared.remembered]


def home() -> Path:
    return Path(os.environ.get("NRBMF_HOME") or platformdirs.user_data_dir("nrbmf-studio", False))


def log_file() -> Path:
    return home() / "nrbmf-studio.log"


def png_of(pixels: Array) -> bytes:
    Image.fromarray(pixels).save(content := io.BytesIO(), "PNG")
    return content.getvalue()


def keep_picture(content: bytes, name: str = "") -> Path:
    """A file for a PNG that has none, such as a pasted one, so that a command can name it."""
    make_private_folder(folder := home() / "pictures")
    stem = "-".join([*re.findall(r"\w+", name[:40]), hashlib.sha256(content).hexdigest()[:12]])
    write_bytes(path := folder / f"{stem}.png", content)
    return path


def _int_for_qt(digits: str) -> int | None:
    return int(digits) if len(digits) < 12 and abs(int(digits)) < 2**31 else None


def _if_plain(value: object) -> object:
    """A method of the user's own is not remembered: its file runs only when it is picked."""
    return None if isinstance(value, dict) else value


class Preferences:
    """A JSON object. A missing or damaged entry means its default, and unknown ones are kept."""

    def __init__(self) -> None:
        self._path = home() / "settings.json"
        self._values: dict[str, Any] = {}
        with suppress(OSError, ValueError, RecursionError):
            stored = json.loads(self._path.read_bytes(), parse_int=_int_for_qt)
            self._values = stored if isinstance(stored, dict) else {}

    def get(self, key: str, default: _T) -> _T:
        value = self._values.get(key)
        return value if type(value) is type(default) else default

    def set(self, key: str, value: object) -> None:
        self._values[key] = value

    @property
    def recent(self) -> list[str]:
        """Datasets, pictures and model files."""
        return self.paths("recent")

    def paths(self, key: str) -> list[str]:
        stored: list[object] = self.get(key, [])
        return [path for path in stored if isinstance(path, str) and "\0" not in path]

    @property
    def choices(self) -> tuple[DatasetRecipe, bool]:
        """For the next solve, and whether it is to start from the selected run."""
        stored = {"matcher": self._values.get("matcher")} | self.get("choices", {})
        recipe = DatasetRecipe()
        for name in _REMEMBERED:
            with suppress(InputError):
                recipe = recipe.changed(**{name: _if_plain(stored.get(name))})
        return recipe, stored.get("warm") is True

    def set_choices(self, recipe: DatasetRecipe, warm: bool) -> None:
        record = recipe.record()
        self.set(
            "choices", {name: _if_plain(record[name]) for name in _REMEMBERED} | {"warm": warm}
        )

    def add_recent(self, path: str, key: str = "recent") -> None:
        self.set(key, list(dict.fromkeys([path, *self.paths(key)]))[:_RECENT_ITEMS])
        self.write()  # so that it survives a kill

    def write(self) -> None:
        with suppress(InputError):  # a read-only home must not get in the way
            make_folder(self._path.parent)
            write_bytes(self._path, json.dumps(self._values, indent=2).encode())
