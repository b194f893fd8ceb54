"""Make the paper's table for AR or KDEF."""

import argparse

from engine import experiments
from engine.cli import options, sweeps
from engine.cli.output import complain, progress_bar
from engine.common import InputError, counted
from engine.datasets import SplitOptions, make_split, open_dataset
from engine.models import DatasetRecipe
from engine.runs import add_flags, flag_values


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", nargs="?", metavar="DATA", help="AR or KDEF, as it comes")
    group = parser.add_argument_group("a part of the table, or more than it")
    group.add_argument("--methods", default="paper", metavar="A,B", help="as for compare")
    group.add_argument("--ranks", metavar="L,L", help="default: the paper's")
    group.add_argument("--seeds", type=int, default=1, metavar="N", help="default: %(default)s")
    add_flags(group, ["max_iter"], experiments.PAPER_RECIPE)
    sweeps.add_running_options(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.source is None:
        raise InputError(experiments.WHERE_TO_GET_THE_SETS)
    rows = experiments.parse_rows(arguments.methods)
    ranks = None if arguments.ranks is None else experiments.parse_ranks(arguments.ranks)
    shared = experiments.PAPER_RECIPE.changed(**flag_values(arguments, DatasetRecipe))
    with progress_bar("Reading") as progress:
        dataset = open_dataset(shared.data, progress)  # these sets get the paper's size by default
    planned = experiments.plan_reproduction(dataset, shared, rows, ranks, arguments.seeds)
    splits = [
        make_split(dataset, SplitOptions(sweep.shared.values()["split"])) for sweep in planned
    ]
    sweeps.require_exportable(arguments)
    options.print_warnings(dataset, *splits)

    expected = [experiments.expected_seconds(sweep, arguments.workers) for sweep in planned]
    runs = counted(sum(len(sweep.cells) for sweep in planned), "run")
    complain(
        "note",
        f"All {runs} take {experiments.duration_text(sum(expected))} on this machine. Each is "
        "kept as it ends, so you can stop, and this command will go on from there.",
    )
    return sweeps.run_and_report(arguments, planned, expected)
