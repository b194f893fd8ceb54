"""The built-in methods by name, and any method as the plain record that files hold."""

import importlib
import pkgutil
from dataclasses import replace
from typing import Any

from engine.algebra import ALGEBRAS, REDUCED_BIQUATERNION
from engine.common import InputError, OneOf, described
from engine.factorization import methods
from engine.factorization.contract import Method, plain_options


def _discovered() -> dict[str, Method]:
    """Every method that a file in ``methods`` declares."""
    found: set[Method] = set()
    for file in pkgutil.iter_modules(methods.__path__):
        module = importlib.import_module(f"{methods.__name__}.{file.name}")
        found.update(value for value in vars(module).values() if isinstance(value, Method))
    return {each.name: each for each in sorted(found, key=lambda each: (each.place, each.name))}


METHODS = _discovered()
DATASET_METHODS = {
    name: method for name, method in METHODS.items() if method.in_all or method.is_control
}


PATCHES = Method(
    "patches",
    REDUCED_BIQUATERNION,
    None,
    "Patches",
    "NRBMF of groups of similar patches, which fills and denoises a picture.",
    keywords=frozenset(["mask"]),
    is_built_in=True,
    dtype="float32",
    has_layers=False,
)
INTERPOLATION = replace(
    PATCHES,
    name="interpolation",
    title="Interpolation",
    summary="The control for a fill: a weighted mean of the known pixels nearby.",
    iterative=False,
    is_control=True,
)
PICTURE_METHODS = METHODS | {each.name: each for each in (PATCHES, INTERPOLATION)}


def checked_method(value: Any) -> Method:
    """From a method, a built-in one's name, or a ``method_record``. It never loads a file."""
    if isinstance(value, Method):
        return value
    if isinstance(value, dict):
        return _from_record(value)
    if callable(value):
        name = getattr(value, "__name__", described(value))
        raise InputError(f'{name} is not a method yet; put @engine.method(algebra="...") above it.')
    if isinstance(value, str) and value in PICTURE_METHODS:
        return PICTURE_METHODS[value]
    return METHODS[OneOf("method", METHODS)(value)]


def method_record(method: Method) -> str | dict[str, Any]:
    """What JSON can hold of it: a built-in one's name, or else all but its code."""
    if PICTURE_METHODS.get(method.name) == method:
        return method.name
    return {
        "name": method.name,
        "algebra": method.algebra.name,
        "options": plain_options(method.options),
        "chosen": list(method.chosen),
        "iterative": method.iterative,
        "masks": method.takes("mask"),
        "supervised": method.takes("labels"),
        "source": method.source,
        "digest": method.digest,
    }


def _from_record(record: dict[str, Any]) -> Method:
    try:
        options = dict(record["options"])
        taken = {"mask": record["masks"], "labels": record.get("supervised")}
        return Method(
            name=str(record["name"]),
            algebra=ALGEBRAS[record["algebra"]],
            code=None,
            title=str(record["name"]),
            iterative=bool(record["iterative"]),
            keywords=frozenset(name for name, is_taken in taken.items() if is_taken),
            defaults=options,
            chosen={name: options[name] for name in record["chosen"]},
            source=str(record["source"]),
            digest=str(record["digest"]),
        )
    except (KeyError, TypeError, ValueError) as error:
        raise InputError("The record of its method is incomplete.") from error
