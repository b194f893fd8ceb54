"""Files that stand for another: compressed by gzip, bzip2 or xz, or a pointer of Git LFS."""

import importlib
import io
import re
from typing import BinaryIO

from engine.common.errors import InputError

MAX_FILE_BYTES = 2**29
LFS_POINTER = "it is only a Git LFS pointer; install Git LFS and run: git lfs pull"
_LFS_MARK = b"version https://git-lfs."
_MODULES = {b"\x1f\x8b\x08": "gzip", b"BZh": "bz2", b"\xfd7z": "lzma"}
_SUFFIX = re.compile(r"\.(gz|bz2|xz)$", re.I)


def unwrapped_name(name: str) -> str:
    return _SUFFIX.sub("", name)


def is_lfs_pointer(file: BinaryIO) -> bool:
    """Whether this is what a clone holds in a file's place when Git LFS was not installed."""
    head = file.read(len(_LFS_MARK))
    file.seek(0)
    return head == _LFS_MARK


def unwrapped(file: BinaryIO, most_bytes: int = MAX_FILE_BYTES) -> BinaryIO:
    """The file itself, or else its content, whatever its name."""
    if is_lfs_pointer(file):
        raise InputError(LFS_POINTER)
    module = _MODULES.get(file.read(3))
    file.seek(0)
    if module is None:
        return file
    content = io.BytesIO()
    with importlib.import_module(module).open(file) as packed:
        while block := packed.read(2**20):
            if content.write(block) and content.tell() > most_bytes:
                raise InputError(f"it unpacks to more than {most_bytes // 2**20} MiB, the limit")
    content.seek(0)
    return content
