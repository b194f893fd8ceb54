"""Single files that are compressed by gzip, bzip2 or xz."""

import importlib
import io
import re
from typing import BinaryIO

from engine.common.errors import InputError

MAX_FILE_BYTES = 2**29
_MODULES = {b"\x1f\x8b\x08": "gzip", b"BZh": "bz2", b"\xfd7z": "lzma"}
_SUFFIX = re.compile(r"\.(gz|bz2|xz)$", re.I)


def unwrapped_name(name: str) -> str:
    return _SUFFIX.sub("", name)


def unwrapped(file: BinaryIO) -> BinaryIO:
    """The file itself, or else its content, whatever its name."""
    module = _MODULES.get(file.read(3))
    file.seek(0)
    if module is None:
        return file
    content = io.BytesIO()
    with importlib.import_module(module).open(file) as packed:
        while block := packed.read(2**20):
            if content.write(block) and content.tell() > MAX_FILE_BYTES:
                raise InputError(
                    f"it unpacks to more than {MAX_FILE_BYTES // 2**20} MiB, the limit"
                )
    content.seek(0)
    return content
