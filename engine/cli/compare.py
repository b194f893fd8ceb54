"""Compare methods over ranks and seeds."""

import argparse

from engine.algebra import REPRESENTATIONS
from engine.cli import options, sweeps
from engine.cli.output import complain
from engine.experiments import (
    DEFAULT_SEEDS,
    PAPER_RECIPE,
    TASKS,
    RecognitionTask,
    parse_ranks,
    parse_rows,
    plan_sweep,
)
from engine.models import DatasetRecipe
from engine.runs import flag_values, parse_assignments

# The sweep varies the first five, and its measures have no place for the others.
_NOT_SHARED = ("method", "representation", "rank", "seed", "split_seed", "after", "false_accept")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_data_options(parser, _NOT_SHARED)
    options.add_model_options(parser, _NOT_SHARED, PAPER_RECIPE)
    add = parser.add_argument_group("comparison").add_argument
    add(
        "--methods",
        default="paper",
        metavar="A,B",
        help="paper (default), all, or a list such as rbipg,pca-pure,mine.py:mu",
    )
    add("--task", choices=TASKS, default=RecognitionTask.name, help="default: %(default)s")
    add("--ranks", metavar="L,L", help="such as 10,20 (default: the paper's for the split)")
    add("--seeds", type=int, default=DEFAULT_SEEDS, metavar="N", help="default: %(default)s")
    add("--representation", dest="form", choices=REPRESENTATIONS, help="one form (default: both)")
    sweeps.add_running_options(parser)


def run(arguments: argparse.Namespace) -> int:
    """The status is 1 if any run failed."""
    rows = parse_rows(arguments.methods, arguments.form)
    ranks = None if arguments.ranks is None else parse_ranks(arguments.ranks)
    values = parse_assignments(arguments.set)
    shared = PAPER_RECIPE.changed(**flag_values(arguments, DatasetRecipe))
    dataset, _ = options.data_from(shared)
    task = TASKS[arguments.task](dataset)
    sweep = plan_sweep(task, shared, rows, ranks, arguments.seeds, values)
    sweeps.require_exportable(arguments)
    splits = [
        task.split(task.shared(shared.changed(**dict(row.data_options)))) for row in sweep.rows
    ]
    options.print_warnings(dataset, *splits)
    for caution in sweep.cautions:
        complain("note", caution)
    return sweeps.run_and_report(arguments, [sweep])
