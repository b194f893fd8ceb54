"""The rows of a comparison: each is a method in one form, with any options that are set for it."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from engine import factorization
from engine.algebra import REDUCED_BIQUATERNION, REPRESENTATIONS
from engine.common import InputError, shown
from engine.datasets import SplitOptions
from engine.models import DatasetRecipe
from engine.runs import Recipe, own_value, require_option

DATA_OPTIONS = tuple(SplitOptions.declared())  # only rows that agree in these are rivals
JUDGING_OPTIONS = ("test_damage", "matcher")  # which leave the factorization as it is


@dataclass(frozen=True)
class Row:
    method: factorization.Method  # with any of its own options set
    representation: str
    model_options: tuple[tuple[str, Any], ...] = ()  # in which it differs from the other rows
    on_pixels: bool = False  # a task's own control, with no factorization

    def __post_init__(self) -> None:
        object.__setattr__(self, "method", factorization.checked_method(self.method))
        if self.method is factorization.INTERPOLATION:
            object.__setattr__(self, "on_pixels", True)

    @property
    def options(self) -> dict[str, Any]:
        """All that are set for it, as JSON can hold them."""
        return self.method.plain_chosen | factorization.plain_options(dict(self.model_options))

    @property
    def data_options(self) -> tuple[tuple[str, Any], ...]:
        return tuple(pair for pair in self.model_options if pair[0] in DATA_OPTIONS)

    def without(self, names: Collection[str]) -> "Row":
        kept = tuple(pair for pair in self.model_options if pair[0] not in names)
        return replace(self, model_options=kept)

    @property
    def options_text(self) -> str:
        """Such as "steps=50 sparsity=off", for a cell of a CSV file."""
        return " ".join(f"{name}={shown(value)}" for name, value in self.options.items())

    @property
    def title(self) -> str:
        return self.title_without("")

    @property
    def is_rival(self) -> bool:
        return is_rival(self.method)

    def title_without(self, option: str) -> str:
        """Such as "mu-full, steps=50", less one option."""
        settings = (
            f"{name}={shown(value)}" for name, value in self.options.items() if name != option
        )
        form = "" if self.on_pixels else f"-{self.representation}"
        return ", ".join([self.method.title + form, *settings])

    def takes(self, name: str) -> bool:
        """Whether the option would make a difference to it."""
        if name in self.method.defaults:
            return True
        if self.on_pixels:
            return name in DATA_OPTIONS
        return name in DatasetRecipe.declared() and factorization.heeds(self.method, name)

    def with_option(self, name: str, value: Any) -> "Row":
        method = self.method
        if name in method.defaults:
            return replace(self, method=method.with_options({name: own_value(method, name, value)}))
        value = DatasetRecipe.value_of(name, value)
        if name == "split" and value is None:
            raise InputError("The option split needs splits, such as first:2,first:4.")
        if name == "representation":
            return replace(self, representation=value)
        return replace(self, model_options=(*self.model_options, (name, value)))


class Cell(NamedTuple):
    """One run. The seed draws both its split and its start."""

    row: Row
    rank: int
    seed: int

    @property
    def title(self) -> str:
        return f"{self.row.title}, l = {self.rank}, seed {self.seed}"


def is_rival(method: factorization.Method) -> bool:
    """Whether it fits some other model than NRBMF."""
    return method.algebra is not REDUCED_BIQUATERNION


def parse_rows(
    methods: Any,
    representation: str | None = None,
    usual_forms: Callable[[factorization.Method], Sequence[str]] = lambda _: REPRESENTATIONS,
) -> tuple[Row, ...]:
    """From text such as "paper", "all" or "rbipg,pca-pure,mine.py:mu", or from a list of methods.

    A name that ends in no form takes ``representation``, or if that is None, its ``usual_forms``.
    Beside a sound method, a file that cannot be loaded gives a row that fails.
    """
    if isinstance(methods, str):
        methods = methods.split(",")
    rows, faults = [], []
    for given in methods if isinstance(methods, Iterable) else [methods]:
        given, form = _without_form(given) if isinstance(given, str) else (given, None)
        try:
            called = _methods_called(given)
        except InputError as fault:
            if not (isinstance(given, str) and factorization.names_a_file(given)):
                raise
            faults.append(fault)
            rows.append(
                Row(factorization.unloadable_method(given, fault), form or representation or "full")
            )
            continue
        for method in called:
            own_form = form or representation or method.fixed.get("representation")
            rows += [
                Row(method, each) for each in ([own_form] if own_form else usual_forms(method))
            ]
    if faults and len(faults) == len(rows):
        raise faults[0]
    return tuple(dict.fromkeys(rows))


def varied_rows(
    rows: Sequence[Row], values: Mapping[str, Sequence[Any]], kind: type[Recipe]
) -> tuple[Row, ...]:
    """A row for each combination of values, of those options that the row takes."""
    for name, listed in values.items():
        require_option(name, [row.method for row in rows], kind)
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


def with_controls(rows: Sequence[Row], controls: Sequence[Row]) -> tuple[Row, ...]:
    """Each control is run on each of the data that the rows are run on."""
    conditions = dict.fromkeys(row.data_options for row in rows)
    return *rows, *(replace(row, model_options=each) for row in controls for each in conditions)


def varied_options(rows: Sequence[Row]) -> dict[str, list[Any]]:
    """The values of each option that has several."""
    values: dict[str, dict[Any, None]] = {}
    for row in rows:
        for name, value in row.options.items():
            values.setdefault(name, {})[value] = None
    return {name: [*listed] for name, listed in values.items() if len(listed) > 1}


def varied_data(rows: Sequence[Row]) -> list[str]:
    """The names of the data options that have several values."""
    pairs = dict.fromkeys(pair for row in rows for pair in row.data_options)
    return [name for name, count in Counter(name for name, _ in pairs).items() if count > 1]


def distinct_rows(rows: Sequence[Row]) -> tuple[Row, ...]:
    """Each once. Two methods of one name are told apart by their files, or else by a number."""
    origins: dict[str, list[tuple[str, str]]] = {}
    for method in (row.method for row in rows):
        known = origins.setdefault(method.title.casefold(), [])
        if (method.source, method.digest) not in known:
            known.append((method.source, method.digest))

    def retitled(method: factorization.Method) -> factorization.Method:
        namesakes = origins[method.title.casefold()]
        if len(namesakes) == 1 or method.is_built_in:
            return method
        place = namesakes.index((method.source, method.digest))
        files = [Path(source).name.partition(":")[0] for source, _ in namesakes]
        mark = files[place] if files[place] and files.count(files[place]) == 1 else place + 1
        return replace(method, title=f"{method.title} ({mark})")

    return tuple(replace(row, method=retitled(row.method)) for row in dict.fromkeys(rows))


def _without_form(word: str) -> tuple[str, str | None]:
    stem, _, ending = word.strip().rpartition("-")
    return (stem, ending.lower()) if ending.lower() in REPRESENTATIONS else (word.strip(), None)


def _methods_called(given: Any) -> list[factorization.Method]:
    if not isinstance(given, str) or factorization.names_a_file(given):
        return [factorization.resolve_method(given)]
    groups = {name: [method] for name, method in factorization.PICTURE_METHODS.items()}
    groups["paper"] = [method for method in factorization.METHODS.values() if method.in_paper]
    groups["all"] = [method for method in factorization.METHODS.values() if method.in_all]
    if given.lower() not in groups:
        raise InputError(
            f"There is no method {given!r}; choose from {', '.join(groups)}, FILE.py:NAME or "
            "factors:FILE, each with an optional -full or -pure."
        )
    return groups[given.lower()]
