"""Each image's person, condition and role, from the ``labels`` option."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from engine.common import Array, InputError, folded, some
from engine.datasets.labels import vocabulary
from engine.datasets.labels.guessing import (
    best_guess,
    close_call_warning,
    decided_by_pixels_warning,
    refutation_warnings,
    rival_sentence,
    same_grouping,
    winner_by_pixels,
)
from engine.datasets.labels.label_consistency import label_consistency
from engine.datasets.labels.paths import ImagePath, image_paths, role_of
from engine.datasets.labels.rules import Labelling, LabelRule, apply_rule, make_labelling
from engine.datasets.labels.scoring import Candidate, is_numeric, rank_rules
from engine.datasets.labels.vocabulary import DECISIVE
from engine.datasets.sources.source import Record, Source, StoredLabels
from engine.datasets.tables.columns import parse_table
from engine.datasets.tables.matching import NameIndex, match_table
from engine.datasets.tables.rows import read_table_file

_MAX_RIVALS = 8  # labellings that are checked against the pixels; bounds the time
_KEYS_SHOWN = 8  # in a message
_SPECS_SHOWN = 4  # in a message

_ALWAYS_OFFERED = ("stored", "folder", "prefix")
# Folders are conditions if, on average, a person is in so many and each holds so many people.
_MIN_CROSSINGS = 1.5


class StoredLabellings:
    """A labelling of the images ``names`` for each of some stored labels, best heading first.

    The label rule ``spec`` asks for the best one, and ``spec + separator + key`` for a given one.
    """

    def __init__(
        self, spec: str, separator: str, stored: Sequence[StoredLabels], names: Sequence[str]
    ) -> None:
        self._spec = spec
        self._stored = sorted(stored, key=lambda each: -each.points)
        self.labellings = [
            _as_labelling(each, f"{spec}{separator}{each.key}", names) for each in self._stored
        ]

    def named(self, key: str) -> Labelling:
        """The one with this key, in any letter case."""
        for stored, labelling in zip(self._stored, self.labellings, strict=True):
            if folded(stored.key) == folded(key):
                return labelling
        keys = some([each.key for each in self._stored], _KEYS_SHOWN) or "none"
        raise InputError(f"No labels are stored as {key!r}; there are: {keys}.")

    def best(self, images: Array) -> Candidate | None:
        """The one that most likely names the people in uint8 images (N, h, w, 3), if any does.

        A heading counts unless the pixels support only a rival. Without one, they must decide.
        """
        usable = [
            (stored, labelling)
            for stored, labelling in zip(self._stored, self.labellings, strict=True)
            if stored.points > vocabulary.ATTRIBUTE_HEADING and labelling.people
        ]
        if not usable:
            return None
        first, chosen = usable[0]
        is_contested = first.points < vocabulary.PERSON_HEADING
        rivals = [
            labelling
            for stored, labelling in usable[1:]
            if (is_contested or stored.points == vocabulary.PERSON_HEADING)
            and not same_grouping(labelling, chosen)
        ][:_MAX_RIVALS]
        winner = winner_by_pixels([chosen, *rivals], images) if rivals or first.is_axis else chosen
        is_tied = any(
            stored.points == first.points and labelling in rivals for stored, labelling in usable
        )
        doubts = []
        if first.points < vocabulary.LABEL_HEADING:
            if winner is None:
                return None
            if others := [each for each in (chosen, *rivals) if not same_grouping(each, winner)]:
                doubts = [decided_by_pixels_warning(winner, others[0])]
            chosen = winner
        elif winner is None:
            if is_tied:
                doubts = [close_call_warning(chosen, rivals[0])]
        elif winner is not chosen:
            if is_tied:
                chosen = winner
            elif label_consistency(chosen.labels, images).supported:
                doubts = [close_call_warning(chosen, winner)]
            else:
                doubts = [decided_by_pixels_warning(winner, chosen)]
                chosen = winner
        if first.points >= vocabulary.DECISIVE and is_contested and is_numeric(chosen):
            doubts = doubts or list(refutation_warnings(chosen, images))
        points = min(first.points, vocabulary.NEUTRAL_HEADING) if first.is_beside else first.points
        chosen = replace(chosen, spec=self._spec, warnings=(*chosen.warnings, *doubts))
        return Candidate(chosen, points)

    @property
    def undecided_message(self) -> str:
        """What to tell the user when ``best`` gives None."""
        if not self.labellings:
            return "This dataset stores no labels; use another label rule, such as auto."
        choices = [f"--labels '{each.spec}' ({len(each.people):,})" for each in self.labellings]
        specs = some(choices, _SPECS_SHOWN)
        return f"Cannot tell which variable, axis or column holds the people; choose from {specs}."


def _as_labelling(stored: StoredLabels, spec: str, names: Sequence[str]) -> Labelling:
    warnings = stored.warnings
    if stored.is_beside:
        warnings += (f"The labels are from {stored.origin}, beside the dataset.",)
    records = [stored.records.get(name, Record()) for name in names]
    return make_labelling(spec, f"The labels in {stored.origin}", records, warnings)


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
    if spec == "auto" and chosen.people and any(path.role for path in paths):
        tables = (_as_labelling(each, "", names) for each in (*source.stored, *source.partial))
        chosen = _with_every_part(chosen, paths, [*tables, apply_rule("folder", paths)])
    if kind != "csv":
        chosen = replace(
            chosen, warnings=(*chosen.warnings, *_unused_tables(source, chosen, names))
        )
    return _with_roles_and_conditions(chosen, paths, first_stored), choices


def _with_every_part(
    chosen: Labelling, paths: Sequence[ImagePath], others: Sequence[Labelling]
) -> Labelling:
    """A part of a split may be labelled in another way than the rest, as a flat val/ is by a table.

    A part that has no labels takes those of the other labelling that gives it most known classes.
    """
    records = [*chosen.records]
    for role in sorted({path.role for path in paths} - {""}):
        part = [place for place, path in enumerate(paths) if path.role == role]
        own = {chosen.labels[place] for place in part} - {""}
        if any(role_of(label) != role for label in own):  # val_1.jpg is not of the class "val"
            continue
        known = set(chosen.people) - own
        counts = [sum(other.labels[place] in known for place in part) for other in others]
        best = others[counts.index(max(counts))] if 2 * max(counts) > len(part) else None
        for place in part:
            records[place] = Record(best.labels[place] if best else "")
    return replace(chosen, records=tuple(records))


def _unused_tables(source: Source, chosen: Labelling, names: Sequence[str]) -> list[str]:
    """A warning if a table that seems to hold labels was passed over for having too few."""
    if not source.partial:
        return []
    labels = dict(zip(names, chosen.labels, strict=True))
    used = {
        file
        for each in source.partial
        if all(
            labels.get(name, record.person) == record.person
            for name, record in each.records.items()
        )
        for file in each.records
    }
    return [
        f"{each.origin} labels under half of the images; to use it, give the rule csv:FILE."
        for each in source.partial
        if each.points >= vocabulary.LABEL_HEADING and not used.issuperset(each.records)
    ][:1]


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
