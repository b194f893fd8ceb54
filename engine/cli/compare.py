"""``nrbmf compare``: run methods by ranks by seeds, and print or export the tables."""

import argparse
import os
import sys
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from tqdm import tqdm

from engine.algebra import REPRESENTATIONS
from engine.cli import options
from engine.cli.output import complain, plain, print_json
from engine.common import InputError, cause
from engine.datasets import Dataset, default_split
from engine.experiments import (
    CHART_FORMATS,
    DEFAULT_SEEDS,
    PAPER_MATCHER,
    RESULT_FORMATS,
    CellResult,
    Sweep,
    TimeLeft,
    build_charts,
    build_report,
    checked_suffix,
    export_chart,
    export_results,
    in_order,
    paper_sweep,
    parse_ranks,
    parse_rows,
    run_sweep,
    sweep_split,
    terminal_lines,
)
from engine.models import highest_rank
from engine.recognition import MATCHERS

_BAR = "Comparing {percentage:3.0f}%|{bar}| {n}/{total} runs in {elapsed}{postfix}"


def add_parser(commands: options.Subcommands) -> None:
    parser = options.add_command(commands, "compare", "Compare methods over ranks and seeds.")
    options.add_data_options(parser)
    add = parser.add_argument_group("comparison").add_argument
    add(
        "--methods",
        default="paper",
        metavar="A,B",
        help="paper (the default), all, or names such as rbipg,qipg-pure",
    )
    add("--ranks", metavar="L,L", help="such as 10,20 (default: the paper's for the split)")
    add(
        "--seeds",
        type=int,
        default=DEFAULT_SEEDS,
        metavar="N",
        help=f"run seeds 0 to N-1 (default {DEFAULT_SEEDS})",
    )
    add("--representation", choices=REPRESENTATIONS, help="one form only (default: both)")
    add("--matcher", choices=MATCHERS, default=PAPER_MATCHER, help="default: the paper's cosine")
    add("--max-iter", type=int, metavar="N", help="iteration limit (default 400)")
    add("--tol", type=float, help="tolerance of the stop rule; 0 runs to the limit")
    add = parser.add_argument_group("running and exporting").add_argument
    add("--workers", type=int, metavar="N", help="at most this many local processes")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster, which you must trust")
    add("--results", metavar="FOLDER", help="where finished runs are kept (default: your cache)")
    add(
        "--export",
        action="append",
        default=[],
        metavar="FILE",
        help=f"write the results as {', '.join(RESULT_FORMATS)}; may be repeated",
    )
    add(
        "--plots",
        action="append",
        default=[],
        metavar="FOLDER",
        help="write each chart there as PNG and SVG",
    )
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    """The status is 1 if any run failed."""
    rows = parse_rows(arguments.methods, arguments.representation)
    ranks = None if arguments.ranks is None else parse_ranks(arguments.ranks)
    dataset = options.dataset_from(arguments)
    split = arguments.split or default_split(dataset)
    sweep = Sweep(
        rows,
        ranks or paper_sweep(split).ranks,
        arguments.seeds,
        arguments.matcher,
        split,
        arguments.same_conditions,
        arguments.max_iter,
        arguments.tol,
    )
    first_split = sweep_split(dataset, sweep)
    if ranks is None:  # a small dataset gets as much of the paper's table as it allows
        most = highest_rank(dataset, first_split)
        sweep = replace(sweep, ranks=tuple(rank for rank in sweep.ranks if rank <= most))
    _prepare_outputs(arguments.export, arguments.plots)
    options.print_warnings(dataset, first_split)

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


def _prepare_outputs(files: Sequence[str], folders: Sequence[str]) -> None:
    """Refuse a slip in a path now, rather than after an hour's work."""
    for file in files:
        checked_suffix(file, RESULT_FORMATS)
    for folder in folders:
        try:
            Path(folder).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot make the folder {folder}: {cause(error)}.") from error
    for file in files:
        if not os.access(Path(file).parent, os.W_OK):
            raise InputError(f"Cannot write {file}: its folder is missing or read-only.")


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
            progress=progress,
        )
        with closing(running):
            for result in running:
                results.append(result)
                time_left.add(result)
                if result.error is not None:
                    with bar.external_write_mode(sys.stderr):
                        complain("warning", result.failure)
    if resumed := sum(result.resumed for result in results):
        complain("note", f"{resumed:,} of {len(results):,} runs were resumed from earlier.")
    return results
