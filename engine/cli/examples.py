"""Copy the example methods, to edit them."""

import argparse
from importlib import resources

from engine.cli.output import complain, print_json
from engine.common import make_folder, plain, user_path, write_bytes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", nargs="?", default=".", metavar="FOLDER", help="default: this one"
    )


def run(arguments: argparse.Namespace) -> None:
    folder, written = user_path(arguments.folder), []
    make_folder(folder)
    for example in sorted(resources.files("engine.examples").iterdir(), key=lambda each: each.name):
        if example.name.startswith("_") or not example.name.endswith(".py"):
            continue
        if (copy := folder / example.name).exists():
            complain("note", f"{copy} is there already, and was left as it is.")
        else:
            write_bytes(copy, example.read_bytes())
            written.append(str(copy))
    if arguments.json:
        print_json(written)
    else:
        for path in written:
            print(plain(f"Wrote {path}"))
