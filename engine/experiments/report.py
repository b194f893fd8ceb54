"""What a written comparison says, whatever its format."""

import platform
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

from engine.algebra import PART_TITLES, REPRESENTATIONS
from engine.common import code_version
from engine.experiments.charts import MeasureChart, build_charts
from engine.experiments.reproduction import agreement
from engine.experiments.results import CellResult, in_order, run_warnings, stale_warning
from engine.experiments.rows import DATA_OPTIONS, Cell, varied_data
from engine.experiments.store import Folder, Store
from engine.experiments.sweep import Sweep
from engine.experiments.tables import Table, build_tables, verdicts
from engine.factorization import Method, plain_options
from engine.figures import Figure, Tile, Tiles

_LIBRARIES = ("NumPy", "SciPy", "Numba", "Pillow")


@dataclass(frozen=True)
class Report:
    """Every string is plain text, still to be escaped for its format."""

    title: str
    legend: str
    tables: tuple[Table, ...]
    charts: tuple[MeasureChart, ...]
    failures: tuple[str, ...]
    settings: tuple[tuple[str, str], ...]
    sheets: Mapping[str, Figure]  # by keys that are fit for files' names
    records: tuple[dict[str, Any], ...]  # one for each run, unrounded: the lines of a CSV
    cautions: tuple[str, ...] = ()
    verdicts: tuple[str, ...] = ()  # on the first table, the accuracy
    agreement: tuple[str, ...] = ()  # with the paper's table


def build_report(
    sweep: Sweep, results: Iterable[CellResult], sheets: Mapping[str, Figure] | None = None
) -> Report:
    task, results = sweep.task, in_order(sweep, results)
    first = sweep.recipe(sweep.cells[0])
    tables, recipes = build_tables(sweep, results), [first, *sweep.row_recipes.values()]
    cautions = [*dict.fromkeys(caution for each in recipes for caution in task.cautions(each))]
    if stale := stale_warning(results):
        cautions.append(stale)
    if len(results) < len(sweep.cells):
        cautions.append(f"Unfinished: {len(results):,} of {len(sweep.cells):,} runs are done.")
    return Report(
        title=min(map(task.heading, recipes), key=len),  # which holds for all rows
        cautions=(*cautions, *sweep.cautions, *run_warnings(sweep, results)),
        legend=legend(sweep),
        tables=tuple(tables),
        verdicts=tuple(verdict.sentence for verdict in verdicts(sweep, results)),
        charts=tuple(build_charts(tables)),
        failures=tuple(result.failure for result in results if result.error is not None),
        settings=(
            *_facts(sweep),
            ("Seeds", _seed_list(sweep.seeds)),
            *_stop_rules(sweep),
            *_scalings(sweep),
            *_own_methods(sweep),
            ("Versions", versions()),
        ),
        agreement=tuple(agreement(sweep, tables[0])),
        sheets=sheets or {},
        records=tuple(_record(sweep, result) for result in results),
    )


def basis_sheets(
    sweep: Sweep, results: Sequence[CellResult], folder: Folder = None
) -> dict[str, Figure]:
    """For each form, the four channels of each method's W, at the largest rank and first seed."""
    solved = [run for run in in_order(sweep, results) if run.error is None]
    rank = max((run.rank for run in solved), default=0)
    store, sheets = Store(sweep.task, folder), {}
    for form in REPRESENTATIONS:
        by_title = {}
        for run in solved:
            if (run.representation, run.rank, run.seed) == (form, rank, sweep.seeds[0]):
                trial = sweep.trial(run.cell)
                if found := store.factorization(trial):
                    channels = sweep.task.solution(trial.recipe, found).components().channels
                    by_title[run.row.title] = [
                        Tiles(name, [*map(Tile, images)])
                        for name, images in zip(PART_TITLES, channels, strict=True)
                    ]
        if by_title:
            title = f"The bases in {form} form, l = {rank}"
            sheets[f"bases_{form}"] = Figure([*by_title.values()], [*by_title], title)
    return sheets


def _record(sweep: Sweep, result: CellResult) -> dict[str, Any]:
    recipe = sweep.recipe(result.cell)
    own = {"dataset": sweep.task.title, "options": result.row.options_text}
    values = recipe.values() | result.to_json() | own | {"scaling": recipe.solve.scaling_used}
    return {column: values.get(column) for column in sweep.task.csv_columns}


def legend(sweep: Sweep) -> str:
    """What a table's entries are, and its columns if those are not plain ranks."""
    seeds = len(sweep.seeds)
    repeats = "folds" if seeds == sweep.folds and not varied_data(sweep.rows) else "seeds"
    text = f"Mean ± standard deviation over {seeds} {repeats}." if seeds > 1 else "One seed."
    if names := " and ".join(varied_data(sweep.rows)).replace("_", " "):
        rank = f", at l = {sweep.ranks[0]}" if len(sweep.ranks) == 1 else ""
        text += f" The columns give the {names}{rank}."
    return text


def _facts(sweep: Sweep) -> list[tuple[str, str]]:
    """One that holds for only some of a table's lines is given with their titles."""
    users: dict[str, dict[str, dict[str, None]]] = {}
    titles = {row: row.without(DATA_OPTIONS).title for row in sweep.solved_rows}
    for row, recipe in sweep.row_recipes.items():
        for name, value in sweep.task.facts(recipe):
            users.setdefault(name, {}).setdefault(value, {})[titles[row]] = None
    return [
        (name, value if own.keys() == {*titles.values()} else f"{value}, for {'; '.join(own)}")
        for name, values in users.items()
        for value, own in values.items()
    ]


def _scalings(sweep: Sweep) -> list[tuple[str, str]]:
    """The cosine of two encodings depends on how W and H share their scale."""
    users: dict[str, dict[str, None]] = {}
    for row, recipe in sweep.row_recipes.items():
        users.setdefault(recipe.solve.scaling_used, {})[row.method.title] = None
    return [
        ("Scaling", f"{scaling}, for {', '.join(titles)}")
        for scaling, titles in users.items()
        if sweep.task.has_probes
    ]


def _stop_rules(sweep: Sweep) -> list[tuple[str, str]]:
    users: dict[str, dict[str, None]] = {}
    for row in sweep.solved_rows:
        settings = sweep.recipe(Cell(row, 1, 0)).solve
        rule = ", ".join([settings.stop_rule, settings.precision, *settings.phrases])
        users.setdefault(rule, {})[row.method.title] = None
    return [(", ".join(titles), rule) for rule, titles in users.items()]


def _seed_list(seeds: tuple[int, ...]) -> str:
    is_a_run = len(seeds) > 1 and seeds == tuple(range(seeds[0], seeds[-1] + 1))
    return f"{seeds[0]} to {seeds[-1]}" if is_a_run else ", ".join(map(str, seeds))


def _own_methods(sweep: Sweep) -> list[tuple[str, str]]:
    """Which code each of the user's methods was."""

    def origin(method: Method) -> str:
        defaults = [f"{name}={value}" for name, value in plain_options(method.defaults).items()]
        source = Path(method.source).name or "from Python"
        return ", ".join(
            [source, f"algebra {method.algebra.name}", f"code {method.digest}", *defaults]
        )

    own = (row.method for row in sweep.rows if row.method.digest)
    return list({method.title: origin(method) for method in own}.items())


def versions() -> str:
    return ", ".join(
        [
            f"NRBMF Studio {code_version()}",
            f"Python {platform.python_version()}",
            *(f"{name} {metadata.version(name)}" for name in _LIBRARIES),
            f"{platform.system()} {platform.machine()}",
        ]
    )
