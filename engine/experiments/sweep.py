"""What to compare: rows of methods, by ranks, by seeds."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple

from engine.common import InputError, OneOf
from engine.datasets import AR, PICTURE, PROTOCOLS, Dataset, Split, SplitOptions, make_split
from engine.experiments.published import Standing
from engine.experiments.rows import CONTROL_ROWS, Row, varied_rows, with_distinct_titles
from engine.factorization import require_able
from engine.models import Recipe, highest_rank, model_value
from engine.recognition import PAPER_MATCHING

PAPER_RECIPE = Recipe(matching=PAPER_MATCHING)
DEFAULT_SEEDS = 3
MAX_SEEDS = 1000
RECOGNITION, CLUSTERING = TASKS = "recognition", "clustering"
APPROXIMATION = "approximation"  # the task on one picture, which has no other


class Cell(NamedTuple):
    """One run. The seed draws both its split and its start."""

    row: Row
    rank: int
    seed: int

    @property
    def title(self) -> str:
        return f"{self.row.title}, l = {self.rank}, seed {self.seed}"


@dataclass(frozen=True)
class Sweep:
    """``shared`` has all that the cells have in common. Each adds its seed to the split's."""

    rows: tuple[Row, ...]
    ranks: tuple[int, ...]
    seeds: tuple[int, ...]
    shared: Recipe
    standing: Standing = Standing()  # of the data and the split that it was planned for
    task: str = RECOGNITION

    def __post_init__(self) -> None:
        if not self.rows or not self.ranks:
            raise InputError("A comparison needs at least one method and one rank.")
        ranks = {model_value("rank", rank) for rank in self.ranks}
        object.__setattr__(self, "rows", with_distinct_titles(tuple(dict.fromkeys(self.rows))))
        object.__setattr__(self, "ranks", tuple(sorted(ranks)))
        object.__setattr__(self, "seeds", _checked_seeds(self.seeds))
        if len(self._unable_rows) == sum(not row.is_control for row in self.rows):
            require_able(replace(self.shared.solve, method=self.rows[0].method))
        for method in (row.method for row in self.rows if row.method.fixed):
            if method.fixed["rank"] not in ranks:
                raise InputError(f"{method.title} has rank {method.fixed['rank']}; add that rank.")
            if self.shared.split.is_random and len(self.seeds) > 1:
                raise InputError(
                    f"{method.title} was made for one split, and each seed draws another; "
                    "use one seed."
                )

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
        row, rank, seed = cell
        recipe = self.shared.changed(
            method=row.method,
            representation=row.representation,
            rank=rank,
            seed=seed,
            split_seed=self.shared.split.split_seed + seed,
            **dict(row.model_options),
        )
        return replace(recipe, solve=recipe.solve.within_reach())

    def published(self, cell: Cell) -> float | None:
        """The paper's accuracy, where all that decides it is the paper's."""
        if self.standing.differences:  # the usual case, which needs no recipe
            return None
        return self.standing.accuracy(cell.row, self.recipe(cell))

    @property
    def cautions(self) -> list[str]:
        """A penalty or a loss goes to the methods that can take it."""
        if unable := dict.fromkeys(row.method.title for row in self._unable_rows):
            return [f"Only RBHALS takes a penalty or a loss; {', '.join(unable)} ran without."]
        return []

    @property
    def _unable_rows(self) -> list[Row]:
        wanted = {
            row: replace(self.shared.solve, method=row.method)
            for row in self.rows
            if not row.is_control
        }
        return [row for row, settings in wanted.items() if settings.within_reach() != settings]


def plan_sweep(
    dataset: Dataset,
    split: Split,
    shared: Recipe,
    rows: Sequence[Row],
    ranks: Sequence[int] | None,
    seeds: Any,
    values: Mapping[str, Sequence[Any]],
    task: str = RECOGNITION,
) -> Sweep:
    """With a row for each of the options' ``values``; those of rank and seed replace the others.

    With no ranks, it takes those of any given factors, or else as many of the paper's as fit.
    Clustering uses every image, whatever the split, and gets its control rows.
    """
    if OneOf("task", TASKS)(task) == CLUSTERING:
        split = make_split(dataset, SplitOptions("all"))
    task = APPROXIMATION if dataset.content == PICTURE else task
    own = {name for row in rows for name in row.method.defaults}
    values = dict(values)
    if "rank" in values.keys() - own:
        ranks = values.pop("rank")
    if "seed" in values.keys() - own:
        seeds = list(values.pop("seed"))
    if ranks is None:
        first, *others = paper_ranks(split.spec)
        fitting = [first, *(rank for rank in others if rank <= highest_rank(dataset, split))]
        ranks = [row.method.fixed["rank"] for row in rows if row.method.fixed] or fitting
    shared, rows = shared.changed(split=split.spec), varied_rows(rows, values)
    if task == CLUSTERING:
        return Sweep((*rows, *CONTROL_ROWS), tuple(ranks), seeds, shared, task=task)
    return Sweep(rows, tuple(ranks), seeds, shared, Standing.of(dataset, split), task)


def _checked_seeds(seeds: Any) -> tuple[int, ...]:
    """A number N stands for the seeds 0 to N - 1."""
    if isinstance(seeds, Integral) and 1 <= int(seeds) <= MAX_SEEDS:
        return tuple(range(seeds))
    if isinstance(seeds, Iterable) and not isinstance(seeds, str):
        listed = tuple(dict.fromkeys(model_value("seed", seed) for seed in seeds))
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


def paper_ranks(split: str) -> tuple[int, ...]:
    """Those of the paper's table for a protocol. Any other split gets those of its AR table."""
    return (PROTOCOLS[split].known_set if split in PROTOCOLS else AR).ranks
