"""Write X and the labels for MATLAB or NumPy."""

import argparse

from engine.cli import options
from engine.cli.output import print_facts, print_json
from engine.common import checked_suffix, require_writable
from engine.factorization import FACTOR_SUFFIXES
from engine.models import DatasetRecipe, export_data
from engine.runs import add_flags, flag_values


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="a .mat or .npz file")
    options.add_data_options(parser)
    add_flags(parser, ["representation", "seed"], DatasetRecipe())


def run(arguments: argparse.Namespace) -> None:
    checked_suffix(arguments.output, FACTOR_SUFFIXES)
    require_writable(arguments.output)
    recipe = DatasetRecipe().changed(**flag_values(arguments, DatasetRecipe))
    dataset, split = options.data_from(recipe)
    export_data(dataset, split, recipe.matrix.representation, arguments.output)
    options.print_warnings(dataset, split)
    (height, width), train, test = dataset.preprocessing.size, len(split.train), len(split.test)
    if arguments.json:
        print_json(
            {"output": arguments.output, "train": train, "test": test, "size": [height, width]}
        )
    else:
        print_facts(
            [
                ("X", f"4 x {height * width} x {train}, of images {height} high and {width} wide"),
                ("X_test", f"4 x {height * width} x {test}"),
                ("Saved", arguments.output),
                ("Next", "save W and H, and give --method factors:FILE with the same data options"),
            ]
        )
