"""Objects as JSON and arrays, and back by their type annotations. Nothing in that can run.

A dataclass becomes an object of its fields, and a named tuple a list. So the names of those fields
and the order of those tuples are part of the format: add only at the end, and with a default.
"""

import json
import math
import weakref
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np

from engine.common import Array, allocate, slices
from engine.projects.database import Blobs, Database, Packed, digest_of

_CHUNK_BYTES = 2**20  # of an array; an edit to one image stores one chunk anew
_MOST_JSON_BYTES = 2**30
_MOST_ARRAY_BYTES = 64 * 2**30


class Packer:
    """It remembers the digests of what it has packed, for as long as that lives."""

    def __init__(self) -> None:
        self._known: dict[int, Any] = {}

    def pack(self, value: Any) -> Packed:
        blobs: Blobs = {}
        # In small pieces, as one long call would hold up the window.
        text = "".join(json.JSONEncoder().iterencode(self._plain(value, blobs)))
        content = zlib.compress(text.encode(), 1)
        return Packed(digest := digest_of(content), blobs | {digest: content})

    def once(self, owner: object, value: Callable[[], Any]) -> Packed:
        """Of a value that follows from an ``owner`` that never changes. It must not hold that."""
        return self._remembered(owner, lambda: self.pack(value()))

    def _remembered(self, owner: object, make: Callable[[], Any]) -> Any:
        if id(owner) not in self._known:
            self._known[id(owner)] = make()
            weakref.finalize(owner, self._known.pop, id(owner), None).atexit = False
        return self._known[id(owner)]

    def _plain(self, value: Any, blobs: Blobs) -> Any:
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, Packed):
            blobs.update(value.blobs)
            return value.digest
        if isinstance(value, tuple | list):
            return [self._plain(each, blobs) for each in value]
        if isinstance(value, np.ndarray):
            return self._array(value, blobs)
        if isinstance(value, np.generic):
            return self._plain(value.item(), blobs)
        if isinstance(value, complex):
            return [value.real, value.imag]
        if isinstance(value, bytes):
            return value.hex()
        if is_dataclass(value):
            value = {each.name: getattr(value, each.name) for each in fields(value)}
        return {key: self._plain(each, blobs) for key, each in value.items()}

    def _array(self, array: Array, blobs: Blobs) -> dict[str, Any]:
        content = np.ascontiguousarray(array).reshape(-1).view(np.uint8).data
        chunks = [content[part] for part in slices(len(content), _CHUNK_BYTES)]
        digests = self._remembered(array, lambda: [*map(digest_of, chunks)])
        blobs.update(zip(digests, chunks, strict=True))
        return {"dtype": array.dtype.str, "shape": array.shape, "chunks": digests}


class Unpacker:
    """What is wrong with the content is raised as one of ``MALFORMED``."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def record(self, digest: str) -> Any:
        (content,) = self._database.blobs([digest])
        return json.loads(zlib.decompressobj().decompress(content, _MOST_JSON_BYTES))

    def array(self, record: Mapping[str, Any]) -> Array:
        dtype, shape = np.dtype(record["dtype"]), tuple(record["shape"])
        size = math.prod(shape) * dtype.itemsize
        if dtype.kind not in "buif" or not 0 <= size <= _MOST_ARRAY_BYTES:
            raise ValueError("an array is not one of numbers, or is too large")
        parts = slices(size, _CHUNK_BYTES)
        if len(parts) != len(record["chunks"]):
            raise ValueError("an array is not as long as its shape says")
        content = allocate([size], np.uint8)
        for part, chunk in zip(parts, self._database.blobs(record["chunks"]), strict=True):
            content[part] = np.frombuffer(chunk, np.uint8)
        return content.view(dtype).reshape(shape)

    def typed(self, kind: Any, plain: Any) -> Any:
        """The object of this type that was packed."""
        return _reader(kind)(plain, self)


MALFORMED = (
    ValueError,
    TypeError,
    KeyError,
    IndexError,
    AttributeError,
    RecursionError,
    zlib.error,
)

_Reader = Callable[[Any, Unpacker], Any]


@cache
def _reader(kind: Any) -> _Reader:
    origin, arguments = get_origin(kind) or kind, get_args(kind)
    if origin in (Union, UnionType):
        (only,) = (_reader(each) for each in arguments if each is not NoneType)
        return lambda plain, source: None if plain is None else only(plain, source)
    if origin is np.ndarray or kind == Array:
        return lambda plain, source: source.array(plain)
    if origin in (dict, Mapping):
        of_value = _reader(arguments[1])
        return lambda plain, source: {key: of_value(each, source) for key, each in plain.items()}
    if origin is Sequence or (origin is tuple and arguments[-1] is Ellipsis):
        of_item = _reader(arguments[0])
        return lambda plain, source: tuple(of_item(each, source) for each in plain)
    if origin is tuple:
        return _row_reader(lambda *items: items, arguments)
    if is_dataclass(kind):
        return _fields_reader(kind)
    if issubclass(kind, tuple):
        return _row_reader(kind, tuple(get_type_hints(kind).values()))
    if kind is complex:
        return lambda plain, _: complex(*plain)
    if kind is bytes:
        return lambda plain, _: bytes.fromhex(plain)
    return lambda plain, _: kind(plain)


def _row_reader(make: Callable[..., Any], kinds: tuple[Any, ...]) -> _Reader:
    readers = [*map(_reader, kinds)]
    return lambda plain, source: make(
        *[read(each, source) for read, each in zip(readers, plain, strict=False)]
    )


def _fields_reader(kind: Any) -> _Reader:
    """A key that is absent means its default, and one that is unknown is passed over."""
    hints = get_type_hints(kind)
    readers = {each.name: _reader(hints[each.name]) for each in fields(kind)}
    return lambda plain, source: kind(
        **{name: read(plain[name], source) for name, read in readers.items() if name in plain}
    )
