"""Methods from the files that a user names. This is the only place where such a file is run."""

import ast
import hashlib
import importlib.util
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from engine.algebra import REAL_STACKED
from engine.common import InputError, cause, user_path
from engine.factorization.contract import Method
from engine.factorization.own.factor_files import FACTOR_SUFFIXES, FACTORS, factors_method
from engine.factorization.own.fingerprint import Fingerprint, is_users_file
from engine.factorization.own.running import WorkingFolder, fault_in
from engine.factorization.own.shipping import Code
from engine.factorization.registry import METHODS, checked_method

_SPARE_NAME = "nrbmf_method_file"


def resolve_method(solver: Any) -> Method:
    """From a method, a built-in one's name, ``FILE.py:NAME`` or ``factors:FILE``.

    A method from Python gets the digest of its code as that is now.
    """
    if isinstance(solver, str) and solver.startswith(FACTORS):
        return factors_method(solver.removeprefix(FACTORS))
    if isinstance(solver, str) and names_a_file(solver):
        file, _, name = (solver, "", "") if solver.endswith(".py") else solver.rpartition(":")
        return _named(load_methods(file), name, file)
    method = checked_method(solver)
    if method.code is None or method.digest or METHODS.get(method.name) is method:
        return method
    return replace(method, digest=Fingerprint(method.code.function).digest)


def unloadable_method(spec: str, fault: InputError) -> Method:
    """One whose every run fails with the fault of its file, so that a comparison can go on."""
    name = Path(spec).name
    code = Code(partial(_refuse, str(fault)))
    return Method(name, REAL_STACKED, code, name, iterative=False, source=spec, digest="none")


def _refuse(message: str, *_: object) -> None:
    raise InputError(message)


def names_a_file(spec: str) -> bool:
    return (
        spec.startswith(FACTORS) or spec.endswith(".py") or spec.rpartition(":")[0].endswith(".py")
    )


def load_methods(file: str | Path) -> list[Method]:
    """All those that a Python file holds, read afresh; or the one that a file of factors is."""
    path = user_path(file).absolute()
    if path.suffix.lower() in FACTOR_SUFFIXES:
        return [factors_method(str(path))]
    try:
        text = path.read_bytes()
        texts = [text, *(helper.read_bytes() for helper in source_files(path)[1:])]
    except OSError as error:
        raise InputError(f"Cannot read the method's file {file}: {cause(error)}.") from error
    methods, folder = [], WorkingFolder()
    with folder.entered():
        module = _run_file(path, text)
    for name, value in vars(module).items():
        if isinstance(value, Method) and value.code and not value.is_built_in:
            value.code.folder, value.code.module = folder.path, module.__name__
            meaning = Fingerprint(value.code.function).digest
            digest = hashlib.sha256(b"\0".join([*texts, meaning.encode()])).hexdigest()[:16]
            methods.append(
                replace(value, name=name, title=name, source=f"{path}:{name}", digest=digest)
            )
    if not methods:
        raise InputError(f'{file} holds no method; put @engine.method(algebra="...") above one.')
    return methods


def source_files(path: Path) -> list[Path]:
    """The file, and those beside it that it imports, however indirectly."""
    files = [path]
    for file in files:  # the list grows meanwhile
        for name in _imported_names(file) if file.suffix == ".py" else ():
            beside = [path.with_name(f"{name}.py"), *sorted(path.with_name(name).glob("*.py"))]
            files += [each for each in beside if each.is_file() and each not in files]
    return files


def _imported_names(file: Path) -> list[str]:
    names = set()
    with suppress(OSError, SyntaxError, ValueError):  # reported when it is run
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                names.add(node.module)
    return sorted({name.partition(".")[0] for name in names} - {"engine"})


def _named(methods: list[Method], name: str, file: str) -> Method:
    """A file with only one method needs no name."""
    chosen = [method for method in methods if name in (method.name, "")]
    if len(chosen) != 1:
        lack = f"no method {name!r}" if name else "several methods"
        names = ", ".join(f"{file}:{method.name}" for method in methods)
        raise InputError(f"{file} has {lack}; choose from {names}.")
    return chosen[0]


def _run_file(path: Path, text: bytes) -> ModuleType:
    """Not by import: its cached bytecode can miss an edit within the same second."""
    module = ModuleType(_module_name(path))
    module.__file__ = str(path)
    try:
        with _importing_beside(path, module):
            exec(compile(text, str(path), "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise fault_in("The method's file cannot be loaded", error, str(path)) from error
    return module


def _module_name(path: Path) -> str:
    """The one under which the user's own scripts import it, unless a library has that name.

    Numba's cache beside the file records this name, and imports it again.
    """
    name = path.stem
    if "." in name or name.startswith("__"):
        return _SPARE_NAME
    if name in sys.modules:
        return name if _is_users(sys.modules[name]) else _SPARE_NAME
    found = importlib.util.find_spec(name)
    is_built_in = found is not None and not found.has_location and found.origin is not None
    return _SPARE_NAME if is_built_in or (found and _is_library(found.origin)) else name


def _is_library(file: str | None) -> bool:
    return file is not None and not is_users_file(file)


def _is_users(module: object) -> bool:
    return is_users_file(getattr(module, "__dict__", {}).get("__file__"))


@contextmanager
def _importing_beside(path: Path, module: ModuleType) -> Iterator[None]:
    """Let the file import its neighbours afresh, so that edits to them count."""
    folder, spared_bytecode = str(path.parent), sys.dont_write_bytecode
    neighbours = {each.relative_to(folder).with_suffix("").parts[0] for each in source_files(path)}
    neighbours.discard(path.stem)
    for name, earlier in list(sys.modules.items()):
        if name.partition(".")[0] in neighbours and _is_users(earlier):
            del sys.modules[name]
    if getattr(sys.modules.get(module.__name__), "__spec__", None) is None:  # or it was imported
        sys.modules[module.__name__] = module  # Numba, pickle and dataclasses look for it there
    sys.path.insert(0, folder)
    sys.dont_write_bytecode = True
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.dont_write_bytecode = spared_bytecode
        sys.path.remove(folder)
        if neighbours and folder not in sys.path:
            sys.path.append(folder)  # for imports within functions
