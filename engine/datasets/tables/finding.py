"""The label tables that lie among a dataset's images, or beside it.

Nobody asked for these files, so none may hold the opening up, and no fault in one may end it.
"""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path

from engine.common import InputError, cause, folded
from engine.datasets.labels.paths import role_within
from engine.datasets.labels.vocabulary import LABEL_HEADING, NEUTRAL_HEADING, heading_points
from engine.datasets.limits import MAX_FILES, MAX_INCIDENTAL_BYTES
from engine.datasets.sources.listing import is_table
from engine.datasets.sources.source import Source, StoredLabels
from engine.datasets.tables.columns import NotALabelTable, parse_table
from engine.datasets.tables.matching import NameIndex, match_table
from engine.datasets.tables.rows import WORKBOOK_MARKS, read_table_file

_MOST_KINDS = 12  # more are annotations, one for each image or person
_MOST_BYTES_BESIDE = 2**25
_QUICKLY_PARSED_BYTES = 2**20
_SOUGHT_IMAGES = 32
_ET_CETERA = " and its like"


def with_tables(source: Source, enclosed: Sequence[str], path: Path) -> Source:
    """Tables that differ only in folder or in train and test, as metadata.csv may, are one."""
    kinds = list(dict.fromkeys(map(_kind, sorted(enclosed, key=_likeliest_first))))[:_MOST_KINDS]
    tables = [name for name in enclosed if _kind(name) in kinds]
    stored, warnings = _labels(source.read(tables), source.names) if tables else ([], [])
    if not stored and (beside := _beside(path)):
        # They may be another dataset's, so names that say who is who come first.
        stored = [
            replace(each, points=min(each.points, LABEL_HEADING), is_beside=True)
            for each in _labels(((f"../{file.name}", file) for file in beside), source.names)[0]
        ]
    return replace(source, stored=tuple(stored), warnings=(*source.warnings, *warnings))


def _kind(name: str) -> str:
    return role_within(name.rpartition("/")[2])[1]


def _likeliest_first(name: str) -> tuple[int, float, str]:
    return name.count("/"), -heading_points(name.rpartition("/")[2]), name


def _beside(path: Path) -> list[Path]:
    """Opened by itself, train/ takes no labels from test.csv."""
    files, role, stem = [], role_within(path.name)[0], folded(path.stem)
    with suppress(OSError):
        files = [
            file
            for file in islice(path.parent.iterdir(), MAX_FILES)
            if is_table(file.name) and file.is_file() and file.stat().st_size < _MOST_BYTES_BESIDE
            if not role or role_within(file.name)[0] in ("", role)
        ]
    files.sort(key=lambda file: (stem not in folded(file.name), _likeliest_first(file.name)))
    return files[:_MOST_KINDS]


def _may_name_images(data: bytes, names: Sequence[str], table: str) -> bool:
    """A long text is parsed only if it holds the name of one in a sample of the images.

    What is sought is each name's longest word in ASCII, which every encoding spells alike.
    """
    if len(data) < _QUICKLY_PARSED_BYTES or data.startswith(WORKBOOK_MARKS):
        return True
    folder = table[: table.rfind("/") + 1]
    own = [name for name in names if name.startswith(folder)] or names
    text = data.replace(b"\0", b"").lower()
    for name in own[:: 1 + len(own) // _SOUGHT_IMAGES]:
        words = re.findall(r"[a-z0-9_-]+", Path(name).stem.lower())
        if max(words, key=len, default="").lstrip("0").encode() in text:
            return True
    return False


def _labels(
    tables: Iterable[tuple[str, object]], names: Sequence[str]
) -> tuple[list[StoredLabels], list[str]]:
    index, warnings = NameIndex(names), []
    columns: dict[tuple[str, str], StoredLabels] = {}
    for name, content in tables:
        try:
            if not isinstance(content, Path | bytes):
                raise InputError(str(content))
            data = read_table_file(content, MAX_INCIDENTAL_BYTES)
            if not _may_name_images(data, names, name):
                continue
            table = parse_table(data, name, index.has)
            found, _ = match_table(table, index, name[: name.rfind("/") + 1])
        except NotALabelTable:
            continue
        except Exception as error:
            if not name.lower().endswith(".txt"):  # most of those are notes
                warnings.append(f"{name} was not used for labels. {cause(error)}.")
            continue
        for each in found:
            if (
                each.points == NEUTRAL_HEADING
                and len(found) == 1
                and heading_points(name) >= LABEL_HEADING
            ):
                each = replace(each, points=LABEL_HEADING)
            earlier = columns.setdefault(key := (_kind(name), each.key), each)
            if earlier is not each:
                columns[key] = replace(
                    earlier,
                    origin=earlier.origin.removesuffix(_ET_CETERA) + _ET_CETERA,
                    records={**each.records, **earlier.records},
                    warnings=earlier.warnings + each.warnings,
                )
    is_alone = len({kind for kind, _ in columns}) == 1
    stored = [
        replace(each, key=key if is_alone else f"{kind}#{key}")
        for (kind, key), each in columns.items()
    ]
    if few := [
        each.origin
        for each in stored
        if 2 * len(each.records) < len(names) and each.points >= LABEL_HEADING
    ]:
        warnings.append(
            f"{few[0]} labels under half of the images; to use it, give the rule csv:FILE."
        )
    return [each for each in stored if 2 * len(each.records) >= len(names)], warnings
