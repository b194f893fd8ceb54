"""The sweeps that make the paper's tables again."""

from collections.abc import Sequence
from typing import Any

from engine.common import InputError
from engine.datasets import KNOWN_SETS, PROTOCOLS, Dataset, make_split
from engine.experiments.published import published_splits
from engine.experiments.rows import Row, parse_rows
from engine.experiments.sweep import Sweep, plan_sweep
from engine.models import Recipe

WHERE_TO_GET_THE_SETS = (
    "The paper's tables need AR or KDEF, which may not be passed on. Their owners offer "
    + " and ".join(f"{known.title} at {known.address}" for known in KNOWN_SETS)
    + "; open either with its own file names."
)


def papers_options(dataset: Dataset | None) -> dict[str, Any]:
    """The options of the data and the split under which a set is the paper's."""
    specs = published_splits(dataset) if dataset else []
    if not specs:
        raise InputError(WHERE_TO_GET_THE_SETS)
    size = PROTOCOLS[specs[0]].known_set.size
    return {"split": specs[0], "size": size, "fit": "stretch", "crop": None, "frame": "none"}


def plan_reproduction(
    dataset: Dataset,
    shared: Recipe,
    rows: Sequence[Row] | None = None,
    ranks: Sequence[int] | None = None,
    seeds: int = 1,
) -> list[Sweep]:
    """One for each of the paper's scenarios that the dataset has the images of."""
    sweeps = []
    for spec in published_splits(dataset):
        recipe = shared.changed(split=spec)
        split = make_split(dataset, recipe.split)
        sweeps.append(
            plan_sweep(dataset, split, recipe, rows or parse_rows("paper"), ranks, seeds, {})
        )
    if not sweeps:
        raise InputError(WHERE_TO_GET_THE_SETS)
    return sweeps
