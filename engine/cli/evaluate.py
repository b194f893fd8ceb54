"""Solve, and recognise the test images."""

import argparse
from dataclasses import asdict

from engine.cli import options
from engine.cli.output import complain, print_facts, print_json, progress_bar
from engine.cli.summary import solve_facts, solve_record
from engine.models import BY_ENCODINGS, Assessment, assess, encodings_line, with_matcher

_ACCURACIES = ("accuracy", "cosine_accuracy", "regions_accuracy")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_fitting_options(parser)


def run(arguments: argparse.Namespace) -> None:
    dataset, split, model = options.fitted_from(arguments, is_kept=False)
    assessment = None
    if model.recognizer is not None and len(split.test):
        with progress_bar("Recognising") as progress:
            assessment = assess(model, dataset, split, progress)
        for warning in assessment.evaluation.warnings:
            complain("warning", warning)
    if arguments.json:
        scores = _record(assessment) if assessment else dict.fromkeys(_ACCURACIES)
        print_json({**scores, "test": len(split.test), **solve_record(model)})
    else:
        facts = _facts(assessment) if assessment else [("Accuracy", "none: nothing to test")]
        print_facts([*solve_facts(model), *facts])


def _record(assessment: Assessment) -> dict[str, object]:
    evaluation = assessment.evaluation
    return {
        **assessment.figures,
        "interval": evaluation.interval,
        "eer": evaluation.eer,
        "by_condition": {name: percent for name, (percent, _) in evaluation.by_condition.items()},
        "open_set": evaluation.open_set and asdict(evaluation.open_set),
    }


def _facts(assessment: Assessment) -> list[tuple[str, str]]:
    """The factorization's own accuracy comes first."""
    own, (matched, *regions) = assessment.by_encodings, assessment.matcher_lines
    facts = [("Accuracy", encodings_line(own.correct)), ("Matcher", matched)]
    facts += [("", line) for line in assessment.details]
    facts += [("Regions", line) for line in regions]
    for name, (percent, count) in own.by_condition.items():
        others, _ = assessment.evaluation.by_condition[name]
        other = f"{others:.1f} % {with_matcher(assessment.matcher)}"
        facts.append(("Condition", f"{name}: {percent:.1f} % of {count:,} {BY_ENCODINGS}, {other}"))
    return facts
