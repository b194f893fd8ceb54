"""A digest of a function and of all the user's code and values that it refers to.

It looks at the objects in memory, so it also serves a function that was typed into a notebook, and
it follows an edit to a helper or to a global constant. Installed libraries count by name only.
"""

import hashlib
import pickle
import sys
import sysconfig
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_LIBRARY_FOLDERS = (Path(sysconfig.get_path("stdlib")), Path(__file__).parents[2])
_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, slice)


def is_users_file(name: str | None) -> bool:
    """Whether code of this origin is neither Python's, an installed library's, nor the engine's."""
    if not name or name.startswith("<frozen"):
        return False
    path = Path(name)
    is_installed = bool({"site-packages", "dist-packages"}.intersection(path.parts))
    return not is_installed and not any(map(path.is_relative_to, _LIBRARY_FOLDERS))


class Fingerprint:
    """``digest`` changes with the function's meaning. ``modules`` are the user's that it uses."""

    def __init__(self, function: Any) -> None:
        self.modules: set[str] = set()
        self._hash = hashlib.sha256()
        self._seen: dict[int, object] = {}
        if isinstance(function, FunctionType):
            self._add_function(function)  # whoever wrote it
        else:
            self._add(function)
        self.digest = self._hash.hexdigest()[:16]

    def _write(self, *parts: object) -> None:
        self._hash.update(repr(parts).encode(errors="backslashreplace"))

    def _add(self, value: Any) -> None:
        if isinstance(value, _PLAIN):
            self._write(value)
        elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
            self._write(value.dtype.str, value.shape)
            self._hash.update(value.tobytes())
        elif isinstance(value, set | frozenset):
            self._write(sorted(map(repr, value)))
        elif isinstance(value, tuple):
            self._add_all(value)
        elif id(value) not in self._seen:
            self._seen[id(value)] = value  # kept, so that its id is not used again
            self._add_object(value)

    def _add_all(self, values: Any) -> None:
        self._write(len(values))
        for value in values:
            self._add(value)

    def _add_object(self, value: Any) -> None:
        if isinstance(value, list):
            self._add_all(value)
        elif isinstance(value, dict):
            self._add_all(list(value.items()))
        elif isinstance(value, CodeType):
            self._write(value.co_code, value.co_names)
            self._add_all(value.co_consts)
        elif isinstance(value, ModuleType):
            self._add_module(value)
        elif isinstance(value, FunctionType) and is_users_file(value.__code__.co_filename):
            self._add_function(value)
        elif isinstance(value, partial):
            self._add((value.func, value.args, value.keywords))
        elif inner := _wrapped_function(value):
            self._add((inner, getattr(value, "chosen", None)))
        elif isinstance(value, type):
            self._add_class(value)
        else:
            self._add_instance(value)

    def _add_function(self, function: FunctionType) -> None:
        self._seen[id(function)] = function
        if is_users_file(function.__code__.co_filename):
            self.modules.add(function.__module__)
        self._add((function.__code__, function.__defaults__, function.__kwdefaults__))
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # not yet assigned
                self._add(cell.cell_contents)
        for name in sorted(_names_in(function.__code__) & function.__globals__.keys()):
            self._add(function.__globals__[name])

    def _add_module(self, module: ModuleType) -> None:
        self._write(module.__name__)
        if is_users_file(getattr(module, "__file__", None)):
            self.modules.add(module.__name__)
            self._add_all([item for item in vars(module).items() if not item[0].startswith("__")])

    def _add_class(self, kind: type) -> None:
        self._write(kind.__qualname__)
        if is_users_file(getattr(sys.modules.get(kind.__module__), "__file__", None)):
            self.modules.add(kind.__module__)
        functions = (_wrapped_function(each) or each for each in vars(kind).values())
        own = [
            each
            for each in functions
            if isinstance(each, FunctionType) and is_users_file(each.__code__.co_filename)
        ]
        constants = [each for each in vars(kind).items() if isinstance(each[1], int | float)]
        self._add((*own, *constants, *kind.__bases__))

    def _add_instance(self, value: Any) -> None:
        self._add(type(value))
        if name := getattr(value, "__qualname__", None):  # a library's function
            self._write(name)
        elif getattr(value, "__dict__", None):
            self._add(vars(value))
        else:
            with suppress(Exception):  # such as a lock, which says nothing of the result
                self._hash.update(pickle.dumps(value))


def _wrapped_function(value: Any) -> Any:
    """The function inside a method, a numba kernel, a property or a decorated function."""
    with suppress(Exception):
        for attribute in ("py_func", "__wrapped__", "__func__", "fget"):
            if isinstance(inner := getattr(value, attribute, None), FunctionType):
                return inner
        return value.code.function
    return None


def _names_in(code: CodeType) -> set[str]:
    nested = (_names_in(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*nested)
