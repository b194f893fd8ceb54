"""Every stage's options together: all that it takes to repeat a run."""

from dataclasses import dataclass, replace
from typing import Any

from engine.algebra import MatrixOptions
from engine.common import InputError, Option
from engine.datasets import DatasetOptions, SplitOptions
from engine.factorization import SolveSettings
from engine.recognition import MatchOptions


@dataclass(frozen=True)
class Recipe:
    """Options have distinct names across the stages, so a recipe is also one flat table."""

    data: DatasetOptions = DatasetOptions()
    split: SplitOptions = SplitOptions()
    matrix: MatrixOptions = MatrixOptions()
    solve: SolveSettings = SolveSettings()
    matching: MatchOptions = MatchOptions()

    def values(self) -> dict[str, Any]:
        return {name: value for stage in vars(self).values() for name, value in vars(stage).items()}

    def record(self) -> dict[str, Any]:
        """The ``values`` as JSON holds them. ``changed`` takes those too."""
        return {name: OPTIONS[name].record(value) for name, value in self.values().items()}

    def changed(self, **values: Any) -> "Recipe":
        if unknown := values.keys() - OPTIONS.keys():
            raise InputError(f"There is no option {min(unknown)!r}.")
        stages = {}
        for title, stage in vars(self).items():
            own = {name: values[name] for name in vars(stage) if name in values}
            stages[title] = replace(stage, **own) if own else stage
        return Recipe(**stages)


OPTIONS: dict[str, Option] = {
    name: declared
    for stage in vars(Recipe()).values()
    for name, declared in stage.declared().items()
}
