"""Declaring an option once, as a dataclass field with its default, its check and its help."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any, Self

from engine.common.errors import InputError, described

Check = Callable[[Any], Any]
"""Gives a value back in the one form in which it is kept, or raises ``InputError``."""


@dataclass(frozen=True)
class Option:
    """All that the command, the window, titles, comparisons and files know of an option."""

    default: Any  # False makes a switch, and () a flag that may be repeated
    check: Check
    help: str  # for --help, and for its control's tooltip
    words: str = ""  # what follows the flag, such as "RANK ITERATIONS"
    read: Callable[[str], Any] = str  # one of those words
    write: Callable[[Any], str] = str
    record: Callable[[Any], Any] = lambda value: value  # as JSON holds it; ``check`` undoes that
    flag: str | None = ""  # where it is not the field's name; None for no flag
    keyword: str = ""  # in the public functions, where it is not the field's name
    remembered: bool = False  # by the window; and a copied command states even its default
    follows_seed: bool = False  # it draws something, by --seed unless it is given itself
    varies: bool = True  # whether --set may name it
    usual: tuple[Any, ...] = ()  # the values that the window offers, if it is not ``OneOf`` some

    # The rest is for the options of a solve.
    label: str = ""  # of its control in the side bar; with none, it gets no control
    suggested: Any = None  # what its control offers when it is switched on
    neutral: Any = None  # a value that does no more than the default does
    phrase: Callable[[Any], str] | None = None  # a value in a title, if not by the label
    ability: str = ""  # completes "The method cannot ...", if only some methods take it
    is_stop_rule: bool = False  # so a method that does not take it is not refused
    alters_objective: bool = False  # so that the solve no longer lowers RES itself

    def is_set(self, value: Any) -> bool:
        return value not in (self.default, self.neutral)

    def in_title(self, value: Any) -> str:
        """Such as "smoothing 3"."""
        return self.phrase(value) if self.phrase else f"{self.label.lower()} {shown(value)}"


def option(default: Any, check: Check, help: str, words: str = "", **how: Any) -> Any:
    """A field of an ``Options`` class. ``how`` gives further fields of ``Option``."""
    how.setdefault("read", getattr(check, "read", str))
    return field(default=default, metadata={"option": Option(default, check, help, words, **how)})


def shown(value: Any) -> str:
    """An option's value in a title."""
    if isinstance(value, float) and float(f"{value:g}") == value:
        return f"{value:g}"
    return "off" if value is None else str(value)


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
    read = int

    def __call__(self, value: Any) -> int:
        if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < self.least:
            raise InputError(
                f"The {self.noun} must be a whole number >= {self.least}, not {value!r}."
            )
        return int(value)


@dataclass(frozen=True)
class Number:
    """From 0 to ``most``."""

    noun: str
    rule: str  # such as "a percentage from 0 to 99"
    most: float
    read = float

    def __call__(self, value: Any) -> float:
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        if not is_number or not 0 <= float(value) <= self.most:
            raise InputError(f"The {self.noun} must be {self.rule}, not {value!r}.")
        return float(value)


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
