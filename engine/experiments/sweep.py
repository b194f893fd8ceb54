"""What to compare: rows of methods, by ranks, by seeds, on one task."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from typing import Any

from engine.common import InputError, code_version
from engine.experiments.published import Standing
from engine.experiments.rows import Cell, Row, distinct_rows, varied_rows, with_controls
from engine.experiments.task import Task, Trial
from engine.factorization import SOLVE_OPTIONS, require_able
from engine.runs import Recipe

DEFAULT_SEEDS = 3
MAX_SEEDS = 1000


@dataclass(frozen=True)
class Sweep:
    task: Task[Any, Any]
    rows: tuple[Row, ...]
    ranks: tuple[int, ...]
    seeds: tuple[int, ...]
    shared: Recipe  # all that the cells have in common

    def __post_init__(self) -> None:
        if not self.rows or not self.ranks:
            raise InputError("A comparison needs at least one method and one rank.")
        ranks = {Recipe.value_of("rank", rank) for rank in self.ranks}
        object.__setattr__(self, "rows", distinct_rows(self.rows))
        object.__setattr__(self, "ranks", tuple(sorted(ranks)))
        object.__setattr__(self, "seeds", _checked_seeds(self.seeds))
        object.__setattr__(self, "shared", self.task.shared(self.shared))
        settings, methods = self.shared.solve, [row.method for row in self.solved_rows]
        if methods and settings.within_reach(methods) != settings:  # which no row takes
            require_able(replace(settings, method=methods[0]))
        for method in methods:
            if method.fixed and method.fixed["rank"] not in ranks:
                raise InputError(f"{method.title} has rank {method.fixed['rank']}; add that rank.")
        for recipe in self.row_recipes.values():
            self.task.require_recipe(recipe, len(self.seeds))

    @property
    def solved_rows(self) -> list[Row]:
        return [row for row in self.rows if not row.on_pixels]

    @cached_property
    def cells(self) -> tuple[Cell, ...]:
        """In running order: one seed fills the whole table, a column at a time, before the next."""
        return tuple(
            Cell(row, rank, seed)
            for seed in self.seeds
            for rank in self.ranks
            for row in self.rows_at(rank)
        )

    def rows_at(self, rank: int) -> list[Row]:
        """Factors that were given have only their own rank."""
        return [row for row in self.rows if row.method.fixed.get("rank", rank) == rank]

    def recipe(self, cell: Cell) -> Recipe:
        """Complete, so that it is just what is run and stored."""
        row, rank, seed = cell
        recipe = self.shared.changed(
            method=row.method, representation=row.representation, rank=rank, seed=seed
        )
        recipe = self.task.completed(recipe).changed(**dict(row.model_options))
        return replace(recipe, solve=recipe.solve.within_reach().resolved())

    @cached_property
    def row_recipes(self) -> dict[Row, Recipe]:
        """Each row's, at the first rank and seed."""
        return {
            row: self.recipe(Cell(row, self.ranks[0], self.seeds[0])) for row in self.solved_rows
        }

    @property
    def folds(self) -> int:
        """The fewest seeds that go through all the folds of every row's split."""
        return math.lcm(*map(self.task.folds, self.row_recipes.values()))

    def trial(self, cell: Cell) -> Trial[Any]:
        recipe = self.recipe(cell)
        return Trial(
            cell,
            recipe,
            *self.task.indices(recipe),
            code_version(),
            self.task.is_nested(recipe.solve),
            self.task.damage_seed(recipe),
        )

    def require_runnable(self) -> None:
        """Refuse a split of no use, and ranks of which not even the lowest fits."""
        first_on = {cell.row.data_options: cell for cell in reversed(self.cells)}
        first, *_ = (self.trial(cell) for cell in [self.cells[0], *first_on.values()])
        if len(first_on) == 1:  # or else a rank that is too high for some data fails by itself
            self.task.require_rank(first.recipe)

    @cached_property
    def standing(self) -> Standing:
        return self.task.standing(self.shared)

    def published(self, cell: Cell) -> float | None:
        """The paper's accuracy, where all that decides it is the paper's."""
        if self.standing.differences:  # the usual case, which needs no recipe
            return None
        return self.standing.accuracy(cell.row, self.recipe(cell))

    @property
    def cautions(self) -> list[str]:
        """Of how the rows are judged, and of special options that only some methods take."""
        of_judging = map(self.task.judging_caution, self.row_recipes.values())
        cautions = list(dict.fromkeys(filter(None, of_judging)))
        for name in self.shared.solve.specials:
            unable = [row.method.title for row in self.solved_rows if not row.method.takes(name)]
            if titles := ", ".join(dict.fromkeys(unable)):
                cautions.append(f"{titles} cannot {SOLVE_OPTIONS[name].ability}, and ran without.")
        return cautions


def plan_sweep(
    task: Task[Any, Any],
    choices: Recipe,
    rows: Sequence[Row],
    ranks: Sequence[int] | None,
    seeds: Any,
    values: Mapping[str, Sequence[Any]],
) -> Sweep:
    """With a row for each of the options' ``values``; those of rank and seed replace the others.

    With no ranks, it takes those of any given factors, or else the task's usual ones.
    """
    own = {name for row in rows for name in row.method.defaults}
    values, shared = dict(values), task.shared(choices)
    if "rank" in values.keys() - own:
        ranks = values.pop("rank")
    if "seed" in values.keys() - own:
        seeds = list(values.pop("seed"))
    if ranks is None:
        ranks = [row.method.fixed["rank"] for row in rows if row.method.fixed]
        ranks = ranks or task.usual_ranks(shared)
    rows = varied_rows(rows, values, type(shared))
    sweep = Sweep(task, with_controls(rows, task.controls), tuple(ranks), seeds, shared)
    if isinstance(seeds, Integral):  # so that every fold is tested equally often
        rounds = math.ceil(len(sweep.seeds) / sweep.folds)
        sweep = replace(sweep, seeds=tuple(range(rounds * sweep.folds)))
    sweep.require_runnable()
    return sweep


def _checked_seeds(seeds: Any) -> tuple[int, ...]:
    """A number N stands for the seeds 0 to N - 1."""
    if isinstance(seeds, Integral) and 1 <= int(seeds) <= MAX_SEEDS:
        return tuple(range(seeds))
    if isinstance(seeds, Iterable) and not isinstance(seeds, str):
        listed = tuple(dict.fromkeys(Recipe.value_of("seed", seed) for seed in seeds))
        if 1 <= len(listed) <= MAX_SEEDS:
            return listed
    raise InputError(f"The number of seeds must be 1 to {MAX_SEEDS}, not {seeds!r}.")


def parse_ranks(text: str) -> tuple[int, ...]:
    """Such as "10,20" -> (10, 20)."""
    try:
        return tuple(int(word) for word in text.split(","))
    except ValueError:
        raise InputError(
            f"The ranks must be whole numbers between commas, such as 10,20, not {text!r}."
        ) from None
