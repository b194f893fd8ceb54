"""Sets that are published as a few files of many images each: Parquet, CIFAR's and MNIST's."""

import json
import math
import re
import struct
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from engine.common import InputError, Progress, cause, natural_key, reading_fault, reported
from engine.datasets.labels.paths import role_of
from engine.datasets.labels.vocabulary import (
    ATTRIBUTE_HEADING,
    DECISIVE,
    PERSON_HEADING,
    heading_points,
)
from engine.datasets.limits import GIB, MAX_ARRAY_BYTES, MAX_FILES
from engine.datasets.sources.source import (
    Batch,
    Reader,
    Record,
    Skipped,
    Source,
    StoredLabels,
    reader_of,
)
from engine.images import Content, Unreadable, reading

BATCH_SUFFIXES = (".parquet", ".bin", "-ubyte", "-ubyte.gz")
PICKLE_SUFFIXES = (".pkl", ".pickle", ".pkl.gz")

_CIFAR_NAME = re.compile(r"(data_batch_\d+|test_batch|train|test)\.bin")
_IDX_NAME = re.compile(r"(.*)images([-.])idx3-ubyte(\.gz)?")
_ROWS_AT_ONCE = 64  # of a Parquet file: Arrow cannot give over 2 GiB of one column at a time
_PICKLED_CIFAR_NAME = re.compile(r"data_batch_\d+|test_batch|batches\.meta|train|test|meta")
_SHARD_NAME = re.compile(r"(.*)-[0-9]+-of-([0-9]{1,9})\b")
_PICTURE_SUFFIXES = (".jpg", ".jpeg", ".png", ".bmp", ".ppm", ".pgm", ".tif", ".tiff", ".webp")
_MOST_STRAYS = 10  # other files beside the batches, such as a page's pictures; a round figure
_CLASS_COLUMNS = ("label", "labels", "fine_label", "class", "category", "target")  # best first
_SIZE_COLUMNS = ("width", "height")
_MOST_DISTINCT_SHARE = 0.9  # of the rows, in a column of classes; a round figure
_FEWEST_ROWS_TO_TELL = 8  # with fewer, each may well be of a class of its own
_CIFAR_PIXEL_BYTES = 3 * 32 * 32
# For CIFAR-10 and CIFAR-100: each label's column, the file that names its classes, and their count.
_CIFAR_KINDS = (
    [("label", "batches.meta.txt", 10)],
    [("coarse_label", "coarse_label_names.txt", 20), ("fine_label", "fine_label_names.txt", 100)],
)
CLASS_LISTS = tuple(file for kind in _CIFAR_KINDS for _, file, _ in kind)

_IMAGE_COLUMNS = ("image", "img")  # preferred, where there are several


def open_batches(
    names: Sequence[str], tables: Sequence[str], read: Reader, origin: Path, progress: Progress
) -> Source | None:
    """None if these files are not such a set. A set of pickles is refused."""
    is_alone = list(names) == [origin.name]
    batches = sorted((name for name in names if _is_batch(name, is_alone)), key=natural_key)
    pickles = [name for name in names if _is_pickle(name)]
    if len(names) - len(batches) - len(pickles) > _MOST_STRAYS:
        return None
    has_pictures = any(name.lower().endswith(_PICTURE_SUFFIXES) for name in names)
    if pickles and not batches and not has_pictures:
        raise InputError(
            f"{min(pickles)} is a Python pickle, which is never loaded as it can run code. For "
            "CIFAR, download the binary version; for other data, save the arrays with numpy.savez."
        )
    if not batches:
        return None
    lists = _class_lists(tables, read, origin if is_alone else None)
    label_files = {name: _idx_label_name(name) for name in batches}

    def batch_of(data: bytes, name: str) -> Batch:
        if name.lower().endswith(".parquet"):
            return read_parquet(data, name)
        if (labels := label_files[name]) is None:
            return read_cifar(data, name, lists)
        beside = {labels: origin.with_name(labels)} if is_alone else {}
        is_there = beside[labels].is_file() if beside else labels in names
        found = (
            _contents([labels], reader_of(beside) if beside else read, origin) if is_there else []
        )
        return read_idx(data, name, *(content for _, content in found))

    try:
        by_file = {
            name: batch_of(data, name)
            for name, data in reported(_contents(batches, read, origin), progress)
        }
    except NoImages:
        if has_pictures:  # so these are the data, and the table merely lies beside them
            return None
        raise
    used = {*by_file, *label_files.values()}
    strays = [Skipped(name, "it lies beside the batches") for name in names if name not in used]
    warnings = () if is_alone else tuple(_missing_shard_warnings(batches))
    return replace(_joined(by_file, strays, origin), warnings=warnings)


def _missing_shard_warnings(files: Sequence[str]) -> Iterator[str]:
    """A shard's name, such as train-00001-of-00003, says how many there should be."""
    series = Counter(found.groups() for found in map(_SHARD_NAME.match, files) if found)
    for (stem, total), count in series.items():
        if count < int(total):
            yield f"Only {count:,} of the {int(total):,} shards of {stem} are here."


