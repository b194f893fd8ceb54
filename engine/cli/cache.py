"""Show or clear the decoded datasets and stored results."""

import argparse

from engine.cli.output import print_facts, print_json
from engine.common import COMPARISONS, DECODED, cache_folder, cache_limit
from engine.datasets import clear_caches


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--clear", action="store_true", help="also forgets the faces found so far")


def run(arguments: argparse.Namespace) -> None:
    if arguments.clear:
        clear_caches()
    sizes = {"decoded": DECODED.size, "comparisons": COMPARISONS.size, "limit": cache_limit()}
    if arguments.json:
        print_json({"folder": str(cache_folder()), **sizes})
    else:
        facts = ((name.title(), f"{size / 1e6:,.0f} MB") for name, size in sizes.items())
        print_facts([("Folder", str(cache_folder())), *facts])
