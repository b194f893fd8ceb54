"""A Parquet file with a column of encoded images, as Hugging Face's datasets are published."""

import json
import math
from contextlib import suppress
from typing import Any

from engine.common import InputError, reading_fault
from engine.datasets.labels.vocabulary import DECISIVE, heading_points
from engine.datasets.limits import GIB, MAX_ARRAY_BYTES
from engine.datasets.sources.source import Batch

_IMAGE_COLUMNS = ("image", "img")  # preferred, where there are several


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
        table = file.read([chosen, *headings], use_threads=False).to_pydict()
    except (arrow.ArrowException, OSError) as error:
        fault = reading_fault(error, "it is damaged or not a Parquet file")
        raise InputError(f"Cannot read {name}: {fault}.") from error
    images = [cell["bytes"] if isinstance(cell, dict) else cell for cell in table[chosen]]
    return Batch(images, {each: _texts(table[each], _classes(schema, each)) for each in headings})


def _holds_bytes(kind: Any) -> bool:
    from pyarrow import types

    if types.is_struct(kind) and kind.get_field_index("bytes") >= 0:
        kind = kind.field("bytes").type
    return types.is_binary(kind) or types.is_large_binary(kind)


def _holds_labels(field: Any) -> bool:
    from pyarrow import types

    kind = field.type
    if types.is_floating(kind):  # as pandas leaves whole numbers with a gap among them
        return heading_points(field.name) >= DECISIVE
    tests = types.is_integer, types.is_string, types.is_large_string, types.is_boolean
    return any(test(kind.value_type if types.is_dictionary(kind) else kind) for test in tests)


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
