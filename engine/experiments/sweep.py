"""What to compare: methods and their forms, by ranks, by seeds."""

from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from typing import NamedTuple

from engine.algebra import REDUCED_BIQUATERNION, REPRESENTATIONS
from engine.common import InputError
from engine.factorization import METHODS, require_able
from engine.models import Recipe
from engine.recognition import PAPER_MATCHING

PAPER_RECIPE = Recipe(matching=PAPER_MATCHING)
DEFAULT_SEEDS = 3
MAX_SEEDS = 1000


@dataclass(frozen=True)
class Row:
    """One line of the tables: a method in its full or pure form."""

    method: str
    representation: str

    @property
    def title(self) -> str:
        return f"{METHODS[self.method].title}-{self.representation}"

    @property
    def is_rival(self) -> bool:
        """Whether it fits some other model than NRBMF."""
        return METHODS[self.method].algebra is not REDUCED_BIQUATERNION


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
    """Seeds run from 0 to ``seeds`` - 1. ``shared`` has all that the cells have in common."""

    rows: tuple[Row, ...]
    ranks: tuple[int, ...]
    seeds: int
    shared: Recipe

    def __post_init__(self) -> None:
        if not self.rows or not self.ranks:
            raise InputError("A comparison needs at least one method and one rank.")
        if not isinstance(self.seeds, Integral) or not 1 <= self.seeds <= MAX_SEEDS:
            raise InputError(f"The number of seeds must be 1 to {MAX_SEEDS}, not {self.seeds!r}.")
        if not any(METHODS[row.method].by_blocks for row in self.rows):
            require_able(replace(self.shared.solve, method=self.rows[0].method))
        ranks = {
            self.recipe(Cell(row, rank, 0)).solve.rank for row in self.rows for rank in self.ranks
        }
        object.__setattr__(self, "rows", tuple(dict.fromkeys(self.rows)))
        object.__setattr__(self, "ranks", tuple(sorted(ranks)))

    @cached_property
    def cells(self) -> tuple[Cell, ...]:
        """In running order: one seed fills the whole table, a column at a time, before the next."""
        return tuple(
            Cell(row, rank, seed)
            for seed in range(self.seeds)
            for rank in self.ranks
            for row in self.rows
        )

    def recipe(self, cell: Cell) -> Recipe:
        row, rank, seed = cell
        recipe = self.shared.changed(**vars(row), rank=rank, seed=seed, split_seed=seed)
        return replace(recipe, solve=recipe.solve.within_reach())

    @property
    def cautions(self) -> list[str]:
        """A sparsity or a loss goes to the methods that can take it."""
        methods = [METHODS[row.method] for row in self.rows]
        unable = dict.fromkeys(method.title for method in methods if not method.by_blocks)
        if self.shared.solve.lowers_res or not unable:
            return []
        return [f"Only RBHALS takes a sparsity or a loss; {', '.join(unable)} ran without."]


def parse_rows(text: str, representation: str | None = None) -> tuple[Row, ...]:
    """Such as "paper", "all" or "rbipg,qipg-pure,pca".

    A name that ends in no form takes ``representation``, or both forms if that is None.
    """
    groups = {name: [name] for name in METHODS}
    groups["paper"] = [name for name, method in METHODS.items() if method.in_paper]
    groups["all"] = list(METHODS)
    rows = []
    for word in text.split(","):
        name = word.strip().lower()
        stem, _, ending = name.rpartition("-")
        forms = REPRESENTATIONS if representation is None else (representation,)
        if ending in REPRESENTATIONS:
            name, forms = stem, (ending,)
        if name not in groups:
            raise InputError(
                f"There is no method {word.strip()!r}; choose from {', '.join(groups)}, each with "
                "an optional -full or -pure."
            )
        rows += [Row(method, form) for method in groups[name] for form in forms]
    return tuple(dict.fromkeys(rows))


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
    step = 5 if split.startswith("kdef-") else 10
    return tuple(range(step, 6 * step, step))
