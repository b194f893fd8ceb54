"""From a label spec to each image's person, condition and role."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from engine.common import Array, InputError
from engine.datasets.labels.guessing import Candidate, agree, also, best_guess, candidates
from engine.datasets.labels.paths import ImagePath, image_paths
from engine.datasets.labels.rules import Labelling, LabelRule, apply_rule
from engine.datasets.labels.stored import Stored
from engine.datasets.labels.vocabulary import STATED
from engine.datasets.sources.source import Record, Source
from engine.datasets.tables.columns import parse_table
from engine.datasets.tables.matching import NameIndex, match_table
from engine.datasets.tables.rows import read_table_file

_ALWAYS_OFFERED = ("stored", "folder", "prefix")


def choose_labels(
    spec: str, names: Sequence[str], images: Array, source: Source
) -> tuple[Labelling, tuple[LabelRule, ...]]:
    """The labelling that ``spec`` gives, and the rules worth offering, itself among them."""
    paths, ranked = _survey(tuple(names))
    stored = Stored("stored", ":", source.stored, names)
    best, (kind, _, argument) = stored.best(images), spec.partition(":")
    offers = [best.labelling, *stored.offers] if best else [*stored.offers]
    if spec == "auto" and best and best.points >= STATED:
        chosen = best.labelling
        if ranked and ranked[0].points > 0 and not agree(chosen, ranked[0].labelling):
            doubt = f"The stored labels and the image names disagree. {also(ranked[0].labelling)}"
            chosen = replace(chosen, warnings=(*chosen.warnings, doubt))
    elif spec == "auto":
        chosen = best_guess([best, *ranked] if best else ranked, paths, images)
        if not chosen.people and stored.offers:
            chosen = replace(chosen, warnings=(stored.doubt,))
    elif kind in ("stored", "csv"):
        if kind == "csv":
            stored, argument = _from_table(argument, names, source)
            best, offers = stored.best(images), stored.offers + offers
        if not (argument or best):
            raise InputError(stored.doubt)
        chosen = best.labelling if best and not argument else stored.named(argument)
    else:
        chosen = apply_rule(spec, paths)
        if spec != "none" and not chosen.people:
            raise InputError(
                f"The label rule '{spec}' finds no person in any name, such as {names[0]}; "
                "use another rule, such as auto."
            )
    roles = offers[0] if offers else None
    offers += [
        each.labelling
        for each in ranked
        if each.credible or (not roles and each.labelling.spec in _ALWAYS_OFFERED)
    ]
    return _completed(chosen, paths, roles), _choices(offers, chosen, apply_rule("none", paths))


@lru_cache(maxsize=1)  # every exclusion and correction asks again about the same names
def _survey(names: tuple[str, ...]) -> tuple[Sequence[ImagePath], Sequence[Candidate]]:
    paths = image_paths(names)
    return paths, candidates(paths)


def _from_table(argument: str, names: Sequence[str], source: Source) -> tuple[Stored, str]:
    """And the column that FILE#COLUMN asks for."""
    path, column = argument, ""
    if "#" in Path(path).name and not os.path.isfile(path):  # noqa: PTH113 (never raises)
        path, _, column = argument.rpartition("#")
    index = NameIndex(source.stacks.get(name, name) for name in source.names)
    table = parse_table(read_table_file(Path(path)), Path(path).name, index.has)
    stored = [labels.of_pages(source.stacks) for labels in match_table(table, index)[0]]
    return Stored(f"csv:{path}", "#", stored, names), column


def _completed(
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
    """Folders are conditions if people recur across them, and they across people."""
    folders = [
        "/".join(folder for folder in path.folders if folder != label)
        for path, label in zip(paths, chosen.labels, strict=True)
    ]
    pairs = len(set(zip(chosen.labels, folders, strict=True)))
    crossed = pairs >= 1.5 * max(len(chosen.people), len(set(folders)))
    return folders if crossed else [""] * len(paths)


def _choices(offers: Sequence[Labelling], *required: Labelling) -> tuple[LabelRule, ...]:
    """Without the rules that would only repeat an earlier one."""
    specs = {*_ALWAYS_OFFERED, *(each.spec for each in required)}
    kept: dict[str, Labelling] = {}
    for offer in (*offers, *required):
        if offer.spec in specs or not any(agree(offer, other) for other in kept.values()):
            kept.setdefault(offer.spec, offer)
    return tuple(each.rule for each in kept.values())