def _is_batch(name: str, is_alone: bool) -> bool:
    file = name.rpartition("/")[2].lower()
    is_cifar = _CIFAR_NAME.fullmatch(file) or (is_alone and file.endswith(".bin"))
    return file.endswith(".parquet") or bool(is_cifar or _IDX_NAME.fullmatch(file))


def _is_pickle(name: str) -> bool:
    file = name.rpartition("/")[2].lower()
    return file.endswith(PICKLE_SUFFIXES) or bool(_PICKLED_CIFAR_NAME.fullmatch(file))


def _contents(names: Sequence[str], read: Reader, origin: Path) -> list[tuple[str, bytes]]:
    found, room = [], MAX_ARRAY_BYTES
    with closing(read(names)) as contents:
        for name, content in contents:
            try:
                room -= (
                    content.stat().st_size if isinstance(content, Path) else len(_as_bytes(content))
                )
                if room < 0:
                    raise InputError(
                        f"{origin} holds over {MAX_ARRAY_BYTES // GIB} GiB; open fewer files."
                    )
                found.append((name, _as_bytes(content)))
            except OSError as error:
                raise InputError(f"Cannot read {name}: {cause(error)}.") from error
    return sorted(found, key=lambda pair: natural_key(pair[0]))


def _as_bytes(content: Content | Unreadable) -> bytes:
    if isinstance(content, Unreadable):
        raise content
    return content.read_bytes() if isinstance(content, Path) else bytes(content)


def _class_lists(tables: Sequence[str], read: Reader, alone: Path | None) -> dict[str, list[str]]:
    """CIFAR's names of classes by file name, from among the tables or from beside a lone batch."""
    if alone is not None:
        beside = {name: alone.with_name(name) for name in CLASS_LISTS}
        tables, read = [name for name in beside if beside[name].is_file()], reader_of(beside)
    wanted = [name for name in tables if name.rpartition("/")[2] in CLASS_LISTS]
    return {
        name.rpartition("/")[2]: data.decode(errors="replace").split()
        for name, data in _contents(wanted, read, alone or Path())
    }


def _joined(by_file: dict[str, Batch], skipped: list[Skipped], origin: Path) -> Source:
    """Each image is called FILE#ROW."""
    if (count := sum(len(batch.images) for batch in by_file.values())) > MAX_FILES:
        raise InputError(
            f"{origin} holds {count:,} images, and the limit is {MAX_FILES:,}; open fewer files."
        )
    contents: dict[str, Content] = {}
    files: dict[str, str] = {}
    roles: dict[str, str] = {}
    columns: dict[str, dict[str, Record]] = defaultdict(dict)
    for file, batch in by_file.items():
        role, splits = _role(file), batch.labels.get("split")
        for row, image in enumerate(batch.images):
            name = f"{file}#{row + 1}"
            if image is None:
                skipped.append(Skipped(name, "its row holds no image"))
                continue
            contents[name], files[name] = image, file
            roles[name] = role_of(splits[row]) if splits else role
            for heading, labels in batch.labels.items():
                if heading != "split":
                    columns[heading][name] = Record(labels[row])
    if not contents:
        raise InputError(f"No row of {origin} holds an image.")
    stored = tuple(_stored_labels(columns))
    return Source(
        tuple(contents),
        reader_of(contents),
        stored,
        tuple(skipped),
        stacks=files,
        shard_roles=roles,
    )


def _role(file: str) -> str:
    """From a name such as train-00000-of-00002.parquet, test/0.parquet or data_batch_1.bin."""
    words = re.split(r"[\W_]+", file.replace("data_batch", "train").replace("t10k", "test"))
    return next(filter(None, map(role_of, reversed(words))), "")


def _stored_labels(columns: dict[str, dict[str, Record]]) -> Iterator[StoredLabels]:
    """The column with a usual name holds the classes, or else the only one that could."""
    possible = [
        heading for heading, records in columns.items() if _may_be_classes(heading, records)
    ]
    usual = next(
        (name for name in _CLASS_COLUMNS if name in columns),
        possible[0] if len(possible) == 1 else None,
    )
    for heading, records in columns.items():
        points = heading_points(heading) if heading in possible else ATTRIBUTE_HEADING
        points = max(points, DECISIVE) if heading == usual else points
        yield StoredLabels(heading, f"the column '{heading}'", points, records)


def _may_be_classes(heading: str, records: dict[str, Record]) -> bool:
    """Captions, file names and row numbers differ for every image."""
    is_repeated = len(set(records.values())) < _MOST_DISTINCT_SHARE * len(records)
    is_small = len(records) < _FEWEST_ROWS_TO_TELL
    is_headed = heading_points(heading) >= PERSON_HEADING
    return heading not in _SIZE_COLUMNS and (is_repeated or is_small or is_headed)


