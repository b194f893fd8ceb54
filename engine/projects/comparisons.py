"""A comparison in a project: its sweep, and what each of its cells measured."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any, NamedTuple, get_type_hints

from engine.common import Progress
from engine.experiments import CellResult, Row, Sweep, Task, with_controls
from engine.factorization import checked_method, method_record
from engine.projects.data import KeptData, pack_data, unpack_data
from engine.projects.project import Project

_MEASURED = {each.name: get_type_hints(CellResult)[each.name] for each in fields(CellResult)[1:]}


class KeptComparison(NamedTuple):
    data: KeptData
    sweep: Sweep
    results: Sequence[CellResult]
    group: int  # those that were started together, as the paper's two scenarios are, share it
    setup: Mapping[str, Any]  # the window's controls, as they stood


def pack_comparison(project: Project, comparison: KeptComparison) -> dict[str, Any]:
    data, sweep, results, group, setup = comparison
    return {
        "data": pack_data(project, data),
        "task": sweep.task.name,
        "shared": project.recipe_record(sweep.shared),
        "rows": [_row_record(row) for row in sweep.solved_rows],
        "group": group,
        "setup": setup,
        "ranks": sweep.ranks,
        "seeds": sweep.seeds,
        "results": [vars(each) | {"row": sweep.rows.index(each.row)} for each in results],
    }


def unpack_comparison(
    project: Project,
    key: str,
    task_on: Callable[[KeptData, str], Task[Any, Any]],
    progress: Progress,
) -> KeptComparison:
    """``task_on`` gives the task of a name on some data."""
    with project.reading(key.replace("/", " ")):
        record, typed = project.get(key), project.unpacker.typed
        data = unpack_data(project, record["data"], progress)
        task = task_on(data, record["task"])
        rows = with_controls([*map(_row, record["rows"])], task.controls)
        ranks, seeds = tuple(record["ranks"]), tuple(record["seeds"])
        sweep = Sweep(task, rows, ranks, seeds, project.recipe(record["shared"]))
        results = [
            CellResult(
                sweep.rows[each["row"]],
                **{
                    name: typed(kind, each[name])
                    for name, kind in _MEASURED.items()
                    if name in each
                },
            )
            for each in record["results"]
        ]
        return KeptComparison(data, sweep, results, int(record["group"]), dict(record["setup"]))


def _row_record(row: Row) -> dict[str, Any]:
    """A user's method is kept without its code."""
    return {
        "method": method_record(row.method),
        "title": row.method.title,
        "fixed": row.method.fixed,
        "representation": row.representation,
        "options": dict(row.model_options),
    }


def _row(record: Mapping[str, Any]) -> Row:
    method = checked_method(record["method"])
    if not method.is_built_in:
        method = replace(method, title=str(record["title"]), fixed=dict(record["fixed"]))
    return Row(method, str(record["representation"]), tuple(record["options"].items()))
