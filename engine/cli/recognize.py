"""Name the person or class in images, with a saved model."""

import argparse

from engine import models
from engine.cli.output import complain, print_json, progress_bar, report_unreadable
from engine.common import InputError, checked_suffix, plain, require_writable
from engine.datasets import FACES, probe_photos
from engine.recognition import Match
from engine.runs import add_flags, flag_values


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL")
    parser.add_argument(
        "probes", nargs="+", metavar="PROBE", help="images, folders, archives or patterns"
    )
    parser.add_argument("--all-faces", action="store_true", help="name every face in each image")
    parser.add_argument("--csv", metavar="FILE", help="also write the predictions here")
    add_flags(parser, ["false_accept"], models.DatasetRecipe())


def run(arguments: argparse.Namespace) -> int:
    if arguments.csv is not None:
        checked_suffix(arguments.csv, [".csv"])
        require_writable(arguments.csv)
    model, paths = models.load_dataset_model(arguments.model), arguments.probes
    model.require_recognizer()
    model = model.with_matching(
        model.recipe.changed(**flag_values(arguments, models.DatasetRecipe)).matching
    )
    recognizer = model.require_recognizer()
    if arguments.all_faces and model.content != FACES:
        raise InputError("--all-faces needs a model of faces, and this one is of other things.")
    cut = model.framer.everyone if arguments.all_faces else model.framer.subject
    with progress_bar("Recognising") as progress:
        photos = probe_photos(paths, progress)
        answers = list(models.answer_photos(cut, recognizer, photos))
    for warning in recognizer.warnings(answer.match for answer in answers):
        complain("warning", warning)
    errors = [answer.error for answer in answers if answer.error]
    status = report_unreadable(errors, paths, some_read=len(errors) < len(answers))
    if len(errors) < len(answers):
        _report(answers, arguments)
    return status


def _report(answers: list[models.Answer], arguments: argparse.Namespace) -> None:
    if arguments.csv:
        names, matches = [each.path for each in answers], [each.match for each in answers]
        boxes = [_box(each) for each in answers] if arguments.all_faces else None
        models.export_predictions(arguments.csv, names, matches, boxes=boxes)
    if arguments.json:
        print_json([_record(answer) for answer in answers])
    else:
        for answer in answers:
            place = f" at {_box(answer)}" if arguments.all_faces and answer.face else ""
            print(plain(f"{answer.path}{place}: {_verdict(answer.match)}"))


def _box(answer: models.Answer) -> list[int] | None:
    return [round(edge) for edge in answer.face.box] if answer.face else None


def _verdict(match: Match) -> str:
    if match.reason:
        return f"unknown, as {match.reason}"
    name = match.label or f"unknown, nearest to {match.candidates[0].label}"
    return f"{name} ({match.score:.3f}){', doubtful' if match.warning else ''}"


def _record(answer: models.Answer) -> dict[str, object]:
    match = answer.match
    return {
        "path": answer.path,
        "box": _box(answer),
        "label": match.label,
        "score": match.score,
        "candidates": [{"label": each.label, "score": each.score} for each in match.candidates],
        "reason": match.reason or None,
        "warning": match.warning or None,
    }
