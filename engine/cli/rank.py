"""Suggest a rank, from the training images alone."""

import argparse

from engine.cli import options
from engine.cli.output import print_json, progress_bar
from engine.experiments import advise_rank, parse_ranks
from engine.models import DatasetRecipe
from engine.recognition import Gallery

_NOT_SHARED = ("rank", "after", "matcher", "false_accept")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--ranks", metavar="L,L", help="to try (default: a ladder up to 100)")
    options.add_data_options(parser)
    options.add_model_options(parser, _NOT_SHARED)


def run(arguments: argparse.Namespace) -> None:
    ranks = None if arguments.ranks is None else parse_ranks(arguments.ranks)
    recipe = DatasetRecipe().changed(**options.stated_options(arguments))
    dataset, split = options.data_from(recipe)
    with progress_bar("Trying ranks") as progress:
        advice = advise_rank(Gallery.training_of(dataset, split), recipe, ranks, progress)
    options.print_warnings(dataset, split)
    if arguments.json:
        rows = [rung._asdict() for rung in advice.rungs]
        print_json({"suggested": advice.suggested.rank, "reason": advice.reason, "rows": rows})
        return
    print("Rank  Unseen error  Stability")
    for rung in advice.rungs:
        mark = "  <- suggested" if rung is advice.suggested else ""
        print(f"{rung.rank:4}{rung.unseen_error:14.2f}{rung.stability:11.2f}{mark}")
    print(advice.reason)
