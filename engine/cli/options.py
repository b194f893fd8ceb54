"""The options that several subcommands share, and what they lead to."""

import argparse
from typing import TypeAlias

from engine.algebra import REPRESENTATIONS
from engine.cli.output import complain, progress_bar
from engine.common import counted, some
from engine.datasets import (
    Dataset,
    DatasetOptions,
    Split,
    check_split_spec,
    open_dataset,
    parse_size,
    protocol_size,
    split_dataset,
)
from engine.factorization import DEFAULT_METHOD, METHODS, require_fit, solve_settings
from engine.images import FITS
from engine.models import DEFAULT_RANK, Model, fit_model, highest_rank
from engine.recognition import DEFAULT_MATCHER, MATCHERS

Subcommands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


def add_command(commands: Subcommands, name: str, summary: str) -> argparse.ArgumentParser:
    # Without abbreviations, a new option cannot break a command that works today.
    parser = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
    parser.add_argument("--json", action="store_true", help="print JSON")
    return parser


def add_data_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "data", metavar="DATA", help="a folder, archive, .mat, .npz or .csv file, or the word demo"
    )
    add = parser.add_argument_group("data").add_argument
    add("--size", metavar="HxW", help="image size (default: about 80 high, or the protocol's)")
    add(
        "--labels", default="auto", metavar="RULE", help="auto|folder|prefix|regex:PATTERN|csv:FILE"
    )
    add("--fit", choices=FITS, default="stretch", help="how images take the size")
    add("--crop", type=float, nargs=4, metavar=tuple("LTRB"), help="a box, as fractions of 0..1")
    add("--min-images", type=int, default=1, metavar="N", help="leave out people with fewer")
    add("--exclude", action="append", default=[], metavar="NAME", help="leave out this image")
    add(
        "--relabel",
        action="append",
        default=[],
        nargs=2,
        metavar=("NAME", "PERSON"),
        help="correct an image's label",
    )
    add("--split", help="all|first:N|random:N|match:GLOB|given|ar-a|ar-b|kdef-c|kdef-d")
    add("--same-conditions", action="store_true", help="one random draw for everyone")


def add_model_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("model").add_argument
    add("--rank", type=int, metavar="L", help=f"basis images (default {DEFAULT_RANK})")
    add("--representation", choices=REPRESENTATIONS, default="full")
    add("--method", choices=METHODS, default=DEFAULT_METHOD)
    add("--matcher", choices=MATCHERS, default=DEFAULT_MATCHER)
    add("--seed", type=int, default=0, metavar="S", help="of the start and of a random split")
    add("--max-iter", type=int, metavar="N", help="iteration limit (default 400)")
    add("--tol", type=float, help="tolerance of the stop rule; 0 runs to the limit")
    add(
        "--after",
        type=int,
        action="append",
        default=[],
        nargs=2,
        metavar=("RANK", "ITERATIONS"),
        help="start from the result of this solve",
    )
    add_false_accept_option(parser)


def add_false_accept_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--false-accept",
        type=float,
        metavar="RATE",
        help="answer unknown, naming about this fraction of strangers (such as 0.05)",
    )


def dataset_from(arguments: argparse.Namespace) -> Dataset:
    size = parse_size(arguments.size) if arguments.size is not None else None
    if arguments.split is not None:
        check_split_spec(arguments.split)
        size = size or protocol_size(arguments.split)
    options = DatasetOptions(
        arguments.data,
        size,
        arguments.labels,
        arguments.fit,
        arguments.crop,
        arguments.min_images,
        arguments.exclude,
        tuple((name.removeprefix(" "), person) for name, person in arguments.relabel),
    )
    with progress_bar("Reading") as progress:
        return open_dataset(options, progress)


def split_from(arguments: argparse.Namespace, dataset: Dataset, seed: int = 0) -> Split:
    return split_dataset(
        dataset, arguments.split, seed=seed, same_conditions=arguments.same_conditions
    )


def print_warnings(dataset: Dataset, split: Split) -> None:
    """Say on standard error what deserves a look, so that nothing is dropped silently."""
    if dataset.skipped:
        listed = some([f"{path} ({reason})" for path, reason in dataset.skipped])
        complain("warning", f"Skipped {counted(len(dataset.skipped), 'file')}: {listed}.")
    for warning in (*dataset.warnings, *split.warnings):
        complain("warning", warning)


def model_from(arguments: argparse.Namespace, dataset: Dataset, split: Split) -> Model:
    rank = arguments.rank
    if rank is None:
        rank = min(DEFAULT_RANK, highest_rank(dataset, split))
    settings = solve_settings(rank, arguments.method, max_iter=arguments.max_iter)
    height, width = dataset.preprocessing.size
    require_fit(height * width, len(split.train), settings)  # a refusal is then the only line
    print_warnings(dataset, split)
    limit = settings.max_iter
    with progress_bar("Solving") as progress:
        return fit_model(
            dataset,
            split,
            rank,
            representation=arguments.representation,
            solver=arguments.method,
            seed=arguments.seed,
            max_iter=limit,
            tol=arguments.tol,
            after=[tuple(stage) for stage in arguments.after],
            matcher=arguments.matcher,
            false_accept=arguments.false_accept,
            callback=lambda iteration, _: progress(iteration, limit),
        )
