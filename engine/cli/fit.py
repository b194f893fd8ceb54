"""``nrbmf fit``: solve, and keep the model in a file."""

import argparse
import os
from pathlib import Path

from engine.cli import options
from engine.cli.output import print_facts, print_json
from engine.cli.summary import solve_facts, solve_record
from engine.common import InputError
from engine.models import save_model


def add_parser(commands: options.Subcommands) -> None:
    parser = options.add_command(commands, "fit", "Solve, and save the model.")
    parser.add_argument("-o", "--output", required=True, metavar="MODEL", help="the file to write")
    options.add_data_options(parser)
    options.add_model_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    _require_writable(Path(arguments.output))
    dataset = options.dataset_from(arguments)
    model = options.model_from(
        arguments, dataset, options.split_from(arguments, dataset, arguments.seed)
    )
    save_model(model, arguments.output)
    if arguments.json:
        print_json({"model": arguments.output, **solve_record(model)})
    else:
        print_facts([*solve_facts(model), ("Saved", arguments.output)])


def _require_writable(path: Path) -> None:
    """Found out after the solve, this would cost the user its result."""
    if os.path.isdir(path):  # noqa: PTH112 (never raises)
        raise InputError(f"Cannot write {path}: it is a folder; name a file.")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"Cannot write {path}: its folder is missing or read-only.")
