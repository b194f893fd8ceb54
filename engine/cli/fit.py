"""Solve, and save the model."""

import argparse

from engine.cli import options
from engine.cli.output import complain, print_facts, print_json
from engine.cli.summary import solve_facts, solve_record
from engine.common import require_writable
from engine.models import save_model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", required=True, metavar="MODEL", help="the file to write")
    options.add_fitting_options(parser)


def run(arguments: argparse.Namespace) -> None:
    require_writable(arguments.output)
    _, _, model = options.fitted_from(arguments)
    save_model(model, arguments.output)
    if model.recognizer and (warning := model.recognizer.threshold_warning):
        complain("warning", warning)
    if arguments.json:
        print_json({"model": arguments.output, **solve_record(model)})
    else:
        print_facts([*solve_facts(model), ("Saved", arguments.output)])