def read_cifar(data: bytes, name: str, class_lists: Mapping[str, list[str]]) -> Batch:
    """Each record has its labels, and then 32 x 32 planes of R, G and B.

    Classes that no list names keep their numbers.
    """
    for kind in _CIFAR_KINDS:
        if not data or len(data) % (len(kind) + _CIFAR_PIXEL_BYTES):
            continue
        records = np.frombuffer(data, np.uint8).reshape(-1, len(kind) + _CIFAR_PIXEL_BYTES)
        if any(records[:, place].max() >= count for place, (_, _, count) in enumerate(kind)):
            continue
        labels = {}
        for numbers, (column, file, _) in zip(records.T, kind, strict=False):
            classes = dict(enumerate(class_lists.get(file, [])))
            labels[column] = [classes.get(number, str(number)) for number in numbers.tolist()]
        planes = records[:, len(kind) :].reshape(-1, 3, 32, 32)
        return Batch(list(np.ascontiguousarray(planes.transpose(0, 2, 3, 1))), labels)
    raise InputError(
        f"{name} is not a whole CIFAR batch, whose records have 3,073 or 3,074 bytes and begin "
        "with their labels."
    )


def _idx_label_name(name: str) -> str | None:
    """None unless it names the images of MNIST or of a set in its format."""
    found = _IDX_NAME.fullmatch(name)
    return found and "{}labels{}idx1-ubyte{}".format(*found.groups(""))


def read_idx(data: bytes, name: str, labels: bytes | None = None) -> Batch:
    """MNIST's format: the code of bytes, the number of axes, their lengths, and the values."""

    def array(content: bytes, axes: int) -> np.ndarray:
        with reading(content, name) as file:
            code, *shape = struct.unpack(f">{1 + axes}I", file.read(4 + 4 * axes))
            values = np.frombuffer(file.read(), np.uint8)
            if code != 0x800 + axes or len(values) != math.prod(shape) or not len(values):
                raise InputError("it, or the file of its labels, is not a whole IDX file")
        return values.reshape(shape)

    images = array(data, 3)
    if labels is None:
        return Batch([*images], {})
    if len(numbers := array(labels, 1)) != len(images):
        raise InputError(f"{name} holds {len(images):,} images, but has {len(numbers):,} labels.")
    return Batch([*images], {"label": [*map(str, numbers.tolist())]})


class NoImages(InputError):
    """A Parquet file that holds something else."""


def read_parquet(data: bytes, name: str) -> Batch:
    """Every column of text, truth values or whole numbers is offered as labels."""
    try:
        import pyarrow as arrow
        from pyarrow import parquet
    except ImportError as error:
        raise InputError(
            f"Reading {name} needs pyarrow; install it with: pip install pyarrow"
        ) from error
    try:
        file = parquet.ParquetFile(arrow.BufferReader(data))
        groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
        if sum(group.total_byte_size for group in groups) > MAX_ARRAY_BYTES:
            raise InputError(f"{name} unpacks to over {MAX_ARRAY_BYTES // GIB} GiB, the limit.")
        schema = file.schema_arrow
        with_images = [field.name for field in schema if _holds_bytes(field.type)]
        if not with_images:
            raise NoImages(
                f"{name} has no column of encoded images; its columns are "
                f"{', '.join(schema.names)}."
            )
        chosen = next((each for each in _IMAGE_COLUMNS if each in with_images), with_images[0])
        headings = [field.name for field in schema if _holds_labels(field)]
        table: dict[str, list[Any]] = {column: [] for column in (chosen, *headings)}
        for rows in file.iter_batches(_ROWS_AT_ONCE, columns=[*table], use_threads=False):
            for column, cells in rows.to_pydict().items():
                table[column] += cells
    except (arrow.ArrowException, OSError) as error:
        fault = reading_fault(error, "it is damaged or not a Parquet file")
        raise InputError(f"Cannot read {name}: {fault}.") from error
    images = [cell["bytes"] if isinstance(cell, dict) else cell for cell in table[chosen]]
    return Batch(images, {each: _texts(table[each], _classes(schema, each)) for each in headings})


def _holds_bytes(kind: Any) -> bool:
    from pyarrow import types

    if types.is_struct(kind) and kind.get_field_index("bytes") >= 0:
        kind = kind.field("bytes").type
    return str(kind) in ("binary", "large_binary", "binary_view")


def _holds_labels(field: Any) -> bool:
    from pyarrow import types

    kind = field.type
    if types.is_floating(kind):  # as pandas leaves whole numbers with a gap among them
        return heading_points(field.name) >= DECISIVE
    kind = kind.value_type if types.is_dictionary(kind) else kind
    return types.is_integer(kind) or str(kind) in ("string", "large_string", "string_view", "bool")


def _classes(schema: Any, column: str) -> dict[object, str]:
    """The names that the file's metadata gives to a column's numbers. There, -1 is no label."""
    with suppress(KeyError, TypeError, ValueError):
        names = json.loads(schema.metadata[b"huggingface"])["info"]["features"][column]["names"]
        return {-1: ""} | {number: str(name) for number, name in enumerate(names)}
    return {}


def _texts(cells: list[object], classes: dict[object, str]) -> list[str]:
    def text(cell: object) -> str:
        if isinstance(cell, float):
            cell = None if math.isnan(cell) else int(cell) if cell.is_integer() else cell
        return "" if cell is None else classes.get(cell, str(cell))

    return list(map(text, cells))
