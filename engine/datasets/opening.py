"""The ``Source`` for a path, whichever kind of folder, archive, array file or table it is."""

import os
import stat
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

from engine.common import (
    LFS_POINTER,
    InputError,
    Progress,
    cause,
    file_stamp,
    is_lfs_pointer,
    natural_key,
    printable,
    require_spared,
    some,
)
from engine.datasets.arrays.files import read_variables
from engine.datasets.arrays.layout import AUTO
from engine.datasets.arrays.opening import open_arrays
from engine.datasets.arrays.pixel_tables import pixel_variables
from engine.datasets.labels.vocabulary import DECISIVE
from engine.datasets.options import DEMO, DEMO_PICTURE, DEMOS, IN_MEMORY
from engine.datasets.sources.archives import list_tar, list_zip
from engine.datasets.sources.batches import BATCH_SUFFIXES, PICKLE_SUFFIXES, open_batches
from engine.datasets.sources.listing import (
    ARRAY_SUFFIXES,
    PACKED_SUFFIXES,
    TAR_SUFFIXES,
    ZIP_SUFFIXES,
    Listing,
    is_table,
    list_folder,
)
from engine.datasets.sources.pages import count_pages, is_tiff, with_pages
from engine.datasets.sources.source import Reader, Record, Source, StoredLabels, reader_of
from engine.datasets.tables.columns import NotALabelTable, parse_table
from engine.datasets.tables.finding import with_tables
from engine.datasets.tables.matching import NameIndex, match_table
from engine.datasets.tables.rows import read_table_file, table_rows

_ONE_PICTURE = "For a single picture, use nrbmf picture."


def open_source(source: str, progress: Progress, layout: str = AUTO) -> Source:
    """The listing of a path or of the demo, with no image file decoded yet."""
    if source == DEMO_PICTURE:
        raise InputError(f"{source} is not a dataset. {_ONE_PICTURE}")
    if source in DEMOS:
        return _demo(source, progress)
    if source == IN_MEMORY:
        raise InputError("These images were given in Python, so there is no file to read again.")
    path = Path(source)
    stamp = file_stamp(path)  # before the file is read, in case it is rewritten meanwhile
    listed = _list_path(path, progress, layout)
    tables = (file for labels in (*listed.stored, *listed.partial) for file in labels.files)
    require_spared(chain(tables, listed.files.values()))
    return replace(listed, file_stamp=stamp)


def _list_path(path: Path, progress: Progress, layout: str) -> Source:
    try:
        if stat.S_ISREG(path.stat().st_mode):
            with path.open("rb") as file:
                if is_lfs_pointer(file):
                    raise InputError(f"Cannot open {path}: {LFS_POINTER}.")
    except FileNotFoundError as error:
        raise InputError(f"{path} does not exist; check the path.") from error
    except OSError as error:
        raise InputError(f"Cannot open {path}: {cause(error)}.") from error
    if path.is_dir():
        listing = list_folder(path, progress)
        source = _from_listing(listing, reader_of(listing.images | listing.tables), progress)
        return replace(source, files=listing.images)

    name = path.name.lower() if path.is_file() else ""
    if name.endswith(ZIP_SUFFIXES):
        return _from_listing(*list_zip(path, progress), progress)
    if name.endswith(TAR_SUFFIXES):
        return _from_listing(*list_tar(path, progress), progress)
    progress(0, 0)
    alone = printable(path.name)
    if path.is_file() and (
        batches := open_batches([alone], [], reader_of({alone: path}), path, progress)
    ):
        return batches
    if name.endswith(ARRAY_SUFFIXES):
        return open_arrays(read_variables(path), path, layout, progress)
    if is_table(name):
        data = read_table_file(path)
        if pixels := pixel_variables(table_rows(data, path.name, lambda _: False)[0], path.name):
            return open_arrays(pixels, path, layout, progress)
        return with_pages(_from_table(data, path, progress), progress)
    if _is_tiff_stack(path):
        stack = printable(path.name)
        pages = with_pages(Source((stack,), reader_of({stack: path})), progress)
        return with_tables(pages, [], path)
    raise InputError(
        f"{path} is not a dataset; open a folder of images, a TIFF stack, or a .zip, .tar(.gz), "
        ".mat, .npz, .h5, .parquet, .csv or .xlsx file. "
        f"{_ONE_PICTURE}"
    )


