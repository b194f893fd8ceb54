"""The variables of a .mat, .npz, .npy or HDF5 file. Nothing is unpickled."""

import math
import struct
import warnings
import zipfile
import zlib
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import numpy as np

from engine.common import Array, InputError, free_memory, reading_fault
from engine.datasets.labels.vocabulary import LABEL_HEADING, heading_points
from engine.datasets.limits import GIB, MAX_ARRAY_BYTES

_OBJECT = "a MATLAB object, such as a string or a table; convert it with cellstr or double"
_PICKLED = "pickled objects, which are never loaded; save it as an array of numbers or of str"
_ELSEWHERE = "a link to other data, which is never followed"
_V5_HEADER_BYTES = 128  # fixed by the MAT-file format
_V5_COMPRESSED = 15  # that format's type miCOMPRESSED
_SMALL_ARRAY_VALUES = 2**16  # the free memory is not looked up for an HDF5 array of so few

Parts = dict[tuple[int, ...], Array]
"""A variable's arrays, by their place in its cells or structs. A plain one has the place ()."""


@dataclass
class Variables:
    """A file's arrays by name, shaped as their writer shows them, less the axes of length 1."""

    parts: dict[str, Parts] = field(default_factory=lambda: defaultdict(dict))
    unread: dict[str, str] = field(default_factory=dict)  # what each holds instead
    max_bytes: int = MAX_ARRAY_BYTES

    def require_room(self, where: object, needed: int) -> None:
        for limit, whose in ((self.max_bytes, "the limit"), (free_memory(), "the free memory")):
            if needed > limit:
                raise InputError(
                    f"The arrays in {where} need {needed / GIB:.1f} GiB, and {whose} is "
                    f"{limit / GIB:.1f} GiB; save them as uint8, or save fewer images."
                )

    def add(self, name: str, value: Any, place: tuple[int, ...] = ()) -> None:
        """Store a value. A struct's fields become NAME.FIELD, and cells become parts."""
        if hasattr(value, "toarray"):
            self.require_room(name, math.prod(value.shape) * value.dtype.itemsize)
            value = value.toarray()
        if type(value).__name__ in ("MatlabOpaque", "MatlabObject", "MatlabFunction"):
            self.unread[name] = _OBJECT
        elif (value := np.asarray(value)).dtype.names:
            for each in value.dtype.names:
                self.add(f"{name}.{each}", value[each], place)
        elif value.dtype.hasobject:
            for index, cell in np.ndenumerate(value.squeeze()):
                if cell is not None:
                    self.add(name, cell, place + index)
        else:
            self.parts[name][place] = value.squeeze()


def read_variables(path: Path, max_bytes: int | None = None) -> Variables:
    """All the variables of a file. Raises ``InputError`` if it is damaged or too large."""
    variables = Variables(max_bytes=max_bytes or MAX_ARRAY_BYTES)
    suffix = path.suffix.lower()
    try:
        with path.open("rb") as file:
            head = file.read(_V5_HEADER_BYTES)
            if suffix == ".npy":
                _read_npy(file, path, path.stem, variables)
            elif suffix == ".npz":
                _read_npz(path, variables)
            elif b"MATLAB 7.3" in head or b"HDF" in head[:4] or suffix != ".mat":
                _read_hdf5(path, variables, is_matlab=suffix == ".mat" or b"MATLAB" in head)
            else:
                variables.require_room(path, _v5_unpacked_bytes(file, head))
                _read_v5(path, variables)
    except InputError:
        raise
    except Exception as error:  # the three libraries raise all kinds
        fault = reading_fault(error, f"it is damaged or not a {path.suffix} file")
        raise InputError(f"Cannot read {path}: {fault}.") from error
    return variables


def _read_npz(path: Path, variables: Variables) -> None:
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        variables.require_room(path, sum(member.file_size for member in members))
        for member in members:
            with archive.open(member) as file:
                _read_npy(file, path, member.filename.removesuffix(".npy"), variables)


def _read_npy(file: IO[bytes], path: Path, name: str, variables: Variables) -> None:
    npy = np.lib.format
    file.seek(0)
    is_first_version = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject and heading_points(name) >= LABEL_HEADING:
        raise InputError(f"'{name}' in {path} holds {_PICKLED}.")
    if dtype.hasobject:
        variables.unread[name] = _PICKLED
    else:
        variables.require_room(path, math.prod(shape) * dtype.itemsize)
        file.seek(0)
        variables.add(name, npy.read_array(file, allow_pickle=False))


def _v5_unpacked_bytes(file: IO[bytes], head: bytes) -> int:
    """The size of a MAT-file's variables, from the unpacked length that each begins with."""
    if head[-2:] not in (b"IM", b"MI"):  # version 4 compresses nothing
        return file.seek(0, 2)
    tag = struct.Struct("<II" if head.endswith(b"IM") else ">II")
    total = 0
    while len(start := file.read(tag.size)) == tag.size:
        kind, length = tag.unpack(start)
        end = file.tell() + length
        if kind == _V5_COMPRESSED:
            length = tag.unpack(zlib.decompressobj().decompress(file.read(4096), tag.size))[1]
        total += length
        file.seek(end)
    return total


def _read_v5(path: Path, variables: Variables) -> None:
    from scipy.io import loadmat

    with warnings.catch_warnings(action="ignore"):  # of objects, which may all be called None
        found = loadmat(path)
    for name, value in found.items():
        if not name.startswith("__"):
            variables.add("a variable" if name == "None" else name, value)


def _read_hdf5(path: Path, variables: Variables, is_matlab: bool) -> None:
    """Add every dataset of the file. Its path of groups becomes a name with dots."""
    import h5py

    needed = 0

    def add(name: str, node: Any, place: tuple[int, ...]) -> None:
        nonlocal needed
        if node.attrs.get("MATLAB_object_decode"):
            variables.unread[name.lstrip(".")] = _OBJECT
        elif isinstance(node, h5py.Group):
            for key in (key for key in node if not (is_matlab and key.startswith("#"))):
                if isinstance(node.get(key, getlink=True), h5py.HardLink):
                    add(f"{name}.{key}", node[key], place)
                else:
                    variables.unread[f"{name}.{key}".lstrip(".")] = _ELSEWHERE
        elif not isinstance(node, h5py.Dataset):  # the name of a type
            return
        elif node.external or node.is_virtual:
            variables.unread[name.lstrip(".")] = _ELSEWHERE
        elif node.attrs.get("MATLAB_empty") or node.shape is None:
            variables.add(name.lstrip("."), np.empty(0), place)
        else:
            needed += node.size * node.dtype.itemsize
            if node.size > _SMALL_ARRAY_VALUES or needed > variables.max_bytes:
                variables.require_room(path, needed)
            values = np.asarray(node[()])
            values = values.T if is_matlab else values  # HDF5 lists MATLAB's axes backwards
            if h5py.check_string_dtype(node.dtype):
                values = values.astype(bytes)
            if h5py.check_ref_dtype(values.dtype):
                for index, cell in np.ndenumerate(values.squeeze()):
                    add(name, node.file[cell], place + index)
                return
            if node.attrs.get("MATLAB_class") in (b"char", "char"):
                rows = (row.astype("<u2").tobytes().decode("utf-16-le") for row in values)
                values = np.array(list(rows))
            variables.add(name.lstrip("."), values, place)

    with h5py.File(path, "r") as file:
        add("", file, ())


def read_arrays(path: Path) -> dict[str, Array]:
    """The plain arrays of a file by name, less their axes of length 1."""
    return {name: parts[()] for name, parts in read_variables(path).parts.items() if () in parts}
