"""Stored labels from the tables that lie among a dataset's images, or beside it.

Nobody asked for these files, so none may hold the opening up, and no fault in one may end it.
"""

import re
from codecs import BOM_UTF8
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import filterfalse, islice
from pathlib import Path

from engine.common import InputError, cause, folded
from engine.datasets.labels.paths import role_within
from engine.datasets.labels.vocabulary import (
    DECISIVE,
    LABEL_HEADING,
    NEUTRAL_HEADING,
    heading_points,
)
from engine.datasets.limits import MAX_FILES, MAX_INCIDENTAL_BYTES
from engine.datasets.sources.listing import CLASS_SUFFIX, is_table
from engine.datasets.sources.source import Record, Source, StoredLabels
from engine.datasets.tables.columns import NotALabelTable, parse_table
from engine.datasets.tables.matching import NameIndex, match_table
from engine.datasets.tables.rows import WORKBOOK_SIGNATURES, read_table_file

# Bounds on the time, in round figures.
_MAX_TABLE_GROUPS = 12  # more are annotations, one for each image or person
_ALWAYS_PARSED_BYTES = 2**20  # a longer text is first searched for the images' names
_NAMES_SOUGHT = 32  # in such a text

_CLUSTERS_HEADING = b"path,cluster"  # of what ``nrbmf cluster`` writes, which is not the truth
_ANSWERS_HEADINGS = (b"path,label,score", b"path,truth,label,score")  # which may be written again
_LONGEST_CLASS_FILE = 1000  # bytes
_MERGED_SUFFIX = " and its like"  # ends the origin of labels that come from several tables


def with_tables(source: Source, enclosed: Sequence[str], path: Path) -> Source:
    """The source with the labels of its ``enclosed`` tables, or else of those beside ``path``."""
    class_files = [name for name in enclosed if name.lower().endswith(CLASS_SUFFIX)]
    enclosed = sorted({*enclosed}.difference(class_files), key=_likeliest_first)
    groups = list(dict.fromkeys(map(_group, enclosed)))
    tables = sorted(name for name in enclosed if _group(name) in groups[:_MAX_TABLE_GROUPS])
    found, warnings = _read_labels(source.read(tables), source) if tables else ([], [])
    found += _class_file_labels(class_files, source)

    def is_whole(labels: StoredLabels) -> bool:
        return 2 * len(labels.records) >= len(source.names)

    stored = [*filter(is_whole, found)]
    if not stored and (files := _tables_beside(path)):
        beside, _ = _read_labels(((f"../{file.name}", file) for file in files), source)
        # They may be another dataset's, so names that say who is who come first.
        stored = [
            replace(each, points=min(each.points, LABEL_HEADING), is_beside=True)
            for each in filter(is_whole, beside)
        ]
    return replace(
        source,
        stored=tuple(stored),
        partial=tuple(filterfalse(is_whole, found)),
        warnings=(*source.warnings, *warnings),
    )


def _class_file_labels(files: Sequence[str], source: Source) -> list[StoredLabels]:
    """As in WebDataset: the label of 17.jpg is the text of 17.cls."""
    labels = {}
    for name, content in source.read(files) if files else ():
        with suppress(InputError):
            if isinstance(content, Path | bytes):
                text = read_table_file(content, _LONGEST_CLASS_FILE).decode(errors="replace")
                labels[name[: -len(CLASS_SUFFIX)]] = Record(" ".join(text.split()))
    stems = {name: name.rpartition(".")[0] for name in source.names} if labels else {}
    records = {name: labels[stem] for name, stem in stems.items() if stem in labels}
    return [StoredLabels("cls", "the .cls files", DECISIVE, records)] if records else []


def _group(name: str) -> str:
    """A table's name without its folders and its train or test. Those that share it are merged."""
    return role_within(name.rpartition("/")[2])[1]


def _likeliest_first(name: str) -> tuple[int, float, str]:
    return name.count("/"), -heading_points(name.rpartition("/")[2]), name


def _tables_beside(path: Path) -> list[Path]:
    """The likeliest tables next to ``path``. A folder train/ takes no labels from test.csv."""
    role = role_within(path.name)[0]
    stem = folded(path.stem)
    files = []
    with suppress(OSError):
        files = [
            file
            for file in islice(path.parent.iterdir(), MAX_FILES)
            if is_table(file.name)
            and file.is_file()
            and file.stat().st_size <= MAX_INCIDENTAL_BYTES
            if not role or role_within(file.name)[0] in ("", role)
        ]
    files.sort(key=lambda file: (stem not in folded(file.name), _likeliest_first(file.name)))
    return files[:_MAX_TABLE_GROUPS]


def _may_name_images(data: bytes, names: Sequence[str], table: str) -> bool:
    """Whether a table is worth parsing: a long text must mention one of a sample of images.

    What is sought is each name's longest word in ASCII, which every encoding spells alike.
    """
    if len(data) < _ALWAYS_PARSED_BYTES or data.startswith(WORKBOOK_SIGNATURES):
        return True
    folder = table[: table.rfind("/") + 1]
    own = [name for name in names if name.startswith(folder)] or names
    text = data.replace(b"\0", b"").lower()
    for name in own[:: 1 + len(own) // _NAMES_SOUGHT]:
        words = re.findall(r"[a-z0-9_-]+", Path(name).stem.lower())
        if max(words, key=len, default="").lstrip("0").encode() in text:
            return True
    return False


def _read_labels(
    tables: Iterable[tuple[str, object]], source: Source
) -> tuple[list[StoredLabels], list[str]]:
    """The columns of these (name, content) that label some of the images, and warnings."""
    names = source.names
    index = NameIndex([*names, *source.stacks.values()])
    warnings = []
    columns: dict[tuple[str, str], StoredLabels] = {}  # by group and key
    for name, content in tables:
        try:
            if not isinstance(content, Path | bytes):
                raise InputError(str(content))
            data = read_table_file(content, MAX_INCIDENTAL_BYTES)
            heading = data.removeprefix(BOM_UTF8)[:100]
            if heading.startswith(_CLUSTERS_HEADING) or not _may_name_images(data, names, name):
                continue
            table = parse_table(data, name, index.has)
            found, _ = match_table(table, index, name[: name.rfind("/") + 1])
        except NotALabelTable:
            continue
        except Exception as error:
            if not name.lower().endswith(".txt"):  # most of those are notes
                warnings.append(f"{name} was not used for labels. {cause(error)}.")
            continue
        # A name such as labels.csv stands in for the heading of an only column.
        is_named = len(found) == 1 and heading_points(name) >= LABEL_HEADING
        is_answers = heading.startswith(_ANSWERS_HEADINGS)
        files = (content,) if isinstance(content, Path) and not is_answers else ()
        for column in found:
            if is_named and column.points == NEUTRAL_HEADING:
                column = replace(column, points=LABEL_HEADING)
            key = _group(name), column.key
            column = replace(column.of_pages(source.stacks), files=files)
            columns[key] = _merged(columns[key], column) if key in columns else column
    is_one_group = len({group for group, _ in columns}) == 1
    stored = [
        replace(column, key=key if is_one_group else f"{group}#{key}")
        for (group, key), column in columns.items()
    ]
    return stored, warnings


def _merged(earlier: StoredLabels, later: StoredLabels) -> StoredLabels:
    """The same column of two tables as one. Where both name an image, the earlier wins."""
    return replace(
        earlier,
        origin=earlier.origin.removesuffix(_MERGED_SUFFIX) + _MERGED_SUFFIX,
        records={**later.records, **earlier.records},
        warnings=earlier.warnings + later.warnings,
        files=earlier.files + later.files,
    )