def is_dataset(path: str) -> bool:
    """Whether a path is of a kind that holds many images."""
    is_packed = path.lower().endswith(
        PACKED_SUFFIXES + BATCH_SUFFIXES + PICKLE_SUFFIXES
    ) or is_table(path)
    return os.path.isdir(path) or is_packed or _is_tiff_stack(Path(path))  # noqa: PTH112 (never raises)


def _is_tiff_stack(path: Path) -> bool:
    return is_tiff(path.name) and count_pages(path, path.name) > 1


def _from_listing(listing: Listing[Any], read: Reader, progress: Progress) -> Source:
    if batches := open_batches(
        [*listing.images], [*listing.tables], read, Path(listing.origin), progress
    ):
        return batches
    if not listing.images:
        raise InputError(_no_images_message(listing))
    names = tuple(sorted(listing.images, key=natural_key))
    source = Source(names, read, (), tuple(listing.skipped), tuple(listing.warnings))
    return with_tables(with_pages(source, progress), sorted(listing.tables), Path(listing.origin))


def _no_images_message(listing: Listing[Any]) -> str:
    packed = [path for path, _ in listing.skipped if path.lower().endswith(PACKED_SUFFIXES)]
    if others := sorted([*packed, *(name for name in listing.tables if not name.endswith(".txt"))]):
        first = "" if Path(listing.origin).is_dir() else "unpack it and "
        which = "that file" if len(others) == 1 else "one of those files"
        return f"{listing.origin} holds no images, only {some(others)}; {first}open {which} itself."
    if listing.skipped:
        return "{} holds no readable image ({}: {}).".format(listing.origin, *listing.skipped[0])
    return f"{listing.origin} holds no images; choose the folder that has the images in it."


def _from_table(data: bytes, path: Path, progress: Progress) -> Source:
    """The images that a table names, relative to its own folder."""

    def located(cell: str) -> Path:
        return path.parent / cell.replace("\\", "/")

    def exists(cell: str) -> bool:
        return os.path.isfile(located(cell))  # noqa: PTH113 (never raises)

    @cache
    def entries(folder: Path) -> dict[str, str]:
        with suppress(OSError):
            names = [entry.name for entry in folder.iterdir()]
            return {name.casefold(): name for name in names} | {name: name for name in names}
        return {}

    def spelt_as_on_disk(name: str) -> str:
        """Windows and macOS find a file in any letter case, but its name has only one."""
        parts: list[str] = []
        for part in name.split("/"):
            known = entries(path.parent.joinpath(*parts))
            parts.append(known.get(part) or known.get(part.casefold(), part))
        return "/".join(parts)

    @cache
    def files_nearby() -> dict[str, str]:
        with suppress(InputError):  # too large a folder to search; those rows are reported missing
            return list_folder(path.parent, progress).images
        return {}

    try:
        table = parse_table(data, path.name, exists)
    except NotALabelTable:  # its cells may lack their folder and extension
        table = parse_table(data, path.name, NameIndex(files_nearby()).has)
    paths = {}
    rows: list[Any] = []
    for row in table.rows:
        progress(len(rows), 0)
        if exists(row.file):
            name = spelt_as_on_disk(_relative_name(located(row.file), path.parent))
            paths[name] = str(located(row.file))
            row = row._replace(file=name)
        rows.append(row)
    if any(row.file not in paths for row in rows):  # another letter case, or a subfolder
        paths = files_nearby() | paths
    stored, missing = match_table(table._replace(rows=rows), NameIndex(paths))
    names = tuple(sorted(stored[0].records, key=natural_key))
    return Source(names, reader_of(paths), tuple(stored), tuple(missing), files=paths)


def _relative_name(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()


def _demo(name: str, progress: Progress) -> Source:
    from engine.demo import demo_faces, demo_objects

    faces = demo_faces(progress) if name == DEMO else demo_objects()
    records = dict(zip(faces.names, map(Record, faces.labels, faces.conditions), strict=True))
    return Source(
        tuple(sorted(faces.names, key=natural_key)),
        reader_of(dict(zip(faces.names, faces.images, strict=True))),
        (StoredLabels("person", "the synthetic demo", DECISIVE, records),),
    )
