"""The options that several subcommands share, and what they lead to."""

import argparse
import math
from collections.abc import Collection
from dataclasses import replace
from typing import TypeAlias

from engine.cli.output import complain, progress_bar, warnings_as_lines
from engine.common import counted, some
from engine.datasets import Dataset, Split, make_split, open_dataset, protocol_size
from engine.factorization import require_able, require_fit
from engine.models import (
    OPTIONS,
    Model,
    Recipe,
    add_flags,
    flag_values,
    follow_recipe,
    highest_rank,
)

Subcommands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


def add_command(commands: Subcommands, name: str, summary: str) -> argparse.ArgumentParser:
    # Without abbreviations, a new option cannot break a command that works today.
    parser = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
    parser.add_argument("--json", action="store_true", help="print JSON")
    return parser


def add_data_options(parser: argparse.ArgumentParser, without: Collection[str] = ()) -> None:
    parser.add_argument("source", metavar="DATA", help=OPTIONS["source"].help)
    names = [name for name in (*vars(Recipe.data), *vars(Recipe.split)) if name not in without]
    add_flags(parser.add_argument_group("data"), names, Recipe())


def add_model_options(
    parser: argparse.ArgumentParser, without: Collection[str] = (), usual: Recipe = Recipe()
) -> None:
    names = (*vars(usual.matrix), *vars(usual.solve), *vars(usual.matching))
    add_flags(parser.add_argument_group("model"), [n for n in names if n not in without], usual)


def add_fitting_options(parser: argparse.ArgumentParser) -> None:
    add_data_options(parser)
    add_model_options(parser)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="solve on this trusted Dask cluster")


def data_from(recipe: Recipe) -> tuple[Dataset, Split]:
    size = recipe.data.size or protocol_size(recipe.split.split)
    with progress_bar("Reading") as progress:
        dataset = open_dataset(replace(recipe.data, size=size), progress)
    return dataset, make_split(dataset, recipe.split)


def print_warnings(dataset: Dataset, split: Split) -> None:
    """Say on standard error what deserves a look, so that nothing is dropped silently."""
    for note in filter(None, (dataset.frame_reason, dataset.mask_summary)):
        complain("note", note)
    if dataset.skipped:
        listed = some([f"{path} ({reason})" for path, reason in dataset.skipped])
        complain("warning", f"Skipped {counted(len(dataset.skipped), 'file')}: {listed}.")
    for warning in (*dataset.warnings, *split.warnings):
        complain("warning", warning)


def fitted_from(arguments: argparse.Namespace) -> tuple[Dataset, Split, Model]:
    recipe = Recipe().changed(**flag_values(arguments))
    dataset, split = data_from(recipe)
    if "rank" not in arguments:
        recipe = recipe.changed(rank=min(recipe.solve.rank, highest_rank(dataset, split)))
    # Checked before the warnings, so that a refusal is the only line.
    require_fit(math.prod(dataset.preprocessing.size), len(split.train), recipe.solve)
    require_able(recipe.solve, dataset.missing is not None, arguments.scheduler is not None)
    print_warnings(dataset, split)
    with progress_bar("Solving") as progress, warnings_as_lines():
        model = follow_recipe(dataset, split, recipe, progress, scheduler=arguments.scheduler)
    for warning in model.factorization.warnings:
        complain("warning", warning)
    return dataset, split, model
