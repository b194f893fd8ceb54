"""The rows of a comparison: each is a method in one form, with any options that are set for it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

from engine.algebra import REAL_STACKED, REDUCED_BIQUATERNION, REPRESENTATIONS
from engine.clustering import CONTROLS
from engine.common import InputError
from engine.factorization import (
    DATASET_METHODS,
    METHODS,
    Ability,
    Method,
    checked_method,
    names_a_file,
    plain_options,
    resolve_method,
    unloadable_method,
)
from engine.models import MODEL_OPTIONS, model_value, own_value, require_option

_NEEDS = {
    "sparsity": Ability.SPARSITY,
    "loss": Ability.LOSS,
    "smoothing": Ability.SMOOTHING,
    "tol": Ability.TOLERANCE,
}


@dataclass(frozen=True)
class Row:
    method: Method  # with any of its own options set
    representation: str
    model_options: tuple[tuple[str, Any], ...] = ()  # in which it differs from the other rows

    def __post_init__(self) -> None:
        object.__setattr__(self, "method", checked_method(self.method))

    @property
    def options(self) -> dict[str, Any]:
        """All that are set for it, as JSON can hold them."""
        return plain_options({**self.method.chosen, **dict(self.model_options)})

    @property
    def options_text(self) -> str:
        """Such as "steps=50 sparsity=off", for a cell of a CSV file."""
        return " ".join(f"{name}={shown(value)}" for name, value in self.options.items())

    @property
    def title(self) -> str:
        return self.title_without("")

    @property
    def is_control(self) -> bool:
        """Whether it clusters the pixels, with no factorization."""
        return self in CONTROL_ROWS

    @property
    def is_rival(self) -> bool:
        return _is_rival(self.method)

    @property
    def unused_options(self) -> list[str]:
        """The model options that need an ability which its method lacks."""
        return [name for name in _NEEDS if not self.takes(name)]

    def title_without(self, option: str) -> str:
        """Such as "mu-full, steps=50", less one option."""
        if self.is_control:
            return self.method.title
        settings = (
            f"{name}={shown(value)}" for name, value in self.options.items() if name != option
        )
        return ", ".join([f"{self.method.title}-{self.representation}", *settings])

    def takes(self, name: str) -> bool:
        """Whether the option would make a difference to it."""
        if name in self.method.defaults:
            return True
        if name in _NEEDS:
            return self.method.can(_NEEDS[name])
        return self.method.iterative if name == "max_iter" else name in MODEL_OPTIONS

    def with_option(self, name: str, value: Any) -> "Row":
        method = self.method
        if name in method.defaults:
            return replace(self, method=method.with_options({name: own_value(method, name, value)}))
        value = model_value(name, value)
        if name == "representation":
            return replace(self, representation=value)
        return replace(self, model_options=(*self.model_options, (name, value)))


CONTROL_ROWS = tuple(
    Row(Method(name, REAL_STACKED, None, title, iterative=False), "full")
    for name, (title, _) in CONTROLS.items()
)


def _is_rival(method: Method) -> bool:
    """Whether it fits some other model than NRBMF."""
    return method.algebra is not REDUCED_BIQUATERNION


def shown(value: Any) -> str:
    """An option's value in a title."""
    if isinstance(value, float) and float(f"{value:g}") == value:
        return f"{value:g}"
    return "off" if value is None else str(value)


def parse_rows(
    methods: Any, representation: str | None = None, for_picture: bool = False
) -> tuple[Row, ...]:
    """From text such as "paper", "all" or "rbipg,pca-pure,mine.py:mu", or from a list of methods.

    A name that ends in no form takes ``representation``, or both forms if that is None. Beside
    a sound method, a file that cannot be loaded gives a row that fails.

    With no form named ``for_picture``, NRBMF takes the full one and its rivals the pure one.
    """
    if isinstance(methods, str):
        methods = methods.split(",")
    rows, faults = [], []
    for given in methods if isinstance(methods, Iterable) else [methods]:
        given, form = _without_form(given) if isinstance(given, str) else (given, None)
        try:
            called = _methods_called(given)
        except InputError as fault:
            if not (isinstance(given, str) and names_a_file(given)):
                raise
            faults.append(fault)
            rows.append(Row(unloadable_method(given, fault), form or representation or "full"))
            continue
        for method in called:
            own_form = form or representation or method.fixed.get("representation")
            if for_picture and not own_form:
                own_form = "pure" if _is_rival(method) else "full"
            rows += [Row(method, each) for each in ([own_form] if own_form else REPRESENTATIONS)]
    if faults and len(faults) == len(rows):
        raise faults[0]
    return tuple(dict.fromkeys(rows))


def varied_rows(rows: Sequence[Row], values: Mapping[str, Sequence[Any]]) -> tuple[Row, ...]:
    """A row for each combination of values, of those options that the row takes."""
    for name, listed in values.items():
        require_option(name, [row.method for row in rows])
        if not any(row.takes(name) for row in rows):
            raise InputError(f"None of these methods takes the option {name}.")
        if not len(listed):
            raise InputError(f"The option {name} needs at least one value.")
    varied = []
    for row in rows:
        names = list(filter(row.takes, values))
        for combination in product(*(values[name] for name in names)):
            variant = row
            for name, value in zip(names, combination, strict=True):
                variant = variant.with_option(name, value)
            varied.append(variant)
    return tuple(dict.fromkeys(varied))


def with_distinct_titles(rows: Sequence[Row]) -> tuple[Row, ...]:
    """Two methods of one name are told apart by their files, or else by a number."""
    origins: dict[str, list[tuple[str, str]]] = {}
    for method in (row.method for row in rows):
        known = origins.setdefault(method.title.casefold(), [])
        if (method.source, method.digest) not in known:
            known.append((method.source, method.digest))

    def retitled(method: Method) -> Method:
        namesakes = origins[method.title.casefold()]
        if len(namesakes) == 1 or method.is_built_in:
            return method
        place = namesakes.index((method.source, method.digest))
        files = [Path(source).name.partition(":")[0] for source, _ in namesakes]
        mark = files[place] if files[place] and files.count(files[place]) == 1 else place + 1
        return replace(method, title=f"{method.title} ({mark})")

    return tuple(replace(row, method=retitled(row.method)) for row in rows)


def _without_form(word: str) -> tuple[str, str | None]:
    stem, _, ending = word.strip().rpartition("-")
    return (stem, ending.lower()) if ending.lower() in REPRESENTATIONS else (word.strip(), None)


def _methods_called(given: Any) -> list[Method]:
    if not isinstance(given, str) or names_a_file(given):
        return [resolve_method(given)]
    groups = {name: [method] for name, method in METHODS.items()}
    groups["paper"] = [method for method in METHODS.values() if method.in_paper]
    groups["all"] = list(DATASET_METHODS.values())
    if given.lower() not in groups:
        raise InputError(
            f"There is no method {given!r}; choose from {', '.join(groups)}, FILE.py:NAME or "
            "factors:FILE, each with an optional -full or -pure."
        )
    return groups[given.lower()]
