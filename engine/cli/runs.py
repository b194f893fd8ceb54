"""List the runs of a project, with their figures."""

import argparse
import math

from engine.cli.output import complain, print_json
from engine.common import checked_suffix, one_line, write_csv
from engine.projects import Project, RunEntry, entries_of

_FIGURES = ("res", "cosine_accuracy", "accuracy", "regions_accuracy", "psnr", "sec", "seconds")
_SHOWN = {
    "name": "Run",
    "dataset": "Data",
    "method": "Method",
    "representation": "Form",
    "rank": "l",
    "res": "RES",
    "cosine_accuracy": "By the encodings",
    "accuracy": "With the matcher",
    "matcher": "Matcher",
    "psnr": "PSNR",
}
_KEYS = (*_SHOWN, "regions_accuracy", "sec", "seconds", "number", "note")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("project", metavar="PATH", help="the project")
    parser.add_argument("--export", metavar="FILE", help="write a .csv with a line for each run")


def run(arguments: argparse.Namespace) -> None:
    project = Project.open(arguments.project)
    entries, faults = entries_of(project)
    for fault in faults:
        complain("warning", fault)
    records = [*map(_record, entries)]
    if arguments.export is not None:
        checked_suffix(arguments.export, [".csv"])
        write_csv(arguments.export, [_KEYS, *([each[key] for key in _KEYS] for each in records)])
    if arguments.json:
        print_json(records)
    else:
        _print_table(records)


def _record(entry: RunEntry) -> dict[str, object]:
    """An infinite figure is None, which JSON can hold."""
    recipe, figures = entry.recipe, {key: entry.figures.get(key) for key in _FIGURES}
    return {
        "name": entry.shown_name,
        "dataset": entry.data_title,
        "method": recipe.solve.method.name,
        "representation": recipe.matrix.representation,
        "rank": recipe.solve.rank,
        **{key: None if value == math.inf else value for key, value in figures.items()},
        "matcher": recipe.values().get("matcher"),
        "number": entry.number,
        "note": entry.note,
    }


def _print_table(records: list[dict[str, object]]) -> None:
    def text(value: object) -> str:
        return (
            f"{value:.1f}"
            if isinstance(value, float)
            else one_line("" if value is None else str(value))
        )

    keys = [key for key in _SHOWN if any(each[key] is not None for each in records)]
    lines = [
        [_SHOWN[key] for key in keys],
        *([text(each[key]) for key in keys] for each in records),
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip() or "It has no runs.")
