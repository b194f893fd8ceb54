"""The variables of a .mat, .npz or .npy file. Nothing is unpickled."""

import math
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np

from engine.common import InputError, cause
from engine.datasets.limits import GIB, MAX_ARRAY_BYTES

_MATLAB_BYTES = {"uint8": 1, "int8": 1, "logical": 1, "uint16": 2, "int16": 2, "single": 4}


def read_variables(path: Path) -> dict[str, np.ndarray]:
    """Arrays of numbers or of text, shaped as the program that wrote them shows them."""
    try:
        suffix = path.suffix.lower()
        if suffix == ".npz":
            return _read_npz(path)
        with path.open("rb") as file:
            if suffix == ".npy":
                return {path.stem: _read_npy(file, path, path.stem)}
            head = file.read(128)
        return _read_hdf5(path) if b"MATLAB 7.3" in head or b"HDF" in head[:4] else _read_v5(path)
    except InputError:
        raise
    except Exception as error:  # the three libraries raise all kinds
        raise InputError(
            f"Cannot read {path}: it is damaged or not a {path.suffix} file ({cause(error)})."
        ) from error


def _check_bytes(path: Path, needed: int) -> None:
    if needed > MAX_ARRAY_BYTES:
        raise InputError(
            f"The arrays in {path} need {needed / GIB:.1f} GiB, and the limit is "
            f"{MAX_ARRAY_BYTES // GIB} GiB; save them as uint8, or save fewer images."
        )


def _read_npz(path: Path) -> dict[str, np.ndarray]:
    variables = {}
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        _check_bytes(path, sum(member.file_size for member in members))
        for member in members:
            name = member.filename.removesuffix(".npy")
            with archive.open(member) as file:
                variables[name] = _read_npy(file, path, name)
    return variables


def _read_npy(file: IO[bytes], path: Path, name: str) -> np.ndarray:
    npy = np.lib.format
    is_first_version = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise InputError(
            f"'{name}' in {path} holds pickled objects, which are never loaded; save it as an "
            "array of numbers or of str."
        )
    _check_bytes(path, math.prod(shape) * dtype.itemsize)
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


def _read_v5(path: Path) -> dict[str, np.ndarray]:
    from scipy.io import loadmat, whosmat

    listed = whosmat(path)
    _check_bytes(
        path, sum(math.prod(shape) * _MATLAB_BYTES.get(kind, 8) for _, shape, kind in listed)
    )
    variables: dict[str, np.ndarray] = {}

    def add(name: str, value: Any) -> None:
        if name.startswith("__") or not isinstance(value, np.ndarray):
            return
        if value.dtype.names and value.size == 1:
            for field in value.dtype.names:
                add(f"{name}.{field}", value.flat[0][field])
        elif value.dtype.hasobject:
            variables[name] = _from_cells(list(value.flat))
        else:
            variables[name] = value

    for name, value in loadmat(path).items():
        add(name, value)
    return variables


def _read_hdf5(path: Path) -> dict[str, np.ndarray]:
    import h5py

    needed = 0

    def read(node: Any) -> np.ndarray:
        nonlocal needed
        if not isinstance(node, h5py.Dataset) or node.external or node.is_virtual:
            return np.empty(0)  # data that lives in other files is not followed
        if node.attrs.get("MATLAB_empty"):
            return np.empty(0)
        needed += node.size * node.dtype.itemsize
        _check_bytes(path, needed)
        values = np.asarray(node[()]).T  # HDF5 lists MATLAB's axes backwards
        if node.attrs.get("MATLAB_class") in (b"char", "char"):
            return np.array([row.astype("<u2").tobytes().decode("utf-16-le") for row in values])
        return values

    with h5py.File(path, "r") as file:
        names: list[str] = []
        file.visit(names.append)  # visits no links
        variables = {name.replace("/", "."): read(file[name]) for name in names if name[0] != "#"}
        for name, values in variables.items():
            if h5py.check_ref_dtype(values.dtype):
                variables[name] = _from_cells([read(file[cell]) for cell in values.flat])
    return variables


def _from_cells(cells: list[Any]) -> np.ndarray:
    """A cell array of labels as a vector, or of equal images as a stack; otherwise empty."""
    arrays = [np.asarray(cell) for cell in cells]
    if not arrays or any(array.dtype.hasobject for array in arrays):
        return np.empty(0)
    if all(array.size <= 1 for array in arrays):
        return np.array([array.item() if array.size else "" for array in arrays])
    if len({array.shape for array in arrays}) == 1:
        return np.stack(arrays, axis=-1)
    return np.empty(0)
