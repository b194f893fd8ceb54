"""Declaring an option once, as a dataclass field with its default, its check and its help."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, fields
from numbers import Integral
from typing import Any, Self

from engine.common.errors import InputError, described

Check = Callable[[Any], Any]
"""Gives a value back in the one form in which it is kept, or raises ``InputError``."""


@dataclass(frozen=True)
class Option:
    default: Any  # False makes a switch, and () a flag that may be repeated
    check: Check
    help: str
    words: str = ""  # what follows the flag, such as "RANK ITERATIONS"
    read: Callable[[str], Any] = str  # one of those words
    write: Callable[[Any], str] = str
    record: Callable[[Any], Any] = lambda value: value  # as JSON holds it; ``check`` undoes that
    flag: str | None = ""  # where it is not the field's name; None for no flag
    keyword: str = ""  # in the public functions, where it is not the field's name
    remembered: bool = False  # by the window; and a copied command states even its default


def option(default: Any, check: Check, help: str, words: str = "", **how: Any) -> Any:
    return field(default=default, metadata={"option": Option(default, check, help, words, **how)})


@dataclass(frozen=True)
class Options:
    """A stage's options. Each is checked as it is set, and None stands for its default."""

    def __post_init__(self) -> None:
        for name, declared in self.declared().items():
            value = getattr(self, name)
            value = declared.default if value is None else declared.check(value)
            object.__setattr__(self, name, value)

    @classmethod
    def of(cls, **values: object) -> Self:
        """From values as a caller gave them, of whatever type: the checks decide."""
        return cls(**values)

    @classmethod
    def declared(cls) -> dict[str, Option]:
        return {each.name: each.metadata["option"] for each in fields(cls)}


@dataclass(frozen=True)
class OneOf:
    noun: str
    choices: Collection[str]

    def __call__(self, value: Any) -> str:
        if isinstance(value, str) and value in self.choices:
            return value
        if len(self.choices) == 2:
            raise InputError(f"The {self.noun} must be {' or '.join(self.choices)}, not {value!r}.")
        raise InputError(
            f"There is no {self.noun} {value!r}; choose from {', '.join(self.choices)}."
        )


@dataclass(frozen=True)
class Whole:
    noun: str
    least: int

    def __call__(self, value: Any) -> int:
        if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < self.least:
            raise InputError(
                f"The {self.noun} must be a whole number >= {self.least}, not {value!r}."
            )
        return int(value)


def are_all(values: Any, kind: Any, count: int | None = None) -> bool:
    """Whether this is a list or tuple of that kind, and of that length if one is given."""
    return (
        isinstance(values, tuple | list)
        and count in (None, len(values))
        and all(isinstance(value, kind) and not isinstance(value, bool) for value in values)
    )


def require_kind(value: object, kind: type, argument: str, maker: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"The {argument} must be what {maker} gives, not {described(value)}.")
