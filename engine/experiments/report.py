"""What a written comparison says, whatever its format."""

import platform
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

from engine.common import code_version, counted, printable
from engine.datasets import PROTOCOLS, Dataset, Split, picture_summary
from engine.experiments.charts import Chart, build_charts
from engine.experiments.reproduction import agreement
from engine.experiments.results import MEASURES, CellResult, in_order, limit_warnings, stale_warning
from engine.experiments.runner import sweep_split
from engine.experiments.sheets import Sheet
from engine.experiments.sweep import APPROXIMATION, CLUSTERING, Cell, Sweep
from engine.experiments.tables import AnyTable, build_tables, verdicts
from engine.factorization import Ability, Method, plain_options

SYNTHETIC = "The data is synthetic: these figures say nothing about real images."
_CSV_COLUMNS = (
    *("method", "representation", "rank", "seed", *MEASURES, "error"),
    *("dataset", "split", "matcher", "options", "source", "stale", "published", "difference"),
    "nmi",
)
_PICTURE_COLUMNS = (
    *("method", "representation", "rank", "seed", "psnr", "ssim", "res", "iterations", "seconds"),
    *("error", "dataset", "options", "source", "stale"),
)
_LIBRARIES = ("NumPy", "SciPy", "Numba", "Pillow")


@dataclass(frozen=True)
class Report:
    """Every string is plain text, still to be escaped for its format."""

    title: str
    cautions: tuple[str, ...]
    legend: str
    tables: tuple[AnyTable, ...]
    verdicts: tuple[str, ...]  # on the first table, the accuracy
    charts: tuple[Chart, ...]
    failures: tuple[str, ...]
    settings: tuple[tuple[str, str], ...]
    agreement: tuple[str, ...] = ()  # with the paper's table
    sheets: tuple[Sheet, ...] = ()
    records: tuple[dict[str, Any], ...] = ()  # one for each run, unrounded: the lines of a CSV


def build_report(
    dataset: Dataset, sweep: Sweep, results: Iterable[CellResult], sheets: Sequence[Sheet] = ()
) -> Report:
    split, results = sweep_split(dataset, sweep), in_order(sweep, results)
    tables, protocol = build_tables(sweep, results), PROTOCOLS.get(split.spec)
    cautions = [
        *sweep.cautions,
        *limit_warnings(sweep, results),
        *dataset.warnings,
        *split.warnings,
    ]
    if dataset.skipped:
        cautions.insert(0, f"Left out of the dataset: {counted(len(dataset.skipped), 'file')}.")
    if len(results) < len(sweep.cells):
        cautions.insert(0, f"Unfinished: {len(results):,} of {len(sweep.cells):,} runs are done.")
    if stale := stale_warning(results):
        cautions.insert(0, stale)
    if dataset.synthetic:
        cautions.insert(0, SYNTHETIC)
    return Report(
        title=f"Comparison on {dataset.title}"
        + (f", scenario ({protocol.scenario})" if protocol else ""),
        cautions=tuple(cautions),
        legend=_legend(sweep),
        tables=tuple(tables),
        verdicts=tuple(verdict.sentence for verdict in verdicts(sweep, results)),
        charts=tuple(build_charts(sweep, results)),
        failures=tuple(result.failure for result in results if result.error is not None),
        settings=(
            *_task_settings(dataset, split, sweep),
            *_stop_rules(sweep),
            *_own_methods(sweep),
            ("Versions", versions()),
        ),
        agreement=tuple(agreement(sweep, tables[0])),
        sheets=tuple(sheets),
        records=tuple(_record(dataset, sweep, result) for result in results),
    )


def one_line(text: str) -> str:
    """``text`` with line breaks, control characters and undecodable bytes spelled out."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in printable(text))


def _record(dataset: Dataset, sweep: Sweep, result: CellResult) -> dict[str, Any]:
    recipe = sweep.recipe(result.cell)
    values = result.to_json() | {
        "dataset": dataset.title,
        "split": recipe.split.split,
        "matcher": recipe.matching.matcher,
        "options": result.row.options_text,
    }
    columns = _PICTURE_COLUMNS if sweep.task == APPROXIMATION else _CSV_COLUMNS
    return {column: values.get(column) for column in columns}


def _legend(sweep: Sweep) -> str:
    if len(sweep.seeds) == 1:
        return "One seed."
    return f"Mean ± standard deviation over {len(sweep.seeds)} seeds."


def _task_settings(dataset: Dataset, split: Split, sweep: Sweep) -> list[tuple[str, str]]:
    seeds = "Seeds", _seed_list(sweep.seeds)
    if sweep.task == APPROXIMATION:
        return [("Picture", f"{dataset.title}: {picture_summary(dataset)}"), seeds]
    drawn = ", with one draw of conditions for everyone" if split.options.same_conditions else ""
    sizes = f"{len(split.train):,} train, {len(split.test):,} test"
    judge = "Matcher", sweep.shared.matching.matcher.title()
    if sweep.task == CLUSTERING:
        judge = "Clusters", f"{len(dataset.people):,}, by k-means"
    return [
        *_data_settings(dataset),
        ("Split", f"{split.spec}{dataset.words(drawn)}: {sizes}"),
        seeds,
        judge,
    ]


def _data_settings(dataset: Dataset) -> list[tuple[str, str]]:
    options, (height, width) = dataset.options, dataset.preprocessing.size
    counts = f"{counted(len(dataset.names), 'image')} of {counted(len(dataset.people), 'person')}"
    crop = f", cropped to {options.crop}" if options.crop else ""
    fit = options.fit if options.frame == "none" else f"frame {options.frame}"
    corrected = f", {len(options.corrections):,} corrected" if options.corrections else ""
    return [
        ("Data", f"{dataset.title}: {dataset.words(counts)}"),
        ("Images", f"{height} high, {width} wide ({fit}{crop})"),
        ("Labels", f"{dataset.label_rule.spec}{corrected}"),
    ]


def _stop_rules(sweep: Sweep) -> list[tuple[str, str]]:
    users: dict[str, dict[str, None]] = {}
    for row in (row for row in sweep.rows if not row.is_control):
        method, settings = row.method, sweep.recipe(Cell(row, 1, 0)).solve
        limit = f"at most {settings.max_iter:,} iterations"
        limit += f", tolerance {settings.tolerance:g}" if method.can(Ability.TOLERANCE) else ""
        rule = f"{limit if method.iterative else 'solved directly'}, {settings.precision}"
        rule += f", sparsity {settings.sparsity:g} %" if settings.sparsity is not None else ""
        rule += ", Huber's loss" if settings.loss == "huber" else ""
        rule += f", smoothing {settings.smoothing:g}" if settings.smoothing else ""
        users.setdefault(rule, {})[method.title] = None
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
