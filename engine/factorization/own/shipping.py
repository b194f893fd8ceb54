"""A method's function, in a form that can be sent to a worker which has none of the user's files.

Only pickles between running processes carry code. No file that the program writes does.
"""

import inspect
import io
import marshal
import pickle
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, lru_cache
from types import CodeType, ModuleType
from typing import Any

from engine.common import InputError, cause
from engine.factorization.own.fingerprint import Fingerprint, is_users_file

_registry_lock = threading.Lock()  # cloudpickle's list of modules is process-wide
_CACHED: Any = type(cache(len))


class Code:
    """Pickled, it holds the user's functions by value, and those of libraries by name."""

    def __init__(self, function: Callable[..., Any] | None, packed: bytes | str = b"") -> None:
        """In place of the function, its pickle or the reason why it has none."""
        self._packed = packed
        self.module: str | None = None  # the name of its file, if it was loaded from one
        self.folder: str | None = None  # to which that file changed as it was loaded
        if function is not None:
            self.function = function

    @cached_property
    def function(self) -> Callable[..., Any]:
        """Unpacked only when it is to run, so that a failure is that run's alone."""
        try:
            if isinstance(self._packed, str):
                raise pickle.PicklingError(self._packed)
            if self.module is not None:  # or Numba would cache a kernel under a false name
                sys.modules.setdefault(self.module, ModuleType(self.module))
            return pickle.loads(self._packed)
        except Exception as error:
            raise InputError(f"The method cannot be sent to a worker: {cause(error)}.") from error

    def __reduce__(self) -> tuple[Any, ...]:
        packed = self._packed or _pack(self.function)
        return Code, (None, packed), {"module": self.module, "folder": self.folder}


def _pack(function: Callable[..., Any]) -> bytes | str:
    import cloudpickle

    class Packer(cloudpickle.Pickler):
        def reducer_override(self, value: Any) -> Any:
            """A method that calls another, or itself, takes that along in the same pickle."""
            if isinstance(value, Code):
                return Code, (value.function,)
            if isinstance(value, CodeType):  # cloudpickle drops the file's name, which faults need
                return marshal.loads, (marshal.dumps(value),)
            if isinstance(value, _CACHED) and is_users_file(_file_of(value.__wrapped__)):
                return _cached, (value.__wrapped__, value.cache_parameters())  # not by its name
            return super().reducer_override(value)

    names = Fingerprint(function).modules - {"__main__"}
    with _registry_lock:
        names -= cloudpickle.list_registry_pickle_by_value()
        modules = [sys.modules[name] for name in names if name in sys.modules]
        try:
            for module in modules:
                cloudpickle.register_pickle_by_value(module)
            Packer(content := io.BytesIO()).dump(function)
            return content.getvalue()
        except Exception as error:
            return cause(error)
        finally:
            for module in modules:
                with suppress(ValueError):
                    cloudpickle.unregister_pickle_by_value(module)


def _file_of(function: Any) -> str | None:
    return getattr(getattr(inspect.unwrap(function), "__code__", None), "co_filename", None)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Callable[..., Any]:
    return lru_cache(**parameters)(function)
