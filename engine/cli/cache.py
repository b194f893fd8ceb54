"""``nrbmf cache``: what is kept on disk to save time, and clearing it."""

import argparse

from engine.cli.options import Subcommands, add_command
from engine.cli.output import print_facts, print_json
from engine.common import COMPARISONS, DECODED, cache_folder, cache_limit
from engine.datasets import clear_caches


def add_parser(commands: Subcommands) -> None:
    parser = add_command(
        commands, "cache", "Show or clear the decoded datasets and stored results."
    )
    parser.add_argument("--clear", action="store_true", help="also forgets the faces found so far")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    if arguments.clear:
        clear_caches()
    sizes = {"decoded": DECODED.size, "comparisons": COMPARISONS.size, "limit": cache_limit()}
    if arguments.json:
        print_json({"folder": str(cache_folder()), **sizes})
    else:
        facts = ((name.title(), f"{size / 1e6:,.0f} MB") for name, size in sizes.items())
        print_facts([("Folder", str(cache_folder())), *facts])
