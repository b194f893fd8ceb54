"""How well a comparison agrees with the paper's table, in a few sentences."""

from collections.abc import Iterator
from statistics import fmean

from engine.common import counted
from engine.experiments.rows import Row
from engine.experiments.sweep import PAPER_RECIPE, RECOGNITION, Cell, Sweep
from engine.experiments.tables import Table


def agreement(sweep: Sweep, accuracies: Table) -> list[str]:
    """It also says why a figure of the paper is not shown."""
    if sweep.task != RECOGNITION:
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
