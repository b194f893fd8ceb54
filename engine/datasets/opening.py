"""Telling what kind of source a path is, and listing it."""

import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from engine.common import InputError, Progress, cause, natural_key, some
from engine.datasets.options import DEMO
from engine.datasets.sources.archives import list_tar, list_zip
from engine.datasets.sources.arrays import open_arrays
from engine.datasets.sources.folders import file_reader, list_folder
from engine.datasets.sources.listing import (
    ARRAY_SUFFIXES,
    PACKED_SUFFIXES,
    TABLE_SUFFIXES,
    TAR_SUFFIXES,
    ZIP_SUFFIXES,
    Listing,
)
from engine.datasets.sources.matching import NameIndex
from engine.datasets.sources.source import Reader, Record, Source, StoredLabels, array_reader
from engine.datasets.sources.tables import NotALabelTable, match_table, parse_table, read_table

_MAX_TABLES = 8  # more are annotations, one for each image or person


def open_source(source: str, progress: Progress) -> Source:
    if source == DEMO:
        return _demo(progress)
    path = Path(source)
    try:
        path.stat()
    except FileNotFoundError as error:
        raise InputError(f"{source} does not exist; check the path.") from error
    except OSError as error:
        raise InputError(f"Cannot open {source}: {cause(error)}.") from error
    if path.is_dir():
        listing = list_folder(path, progress)
        return _from_listing(listing, file_reader(listing.images | listing.tables))
    name = path.name.lower() if path.is_file() else ""
    if name.endswith(ZIP_SUFFIXES):
        return _from_listing(*list_zip(path, progress))
    if name.endswith(TAR_SUFFIXES):
        return _from_listing(*list_tar(path, progress))
    if name.endswith(ARRAY_SUFFIXES):
        return open_arrays(path, progress)
    if name.endswith(TABLE_SUFFIXES):
        return _from_table(path, progress)
    raise InputError(
        f"{source} is not a dataset; open a folder of images, or a .zip, .tar(.gz), .mat, .npz "
        "or .csv file."
    )


def _from_listing(listing: Listing[Any], read: Reader) -> Source:
    if not listing.images:
        raise InputError(_without_images(listing))
    source = Source(
        tuple(sorted(listing.images, key=natural_key)), read, skipped=tuple(listing.skipped)
    )
    if 0 < len(listing.tables) <= _MAX_TABLES:
        return _with_enclosed_labels(source, sorted(listing.tables))
    return source


def _without_images(listing: Listing[Any]) -> str:
    packed = [path for path, _ in listing.skipped if path.lower().endswith(PACKED_SUFFIXES)]
    if others := sorted([*packed, *listing.tables]):
        first = "" if Path(listing.origin).is_dir() else "unpack it and "
        which = "that file" if len(others) == 1 else "one of those files"
        return f"{listing.origin} holds no images, only {some(others)}; {first}open {which} itself."
    return f"{listing.origin} holds no images; choose the folder that has the faces in it."


def _with_enclosed_labels(source: Source, tables: list[str]) -> Source:
    """Use the one CSV beside the images that has file and person headings and covers most."""
    index = NameIndex(source.names)
    usable, warnings = [], []
    for name, content in source.read(tables):
        try:
            if isinstance(content, InputError):
                raise content
            if isinstance(content, Path):
                table = read_table(content, index.has)
            else:
                table = parse_table(bytes(content), name, index.has)
            if table.has_header:
                usable.append(match_table(table, index)[0])
            elif index.has(table.rows[0].file):
                warnings.append(f"{name} may hold labels; to use them, give the rule csv:FILE.")
        except NotALabelTable:
            continue
        except InputError as error:
            warnings.append(f"{name} was not used for labels. {error}")
    if len(usable) == 1 and 2 * len(usable[0].records) >= len(source.names):
        return replace(source, stored=usable[0])
    if usable:
        origins = some([stored.origin for stored in usable])
        warnings = [
            f"No single table labels these images; to use {origins}, give the rule csv:FILE."
        ]
    return replace(source, warnings=tuple(warnings))


def _from_table(path: Path, progress: Progress) -> Source:
    """The images that a CSV names, relative to its own folder."""

    def located(cell: str) -> Path:
        return path.parent / cell.replace("\\", "/")

    def exists(cell: str) -> bool:
        return os.path.isfile(located(cell))  # noqa: PTH113 (never raises)

    table = read_table(path, exists)
    paths = {}
    rows: list[Any] = []
    for row in table.rows:
        progress(len(rows), 0)
        if exists(row.file):
            name = _relative_name(located(row.file), path.parent)
            paths[name] = located(row.file)
            row = row._replace(file=name)
        rows.append(row)
    if any(row.file not in paths for row in rows):  # another letter case, or a subfolder
        with suppress(InputError):  # too large a folder to search; those rows are reported missing
            paths = list_folder(path.parent, progress).images | paths
    stored, missing = match_table(table._replace(rows=rows), NameIndex(paths))
    names = tuple(sorted(stored.records, key=natural_key))
    return Source(names, file_reader(paths), stored, tuple(missing))


def _relative_name(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()


def _demo(progress: Progress) -> Source:
    from engine.demo import demo_faces

    faces = demo_faces(progress=progress)
    records = dict(zip(faces.names, map(Record, faces.labels, faces.conditions), strict=True))
    return Source(
        tuple(sorted(faces.names, key=natural_key)),
        array_reader(faces.names, faces.images),
        StoredLabels("the synthetic demo", records),
    )
