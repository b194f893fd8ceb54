"""``nrbmf recognize``: name the people in image files, with a saved model."""

import argparse

from engine.cli.options import Subcommands, add_command
from engine.cli.output import plain, print_json, progress_bar
from engine.common import checked_suffix
from engine.models import Recipe, add_flags, export_predictions, flag_values, load_model
from engine.recognition import Match

_PROBES_AT_ONCE = 256


def add_parser(commands: Subcommands) -> None:
    parser = add_command(commands, "recognize", "Name the people in images, with a saved model.")
    parser.add_argument("model", metavar="MODEL")
    parser.add_argument("probes", nargs="+", metavar="PROBE", help="image files")
    parser.add_argument("--csv", metavar="FILE", help="also write the predictions here")
    add_flags(parser, ["false_accept"], Recipe())
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    if arguments.csv is not None:
        checked_suffix(arguments.csv, [".csv"])
    model, paths = load_model(arguments.model), arguments.probes
    if model.recognizer is not None:
        model = model.with_matching(model.recipe.changed(**flag_values(arguments)).matching)
    matches: list[Match] = []
    with progress_bar("Recognising") as progress:
        for first in range(0, len(paths), _PROBES_AT_ONCE):
            progress(first, len(paths))
            matches += model.recognize(paths[first : first + _PROBES_AT_ONCE])
    if arguments.csv:
        export_predictions(arguments.csv, paths, matches)
    if arguments.json:
        print_json([_record(path, match) for path, match in zip(paths, matches, strict=True)])
        return
    for path, match in zip(paths, matches, strict=True):
        answer = match.label or f"unknown, nearest to {match.candidates[0].label}"
        print(plain(f"{path}: {answer} ({match.score:.3f})"))


def _record(path: str, match: Match) -> dict[str, object]:
    candidates = [{"label": each.label, "score": each.score} for each in match.candidates]
    return {"path": path, "label": match.label, "score": match.score, "candidates": candidates}
