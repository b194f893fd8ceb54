"""Running sweeps, and printing and exporting their reports: what compare and reproduce share."""

import argparse
import sys
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from itertools import product

from tqdm import tqdm

from engine import experiments
from engine.cli.output import complain, print_json, warnings_as_lines
from engine.common import (
    checked_suffix,
    make_folder,
    plain,
    require_writable,
    require_writable_folder,
    user_path,
)
from engine.figures import FIGURE_FORMATS, Figure, export_figure

_BAR = "Comparing {percentage:3.0f}%|{bar}| {n}/{total} runs in {elapsed}{postfix}"


def add_running_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("running").add_argument
    add("--workers", type=int, metavar="N", help="at most this many local processes")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler, which you must trust")
    add("--results", metavar="FOLDER", help="where finished runs are kept (default: your cache)")
    add("--rerun", action="store_true", help="make stored runs of other code again")
    add("--bases", action="store_true", help="add the bases, side by side, to HTML and --plots")
    add_export_options(parser)


def add_export_options(parser: argparse.ArgumentParser) -> None:
    add = partial(parser.add_argument_group("exporting").add_argument, action="append", default=[])
    add("--export", metavar="FILE", help=f"write {', '.join(experiments.RESULT_FORMATS)}")
    add("--plots", metavar="FOLDER", help="write each chart there as PDF, SVG and PNG")


def require_exportable(arguments: argparse.Namespace) -> None:
    """Before any work is done."""
    for folder in arguments.plots:
        make_folder(user_path(folder))
        require_writable_folder(user_path(folder))
    for path in arguments.export:
        checked_suffix(path, experiments.RESULT_FORMATS)
        require_writable(path)


def export(arguments: argparse.Namespace, reports: dict[str, experiments.Report]) -> None:
    """The files of a report's figures begin with its key."""
    for path in arguments.export:
        experiments.export_reports(path, list(reports.values()))
    for folder in arguments.plots:
        for prefix, report in reports.items():
            for chart, suffix in product(report.charts, FIGURE_FORMATS):
                export_figure(user_path(folder) / (prefix + chart.key + suffix), Figure.of(chart))
            for (key, sheet), suffix in product(report.sheets.items(), (".png", ".pdf")):
                export_figure(user_path(folder) / (prefix + key + suffix), sheet)


def run_and_report(
    arguments: argparse.Namespace,
    sweeps: Sequence[experiments.Sweep],
    expected: Sequence[float] = (),
) -> int:
    """``expected`` has the seconds of each sweep. The status is 1 if any run failed."""
    reports, runs, rows = {}, [], []
    for place, sweep in enumerate(sweeps):
        spec = sweep.shared.values()["split"]
        results = experiments.in_order(sweep, _results(arguments, sweep, expected[place:]))
        runs += results
        for warning in experiments.run_warnings(sweep, results):
            complain("warning", warning)
        rows += [
            result.to_json() | {"split": sweep.recipe(result.cell).values()["split"]}
            for result in results
        ]
        sheets = (
            experiments.basis_sheets(sweep, results, arguments.results) if arguments.bases else {}
        )
        report = experiments.build_report(sweep, results, sheets)
        reports[f"{spec}_" if len(sweeps) > 1 else ""] = report
        if not arguments.json:
            if place:
                print()
            print(*map(plain, experiments.terminal_lines(report)), sep="\n", flush=True)
        elif sweep.standing.protocol is not None:
            for sentence in report.agreement:
                complain("note", sentence)
    if resumed := sum(result.resumed for result in runs):
        complain("note", f"{resumed:,} of {len(runs):,} runs were resumed from earlier.")
    if stale := experiments.stale_warning(runs):
        complain("warning", f"{stale} Add --rerun to make them again.")
    if arguments.json:
        print_json(rows)
    export(arguments, reports)
    return int(any(result.error is not None for result in runs))


def _results(
    arguments: argparse.Namespace, sweep: experiments.Sweep, expected: Sequence[float]
) -> list[experiments.CellResult]:
    """``expected`` begins with this sweep's seconds, and goes on with those of later ones."""
    results, time_left = [], experiments.TimeLeft(sweep, expected[0] if expected else None)
    with tqdm(
        total=len(sweep.cells), leave=False, disable=None, bar_format=_BAR, miniters=0
    ) as bar:

        def progress(done: int, total: int) -> None:
            bar.set_postfix_str(time_left.text(later=sum(expected[1:])), refresh=False)
            bar.update(done - bar.n)

        running = experiments.run_sweep(
            sweep,
            arguments.results,
            scheduler=arguments.scheduler,
            workers=arguments.workers,
            rerun=arguments.rerun,
            progress=progress,
        )
        with closing(running), warnings_as_lines():
            for result in running:
                results.append(result)
                time_left.add(result)
                if result.error is not None:
                    with bar.external_write_mode(sys.stderr):
                        complain("warning", result.failure)
    return results
