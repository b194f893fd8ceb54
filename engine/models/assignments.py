"""Options that are set by name, as in ``--set steps=50``: a method's own, or a model option."""

import ast
import re
from collections.abc import Iterable
from contextlib import suppress
from numbers import Real
from typing import Any

from engine.common import InputError
from engine.factorization import Method
from engine.models.recipe import OPTIONS, Recipe

_STAGES = Recipe.matrix, Recipe.solve, Recipe.matching
MODEL_OPTIONS = tuple(
    name for stage in _STAGES for name in vars(stage) if name not in ("method", "after", "graph")
)
_OFF = ("none", "off")
_TRUTHS = {"true": True, "yes": True, "on": True, "1": True}
_TRUTHS |= {"false": False, "no": False, "off": False, "0": False}
_VALUE = re.compile(r"""(?:\([^)]*\)|\[[^\]]*\]|'[^']*'|"[^"]*"|[^,])+""")


def parse_assignments(texts: Iterable[str]) -> dict[str, list[str]]:
    """From texts such as "steps=10,20". A comma within brackets or quotes does not separate."""
    assignments: dict[str, list[str]] = {}
    for text in texts:
        name, _, values = text.partition("=")
        words = [word.strip() for word in _VALUE.findall(values) if word.strip()]
        if not name.strip() or not words:
            raise InputError(f"An option is set as NAME=VALUE or NAME=V1,V2, not as {text!r}.")
        assignments.setdefault(name.strip().replace("-", "_"), []).extend(words)
    return assignments


def require_option(name: str, methods: Iterable[Method]) -> None:
    """Refuse a name that neither one of these methods nor the model knows."""
    known = dict.fromkeys([*(own for method in methods for own in method.defaults), *MODEL_OPTIONS])
    if name not in known:
        raise InputError(f"There is no option {name!r} to set; choose from {', '.join(known)}.")


def model_value(name: str, value: Any) -> Any:
    """The checked value of a model option, from a word or from a value."""
    if isinstance(value, str):
        try:
            value = None if value.lower() in _OFF else OPTIONS[name].read(value)
        except ValueError as error:
            kind = "whole number" if OPTIONS[name].read is int else "number"
            raise InputError(f"The option {name} needs a {kind}, not {value!r}.") from error
    return Recipe().changed(**{name: value}).values()[name]


def own_value(method: Method, name: str, value: Any) -> Any:
    """A word becomes a value of the kind of the option's default. Anything else stays as it is."""
    default = method.defaults[name]
    if not isinstance(value, str):
        return value
    if isinstance(default, bool):
        if value.lower() not in _TRUTHS:
            raise InputError(f"The option {name} needs true or false, not {value!r}.")
        return _TRUTHS[value.lower()]
    literal = _literal(value)
    if isinstance(default, str):
        return literal if isinstance(literal, str) else value
    if isinstance(default, Real) and not isinstance(literal, Real | None):
        raise InputError(f"The option {name} needs a number, not {value!r}.")
    if isinstance(default, float) and isinstance(literal, int):
        return float(literal)
    if isinstance(default, int) and isinstance(literal, float) and literal.is_integer():
        return int(literal)  # as in 1e3
    return literal


def own_word(value: Any) -> str:
    """What ``own_value`` reads as this value."""
    is_bare = (
        isinstance(value, str) and _literal(value) == value and re.fullmatch(r"[\w.-]+", value)
    )
    return value if is_bare else repr(value)


def _literal(word: str) -> Any:
    """The number, tuple or other constant that it spells; or else the word itself."""
    if word.lower() == "none":
        return None
    with suppress(ValueError, SyntaxError, TypeError):
        return ast.literal_eval(word)
    with suppress(ValueError):
        return float(word)  # such as inf
    return word
