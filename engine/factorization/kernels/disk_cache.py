"""Compiled kernels on disk, one file each, named by all that decided its code.

numba's own cache writes an index before the code that it points to, and watches only a kernel's own
source file. It also imports all that numba can compile, which takes a third of a second. Replacing
it needs numba's private interface, so ``compiling`` does without this module if that has changed.
"""

import hashlib
import pickle
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from engine.common import write_bytes

_CHECKSUM_BYTES = 32


class KernelCache(FunctionCache):
    """Whatever goes wrong with its files costs a compilation and nothing else."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):  # absent, damaged, or not for this numba
            path = self._path(signature, context.codegen())
            content = path.read_bytes()
            checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if checksum == _checksum(path, code):
                rtsys.initialize(context)
                return self._impl.rebuild(context, pickle.loads(code))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):  # such as a full disk
            if self._impl.check_cachable(compiled):
                self._impl.locator.ensure_cache_path()
                path, code = (
                    self._path(signature, compiled.codegen),
                    dumps(self._impl.reduce(compiled)),
                )
                write_bytes(path, _checksum(path, code) + code)
                for other in path.parent.glob("*.kernel"):
                    if not other.name.startswith(_source_digest()):
                        other.unlink()

    def _path(self, signature: Any, codegen: Any) -> Path:
        decisive = (
            self._impl.filename_base,
            numba.__version__,
            codegen.magic_tuple(),
            str(signature),
        )
        digest = hashlib.sha256(repr(decisive).encode()).hexdigest()[:16]
        return Path(self.cache_path, f"{_source_digest()}-{digest}.kernel")


@cache
def _source_digest() -> str:
    """Of every file in this package, since a kernel holds the code of all that it calls."""
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return hashlib.sha256(b"\0".join(sources)).hexdigest()[:12]


def _checksum(path: Path, code: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + code).digest()
