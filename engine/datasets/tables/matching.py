"""The images that a table's rows name, and the labels that its columns give them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from engine.common import InputError, counted, folded, some
from engine.datasets.labels.paths import role_of, role_within
from engine.datasets.sources.source import Record, Skipped, StoredLabels
from engine.datasets.tables.columns import NotALabelTable, Row, Table


class NameIndex:
    """Looks up image names as a table may spell them.

    It forgives letter case, backslashes, a missing extension or zeros, and folders on one side.
    """

    def __init__(self, names: Iterable[str]) -> None:
        self._exact = set(names)
        self._by_path: dict[str, list[str]] = defaultdict(list)
        self._endings: dict[str, list[str]] = defaultdict(list)
        for name in sorted(self._exact):
            key = _normalised(name)
            self._by_path[key].append(name)
            for ending in _endings(key):
                self._endings[ending].append(name)
                stem, dot, extension = ending.rpartition(".")
                if dot and not {"/", "#"} & set(extension):  # "#" marks a page of a stack
                    self._endings[stem].append(name)
                    if stem.isdecimal() and (bare := stem.lstrip("0") or "0") != stem:
                        self._endings[bare].append(name)

    def has(self, cell: str) -> bool:
        return bool(self.find(cell))

    def find(self, cell: str, folder: str = "") -> list[str]:
        """Every image that ``cell`` may mean. Those in the table's own folder come first."""
        if folder + cell in self._exact:
            return [folder + cell]
        found = self._find(cell)
        return [name for name in found if name.startswith(folder)] or found

    def _find(self, cell: str) -> list[str]:
        key = _normalised(cell)
        if found := self._by_path.get(key) or self._endings.get(key):
            return found
        return next((self._by_path[end] for end in _endings(key) if end in self._by_path), [])


def match_table(
    table: Table, index: NameIndex, folder: str = ""
) -> tuple[list[StoredLabels], list[Skipped]]:
    """Each column's labels by image name, and the rows that name no image."""
    matched: dict[str, Row] = {}
    missing = []
    role = role_within(table.origin.rpartition("/")[2])[0]
    for row in table.rows:
        found = index.find(row.file, folder)
        if len(found) > 1 and role:  # train.csv means the images in train/
            found = [name for name in found if role in map(role_of, name.split("/"))] or found
        if len(found) > 1:
            raise InputError(
                f"Line {row.line} of {table.origin}: {row.file!r} could be {some(found)}; "
                "give its whole path."
            )
        if not found:
            reason = f"line {row.line} of {table.origin} names it, but there is no such image"
            missing.append(Skipped(row.file or "(no file name)", reason))
            continue
        earlier = matched.setdefault(found[0], row)
        if _record(earlier, 0) != _record(row, 0):
            raise InputError(
                f"Lines {earlier.line} and {row.line} of {table.origin} disagree about "
                f"{found[0]}; keep one of them."
            )
    if not matched:
        raise NotALabelTable(
            f"No row of {table.origin} names an image that is there; line {table.rows[0].line} "
            f"names {table.rows[0].file!r}."
        )
    warnings = table.warnings
    if missing:
        files = some([entry.path for entry in missing])
        warnings += (f"No image for {counted(len(missing), 'row')} of {table.origin}: {files}.",)
    stored = []
    for place, (key, points) in enumerate(table.columns.items()):
        origin = f"{table.origin}, column {key}" if len(table.columns) > 1 else table.origin
        records = {name: _record(row, place, role) for name, row in matched.items()}
        stored.append(StoredLabels(key, origin, points, records, warnings))
    return stored, missing


def _record(row: Row, column: int, role: str = "") -> Record:
    return Record(row.people[column], row.condition, row.role or role)


def _normalised(path: str) -> str:
    parts = folded(path).replace("\\", "/").split("/")
    return "/".join(part for part in parts if part not in ("", "."))


def _endings(key: str) -> Iterator[str]:
    """The path, and what is left as each leading folder is dropped: a/b/c, b/c, c."""
    while key:
        yield key
        key = key.partition("/")[2]
