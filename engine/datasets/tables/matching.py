"""Finding the image that a table's cell names."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from engine.common import folded


class NameIndex:
    """Forgives letter case, backslashes, a missing extension, and leading folders on one side."""

    def __init__(self, names: Iterable[str]) -> None:
        self._exact = set(names)
        self._whole: dict[str, list[str]] = defaultdict(list)
        self._endings: dict[str, list[str]] = defaultdict(list)
        for name in sorted(self._exact):
            key = _key(name)
            self._whole[key].append(name)
            for ending in _endings(key):
                self._endings[ending].append(name)
                stem, dot, extension = ending.rpartition(".")
                if dot and "/" not in extension:
                    self._endings[stem].append(name)

    def has(self, cell: str) -> bool:
        return bool(self.find(cell))

    def find(self, cell: str) -> list[str]:
        """Every image that ``cell`` may mean."""
        if cell in self._exact:
            return [cell]
        key = _key(cell)
        if found := self._whole.get(key) or self._endings.get(key):
            return found
        return next((self._whole[end] for end in _endings(key) if end in self._whole), [])


def _key(path: str) -> str:
    parts = folded(path).replace("\\", "/").split("/")
    return "/".join(part for part in parts if part not in ("", "."))


def _endings(key: str) -> Iterator[str]:
    """a/b/c, b/c, c."""
    while key:
        yield key
        key = key.partition("/")[2]
