"""Each image's person, condition and role, from the ``labels`` option."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from engine.common import Array, InputError
from engine.datasets.labels.guessing import best_guess, rival_sentence, same_grouping
from engine.datasets.labels.paths import ImagePath, image_paths
from engine.datasets.labels.rules import Labelling, LabelRule, apply_rule
from engine.datasets.labels.scoring import Candidate, rank_rules
from engine.datasets.labels.stored import StoredLabellings
from engine.datasets.labels.vocabulary import DECISIVE
from engine.datasets.sources.source import Record, Source
from engine.datasets.tables.columns import parse_table
from engine.datasets.tables.matching import NameIndex, match_table
from engine.datasets.tables.rows import read_table_file

_ALWAYS_OFFERED = ("stored", "folder", "prefix")
# Folders are conditions if, on average, a person is in so many and each holds so many people.
_MIN_CROSSINGS = 1.5


def choose_labels(
    spec: str, names: Sequence[str], images: Array, source: Source
) -> tuple[Labelling, tuple[LabelRule, ...]]:
    """The labelling that ``spec`` gives, and the rules worth offering, itself among them.

    ``images`` are uint8 (N, h, w, 3), one for each of the ``names``.
    """
    paths, ranked = _paths_and_ranked_rules(tuple(names))
    if source.shard_roles:  # a row's name says only which file it is in
        paths = [
            path._replace(role=source.shard_roles[name])
            for name, path in zip(names, paths, strict=True)
        ]
        ranked = [each for each in ranked if each.labelling.spec == "folder"]
    stored = StoredLabellings("stored", ":", source.stored, names)
    best_stored = stored.best(images)
    offers = [best_stored.labelling, *stored.labellings] if best_stored else [*stored.labellings]
    kind, _, argument = spec.partition(":")
    if spec == "auto":
        chosen = _automatic_labelling(best_stored, ranked, paths, images)
        if not chosen.people and stored.labellings:
            chosen = replace(chosen, warnings=(stored.undecided_message,))
    elif kind == "stored":
        chosen = _named_or_best(stored, argument, best_stored)
    elif kind == "csv":
        table, column = _read_label_table(argument, names, source)
        offers = table.labellings + offers
        chosen = _named_or_best(table, column, table.best(images))
    else:
        chosen = apply_rule(spec, paths)
        if spec != "none" and not chosen.people:
            raise InputError(
                f"The label rule '{spec}' finds no label in any name, such as {names[0]}; "
                "use another rule, such as auto."
            )
    first_stored = offers[0] if offers else None
    offers += [
        each.labelling
        for each in ranked
        if each.credible or (not first_stored and each.labelling.spec in _ALWAYS_OFFERED)
    ]
    choices = _distinct_rules(offers, chosen, apply_rule("none", paths))
    return _with_roles_and_conditions(chosen, paths, first_stored), choices


@lru_cache(maxsize=1)  # every exclusion and correction asks again about the same names
def _paths_and_ranked_rules(
    names: tuple[str, ...],
) -> tuple[Sequence[ImagePath], Sequence[Candidate]]:
    paths = image_paths(names)
    return paths, rank_rules(paths)


def _automatic_labelling(
    stored: Candidate | None, ranked: Sequence[Candidate], paths: Sequence[ImagePath], images: Array
) -> Labelling:
    """The stored labels if their heading is decisive, else the best of them and the rules."""
    if stored is None:
        return best_guess(ranked, paths, images)
    if stored.points < DECISIVE:
        return best_guess([stored, *ranked], paths, images)
    chosen = stored.labelling
    if ranked and ranked[0].points > 0 and not same_grouping(chosen, ranked[0].labelling):
        rival = rival_sentence(ranked[0].labelling)
        doubt = f"The stored labels and the image names disagree. {rival}"
        return replace(chosen, warnings=(*chosen.warnings, doubt))
    return chosen


def _named_or_best(stored: StoredLabellings, key: str, best: Candidate | None) -> Labelling:
    if key:
        return stored.named(key)
    if best is None:
        raise InputError(stored.undecided_message)
    return best.labelling


def _read_label_table(
    argument: str, names: Sequence[str], source: Source
) -> tuple[StoredLabellings, str]:
    """The labellings in the table FILE or FILE#COLUMN, and the column asked for, or ""."""
    path = argument
    column = ""
    if "#" in Path(path).name and not os.path.isfile(path):  # noqa: PTH113 (never raises)
        path, _, column = argument.rpartition("#")
    index = NameIndex([*source.names, *source.stacks.values()])
    table = parse_table(read_table_file(Path(path)), Path(path).name, index.has)
    stored = [labels.of_pages(source.stacks) for labels in match_table(table, index)[0]]
    return StoredLabellings(f"csv:{path}", "#", stored, names), column


def _with_roles_and_conditions(
    chosen: Labelling, paths: Sequence[ImagePath], stored: Labelling | None
) -> Labelling:
    """Add the roles and conditions that the rule itself does not give."""
    roles = [record.role for record in chosen.records]
    if not any(roles) and stored:
        roles = [record.role for record in stored.records]
    if not any(roles):
        roles = [path.role for path in paths]
    conditions = [record.condition for record in chosen.records]
    if not any(conditions) and chosen.people:
        conditions = _folder_conditions(chosen, paths)
    return replace(chosen, records=tuple(map(Record, chosen.labels, conditions, roles)))


def _folder_conditions(chosen: Labelling, paths: Sequence[ImagePath]) -> list[str]:
    """Each image's folders as its condition, if people and folders are crossed; else ""."""
    folders = [
        "/".join(folder for folder in path.folders if folder != label)
        for path, label in zip(paths, chosen.labels, strict=True)
    ]
    pair_count = len(set(zip(chosen.labels, folders, strict=True)))
    crossed = pair_count >= _MIN_CROSSINGS * max(len(chosen.people), len(set(folders)))
    return folders if crossed else [""] * len(paths)


def _distinct_rules(offers: Sequence[Labelling], *required: Labelling) -> tuple[LabelRule, ...]:
    """The rules of these labellings, less those that only repeat an earlier one's grouping."""
    specs = {*_ALWAYS_OFFERED, *(each.spec for each in required)}
    kept: dict[str, Labelling] = {}
    for offer in (*offers, *required):
        if offer.spec in specs or not any(same_grouping(offer, other) for other in kept.values()):
            kept.setdefault(offer.spec, offer)
    return tuple(each.rule for each in kept.values())
