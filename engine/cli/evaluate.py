"""Solve, and recognise the test images."""

import argparse
from dataclasses import asdict

from engine.cli import options
from engine.cli.output import complain, print_facts, print_json, progress_bar
from engine.cli.summary import solve_facts, solve_record
from engine.models import Assessment, assess


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_fitting_options(parser)


def run(arguments: argparse.Namespace) -> None:
    dataset, split, model = options.fitted_from(arguments, is_kept=False)
    assessment = None
    if model.recognizer is not None and len(split.test):
        with progress_bar("Recognising") as progress:
            assessment = assess(model.recognizer, dataset, split, progress)
        for warning in assessment.evaluation.warnings:
            complain("warning", warning)
    if arguments.json:
        scores = _record(assessment) if assessment else {"accuracy": None}
        print_json({**scores, "test": len(split.test), **solve_record(model)})
    else:
        facts = _facts(assessment) if assessment else [("Accuracy", "none: nothing to test")]
        print_facts([*solve_facts(model), *facts])


def _record(assessment: Assessment) -> dict[str, object]:
    evaluation = assessment.evaluation
    return {
        "accuracy": evaluation.accuracy,
        "interval": evaluation.interval,
        "cosine_accuracy": assessment.cosine_accuracy,
        "eer": evaluation.eer,
        "by_condition": {name: percent for name, (percent, _) in evaluation.by_condition.items()},
        "open_set": evaluation.open_set and asdict(evaluation.open_set),
    }


def _facts(assessment: Assessment) -> list[tuple[str, str]]:
    facts = [("Accuracy", assessment.headline), *(("", line) for line in assessment.details)]
    for name, (percent, count) in assessment.evaluation.by_condition.items():
        facts.append(("Condition", f"{name}: {percent:.1f} % of {count:,}"))
    return facts
