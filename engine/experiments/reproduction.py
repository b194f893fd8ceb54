"""The sweeps that make the paper's tables again, and how well a comparison agrees with them."""

from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import Any

from engine.common import InputError, counted
from engine.datasets import KNOWN_SETS, PROTOCOLS, Dataset
from engine.experiments.collection_tasks import PAPER_RECIPE, RecognitionTask
from engine.experiments.published import published_splits
from engine.experiments.rows import Cell, Row, parse_rows
from engine.experiments.sweep import Sweep, plan_sweep
from engine.experiments.tables import Table
from engine.models import DatasetRecipe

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
    shared: DatasetRecipe,
    rows: Sequence[Row] | None = None,
    ranks: Sequence[int] | None = None,
    seeds: int = 1,
) -> list[Sweep]:
    """One for each of the paper's scenarios that the dataset has the images of."""
    if not (specs := published_splits(dataset)):
        raise InputError(WHERE_TO_GET_THE_SETS)
    task, rows = RecognitionTask(dataset), rows or parse_rows("paper")
    return [plan_sweep(task, shared.changed(split=spec), rows, ranks, seeds, {}) for spec in specs]


def agreement(sweep: Sweep, accuracies: Table) -> list[str]:
    """It also says why a figure of the paper is not shown."""
    if not sweep.task.has_probes:
        return []
    pairs = {
        place: (entry.mean, entry.published)
        for place, entry in accuracies.entries.items()
        if entry.mean is not None and entry.published is not None
    }
    sentences = list(_summary(sweep, pairs)) if pairs else []
    if reasons := "; ".join(missing_figures(sweep)):
        is_partial = any(entry.published is not None for entry in accuracies.entries.values())
        subject = "Some runs have no" if is_partial else "There is no"
        sentences.append(f"{subject} figure of the paper to compare with: {reasons}.")
    return sentences


def missing_figures(sweep: Sweep) -> list[str]:
    """Each way in which some run differs from the paper's."""
    cells = (Cell(row, rank, 0) for rank in sweep.ranks for row in sweep.rows_at(rank))
    by_cell = (sweep.standing.differences_of(cell.row, sweep.recipe(cell)) for cell in cells)
    return list(dict.fromkeys(reason for reasons in by_cell for reason in reasons))


def _summary(sweep: Sweep, pairs: dict[tuple[Row, int], tuple[float, float]]) -> Iterator[str]:
    """``pairs`` holds our accuracy and the paper's, by row and rank."""
    for is_iterative, kind in (
        (False, "QPCA has no random start. Its"),
        (True, "The iterative methods'"),
    ):
        gaps = [
            ours - papers
            for (row, _), (ours, papers) in pairs.items()
            if row.method.iterative == is_iterative
        ]
        if gaps:
            yield (
                f"{kind} accuracy, over {counted(len(gaps), 'figure')}, differs from the paper's "
                f"by {fmean(map(abs, gaps)):.2f} points on average and {max(map(abs, gaps)):.2f} "
                f"at most. The mean difference is {fmean(gaps):+.2f}."
            )

    columns = [
        {row: pair for (row, rank), pair in pairs.items() if rank == each} for each in sweep.ranks
    ]
    if columns := [column for column in columns if len(column) > 1]:
        same = sum(map(_has_the_same_best, columns))
        yield f"The paper's best row is ours too in {same} of {counted(len(columns), 'column')}."

    solves = [sweep.recipe(Cell(row, rank, 0)).solve for row, rank in pairs if row.method.iterative]
    if any(
        solve.max_iter != PAPER_RECIPE.solve.max_iter or solve.tolerance != solve.method.tol
        for solve in solves
    ):
        yield "The stop rule here is not the paper's, which can explain a difference."


def _has_the_same_best(column: dict[Row, tuple[float, float]]) -> bool:
    ours_of_papers_best, _ = max(column.values(), key=lambda pair: pair[1])
    return ours_of_papers_best == max(ours for ours, _ in column.values())
