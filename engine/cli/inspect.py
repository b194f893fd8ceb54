"""Show how a dataset is read, and what is skipped."""

import argparse

from engine.cli.options import add_data_options, data_from
from engine.cli.output import print_facts, print_json
from engine.common import plural
from engine.datasets import FACES, LEAST_FACE_SIDE, Dataset
from engine.models import DatasetRecipe
from engine.runs import flag_values


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_options(parser)


def run(arguments: argparse.Namespace) -> None:
    dataset, split = data_from(DatasetRecipe().changed(**flag_values(arguments, DatasetRecipe)))
    warnings = [*dataset.warnings, *split.warnings]
    height, width = dataset.preprocessing.size
    if arguments.json:
        print_json(
            {
                "dataset": dataset.title,
                "synthetic": dataset.synthetic,
                "images": len(dataset.names),
                "subjects": len(dataset.people),
                "content": dataset.content,
                "size": [height, width],
                "frame": dataset.frame,
                "frame_reason": dataset.frame_reason or None,
                "no_face": dataset.no_face,
                "missing": _missing_percent(dataset),
                "masks": dataset.mask_summary or None,
                "labels": dataset.label_rule.spec,
                "layout": dataset.layouts[0].spec if dataset.layouts else None,
                "protocols": dataset.protocols,
                "split": split.spec,
                "train": len(split.train),
                "test": len(split.test),
                "skipped": [entry._asdict() for entry in dataset.skipped],
                "warnings": warnings,
            }
        )
        return
    rule = dataset.label_rule
    others = [choice for choice in dataset.label_choices if choice.spec != rule.spec]
    facts = [
        ("Dataset", dataset.title),
        ("Images", f"{len(dataset.names):,}, read at {height}x{width}"),
        *(("Layout", f"{spec}: {description}") for spec, description in dataset.layouts[:1]),
        ("Content", _content(dataset)),
    ]
    if dataset.content == FACES:
        facts.append(("Frame", f"{dataset.frame}. {dataset.frame_reason}".strip(". ")))
    if dataset.options.masks:
        share = f"{_missing_percent(dataset):.1f} % of the pixels"
        facts.append(("Missing", f"{share}. {dataset.mask_summary}"))
    classes = f"{len(dataset.people):,}, by --labels {rule.spec}: {rule.description}"
    facts += [
        (plural(dataset.class_noun).title(), classes),
        *(("", f"{other.people:,} by --labels {other.spec}") for other in others),
        ("Split", f"{split.spec}: {len(split.train):,} train, {len(split.test):,} test"),
        *(("Protocol", protocol) for protocol in dataset.protocols),
        *(("Skipped", f"{path}: {reason}") for path, reason in dataset.skipped),
        *(("Warning", warning) for warning in warnings),
    ]
    print_facts(facts)


def _missing_percent(dataset: Dataset) -> float:
    return 0.0 if dataset.missing is None else 100 * float(dataset.missing.mean())


def _content(dataset: Dataset) -> str:
    if dataset.content == FACES and min(dataset.preprocessing.size) < LEAST_FACE_SIDE:
        return "faces; images this small count as faces unless you give --content other"
    return dataset.content
