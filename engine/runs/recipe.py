"""Every stage's options together: all that it takes to repeat a run."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any, Self

from engine.algebra import MatrixOptions
from engine.common import InputError, Option, Options
from engine.factorization import Method, SolveSettings

_MODEL_STAGES = ("matrix", "solve", "matching")  # as against those that say what the data are
_OFF = ("none", "off")


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The options of a solve. A subclass adds those of its data, a field for each stage.

    Options have distinct names across the stages, so a recipe is also one flat table.
    """

    matrix: MatrixOptions = MatrixOptions()
    solve: SolveSettings = SolveSettings()

    @classmethod
    @cache
    def declared(cls) -> dict[str, Option]:
        stages = vars(cls()).values()
        return {name: each for stage in stages for name, each in stage.declared().items()}

    @classmethod
    def model_options(cls) -> list[str]:
        """Those that say how the data are factorized, and how the result is used."""
        stages = (stage for title, stage in vars(cls()).items() if title in _MODEL_STAGES)
        return [name for stage in stages for name in vars(stage)]

    @classmethod
    def varying_options(cls) -> list[str]:
        """Those that ``--set`` may name: the model's, and any that divide the data."""
        names = [*vars(getattr(cls, "split", Options())), *cls.model_options()]
        return [name for name in names if cls.declared()[name].varies]

    @classmethod
    def value_of(cls, name: str, value: Any) -> Any:
        """The checked value of an option, from a word or from a value."""
        if isinstance(value, str):
            read = cls.declared()[name].read
            try:
                value = None if value.lower() in _OFF else read(value)
            except ValueError as error:
                kind = "whole number" if read is int else "number"
                raise InputError(f"The option {name} needs a {kind}, not {value!r}.") from error
        return cls().changed(**{name: value}).values()[name]

    def values(self) -> dict[str, Any]:
        return {name: value for stage in vars(self).values() for name, value in vars(stage).items()}

    def record(self) -> dict[str, Any]:
        """The ``values`` as JSON holds them. ``changed`` takes those too."""
        declared = self.declared()
        return {name: declared[name].record(value) for name, value in self.values().items()}

    def changed(self, **values: Any) -> Self:
        if unknown := values.keys() - self.values().keys():
            raise InputError(f"There is no option {min(unknown)!r}.")
        stages = {}
        for title, stage in vars(self).items():
            if own := {name: values[name] for name in vars(stage) if name in values}:
                stages[title] = replace(stage, **own)
        return replace(self, **stages)

    def with_choices(self, other: "Recipe") -> Self:
        """For its own data, with the other's model options as far as it has such."""
        shared = (each.name for each in fields(self) if each.name in _MODEL_STAGES)
        return replace(
            self, **{name: getattr(other, name) for name in shared if name in vars(other)}
        )

    @property
    def source(self) -> str:
        """The path or the word that names its data."""
        return str(self.values()["source"])

    @property
    def data_seed(self) -> int:
        """The one by which it is ``drawn_by``."""
        values, declared = self.values(), self.declared()
        return next((values[name] for name in values if declared[name].follows_seed), 0)

    def drawn_by(self, seed: int) -> Self:
        """With this seed for all that is drawn at random in its data, such as a split."""
        followers = (name for name, each in self.declared().items() if each.follows_seed)
        return self.changed(**dict.fromkeys(followers, seed))


class DataRecipe(Recipe, ABC):
    """One that names its data too, and so is a whole run."""

    @abstractmethod
    def command(self) -> list[str]:
        """The words of the command that runs it."""

    @abstractmethod
    def python(self) -> str:
        """The script that runs it."""


def require_option(name: str, methods: Iterable[Method], kind: type[Recipe]) -> None:
    """Refuse a name for ``--set`` that neither one of these methods nor the recipe knows."""
    own = [each for method in methods for each in method.defaults]
    known = dict.fromkeys([*own, *kind.varying_options()])
    if name not in known:
        raise InputError(f"There is no option {name!r} to set; choose from {', '.join(known)}.")
