"""``nrbmf compare``: run methods by ranks by seeds, and print or export the tables."""

import argparse
import sys
from contextlib import closing
from functools import partial
from pathlib import Path

from tqdm import tqdm

from engine.algebra import REPRESENTATIONS
from engine.cli import options
from engine.cli.output import complain, print_json, warnings_as_lines
from engine.common import checked_suffix, make_folder, plain, require_writable
from engine.datasets import Dataset
from engine.experiments import (
    CHART_FORMATS,
    DEFAULT_SEEDS,
    PAPER_RECIPE,
    RESULT_FORMATS,
    CellResult,
    Sweep,
    TimeLeft,
    build_charts,
    build_report,
    export_chart,
    export_results,
    in_order,
    parse_ranks,
    parse_rows,
    plan_sweep,
    run_sweep,
    stale_warning,
    sweep_split,
    terminal_lines,
)
from engine.models import flag_values, parse_assignments

# The sweep varies the first five, and its measures have no place for the others.
_NOT_SHARED = ("method", "representation", "rank", "seed", "split_seed", "after", "false_accept")
_BAR = "Comparing {percentage:3.0f}%|{bar}| {n}/{total} runs in {elapsed}{postfix}"


def add_parser(commands: options.Subcommands) -> None:
    parser = options.add_command(commands, "compare", "Compare methods over ranks and seeds.")
    options.add_data_options(parser, _NOT_SHARED)
    options.add_model_options(parser, _NOT_SHARED, PAPER_RECIPE)
    add = parser.add_argument_group("comparison").add_argument
    add(
        "--methods",
        default="paper",
        metavar="A,B",
        help="paper (default), all, or a list such as rbipg,pca-pure,mine.py:mu",
    )
    add("--ranks", metavar="L,L", help="such as 10,20 (default: the paper's for the split)")
    add("--seeds", type=int, default=DEFAULT_SEEDS, metavar="N", help="default: %(default)s")
    add("--representation", dest="form", choices=REPRESENTATIONS, help="one form (default: both)")
    add = parser.add_argument_group("running and exporting").add_argument
    add("--workers", type=int, metavar="N", help="at most this many local processes")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster, which you must trust")
    add("--results", metavar="FOLDER", help="where finished runs are kept (default: your cache)")
    add("--rerun", action="store_true", help="make stored runs of other code again")
    add_repeated = partial(add, action="append", default=[])
    add_repeated("--export", metavar="FILE", help=f"write {', '.join(RESULT_FORMATS)}")
    add_repeated("--plots", metavar="FOLDER", help="write each chart there as PNG and SVG")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    """The status is 1 if any run failed."""
    rows = parse_rows(arguments.methods, arguments.form)
    ranks = None if arguments.ranks is None else parse_ranks(arguments.ranks)
    values = parse_assignments(arguments.set)
    shared = PAPER_RECIPE.changed(**flag_values(arguments))
    dataset, split = options.data_from(shared)
    sweep = plan_sweep(dataset, split, shared, rows, ranks, arguments.seeds, values)
    first_split = sweep_split(dataset, sweep)
    for folder in arguments.plots:
        make_folder(Path(folder))
    for path in arguments.export:
        checked_suffix(path, RESULT_FORMATS)
        require_writable(path)
    options.print_warnings(dataset, first_split)
    for caution in sweep.cautions:
        complain("note", caution)

    results = in_order(sweep, _results(arguments, dataset, sweep))
    if arguments.json:
        print_json([result.to_json() for result in results])
    else:
        for line in terminal_lines(build_report(dataset, sweep, results)):
            print(plain(line))
    for path in arguments.export:
        export_results(path, dataset, sweep, results)
    for folder in arguments.plots:
        for chart in build_charts(sweep, results):
            for suffix in CHART_FORMATS:
                export_chart(Path(folder, chart.key + suffix), chart)
    return int(any(result.error is not None for result in results))


def _results(arguments: argparse.Namespace, dataset: Dataset, sweep: Sweep) -> list[CellResult]:
    results, time_left = [], TimeLeft(sweep)
    with tqdm(
        total=len(sweep.cells), leave=False, disable=None, bar_format=_BAR, miniters=0
    ) as bar:

        def progress(done: int, total: int) -> None:
            bar.set_postfix_str(time_left.text(), refresh=False)
            bar.update(done - bar.n)

        running = run_sweep(
            dataset,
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
    if resumed := sum(result.resumed for result in results):
        complain("note", f"{resumed:,} of {len(results):,} runs were resumed from earlier.")
    if stale := stale_warning(results):
        complain("warning", f"{stale} Add --rerun to make them again.")
    return results
