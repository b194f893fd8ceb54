"""The options that several subcommands share, and what they lead to."""

import argparse
import math
import threading
from collections.abc import Collection
from dataclasses import replace
from itertools import chain
from typing import Any

from engine.cli.output import complain, progress_bar, warnings_as_lines
from engine.common import InputError, counted, some
from engine.datasets import Dataset, Split, make_split, open_dataset, protocol_size
from engine.factorization import require_able, require_fit, warm_up
from engine.models import DatasetRecipe, Model, highest_rank, solve_recipe
from engine.runs import Recipe, add_flags, flag_values, own_value, parse_assignments, require_option


def add_data_options(parser: argparse.ArgumentParser, without: Collection[str] = ()) -> None:
    parser.add_argument("source", metavar="DATA", help=DatasetRecipe.declared()["source"].help)
    names = [
        name
        for name in (*vars(DatasetRecipe.data), *vars(DatasetRecipe.split))
        if name not in without
    ]
    add_flags(parser.add_argument_group("data"), names, DatasetRecipe())


def add_model_options(
    parser: argparse.ArgumentParser, without: Collection[str] = (), usual: Recipe = DatasetRecipe()
) -> None:
    group = parser.add_argument_group("model")
    add_flags(group, [name for name in usual.model_options() if name not in without], usual)
    group.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=V1,V2",
        help="a method's own option, a model option, the split or a damage; compare takes several",
    )


def add_fitting_options(parser: argparse.ArgumentParser) -> None:
    add_data_options(parser)
    add_model_options(parser)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="solve on this trusted Dask cluster")


def stated_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """What the flags and ``--set`` say, and what given factors leave no choice of."""
    stated = flag_values(arguments, DatasetRecipe)
    method = stated.get("method", DatasetRecipe.solve.method)
    for name, (word, *others) in parse_assignments(arguments.set).items():
        require_option(name, [method], DatasetRecipe)
        if others:
            raise InputError(f"--set {name} has several values, which only nrbmf compare takes.")
        if name in method.defaults:
            method = stated["method"] = method.with_options({name: own_value(method, name, word)})
        else:
            stated[name] = DatasetRecipe.value_of(name, word)
    split_seed = {"split_seed": stated["seed"]} if "seed" in stated else {}
    return {**method.fixed, **split_seed, **stated}


def data_from(recipe: DatasetRecipe) -> tuple[Dataset, Split]:
    size = recipe.data.size or protocol_size(recipe.split.split)
    with progress_bar("Reading") as progress:
        dataset = open_dataset(replace(recipe.data, size=size), progress)
    return dataset, make_split(dataset, recipe.split)


def print_warnings(dataset: Dataset, *splits: Split) -> None:
    """Say on standard error what deserves a look, so that nothing is dropped silently."""
    for note in filter(None, (dataset.frame_reason, dataset.mask_summary)):
        complain("note", note)
    if dataset.skipped:
        listed = some([f"{path} ({reason})" for path, reason in dataset.skipped])
        complain("warning", f"Skipped {counted(len(dataset.skipped), 'file')}: {listed}.")
    for warning in dict.fromkeys(chain(dataset.warnings, *(split.warnings for split in splits))):
        complain("warning", warning)


def prepared(stated: dict[str, Any]) -> tuple[DatasetRecipe, Dataset, Split]:
    """The recipe of these options, with as much of the default rank as its data allow."""
    recipe = DatasetRecipe().changed(**stated)
    loading = threading.Thread(target=warm_up, args=[recipe.solve.method], daemon=True)
    loading.start()  # reading the images leaves time to load the kernels
    try:
        dataset, split = data_from(recipe)
    finally:
        loading.join()
    if "rank" not in stated:
        recipe = recipe.changed(rank=min(recipe.solve.rank, highest_rank(dataset, split)))
    return recipe, dataset, split


def solved(
    recipe: DatasetRecipe, dataset: Dataset, split: Split, scheduler: str | None = None
) -> Model:
    """With no matcher yet."""
    # Checked before the warnings, so that a refusal is the only line.
    require_fit(math.prod(dataset.preprocessing.size), len(split.train), recipe.solve)
    require_able(recipe.solve, dataset.missing is not None, scheduler is not None)
    print_warnings(dataset, split)
    with progress_bar("Solving") as progress, warnings_as_lines():
        model = solve_recipe(dataset, split, recipe, progress, scheduler=scheduler)
    for warning in model.factorization.warnings:
        complain("warning", warning)
    return model


def fitted_from(
    arguments: argparse.Namespace, is_kept: bool = True
) -> tuple[Dataset, Split, Model]:
    recipe, dataset, split = prepared(stated_options(arguments))
    model = solved(recipe, dataset, split, arguments.scheduler)
    with progress_bar("Fitting the matcher") as progress:
        return dataset, split, model.matched(progress, is_kept)
