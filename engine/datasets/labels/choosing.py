"""From a label spec to each image's person, condition and role."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from engine.common import InputError
from engine.datasets.labels.guessing import Candidate, agree, also, best_guess, candidates
from engine.datasets.labels.paths import ImagePath, image_paths
from engine.datasets.labels.rules import Labelling, LabelRule, apply_rule, labelling
from engine.datasets.sources.matching import NameIndex
from engine.datasets.sources.source import Record, Source, StoredLabels
from engine.datasets.sources.tables import match_table, read_table

_ALWAYS_OFFERED = ("stored", "folder", "prefix")


def choose_labels(
    spec: str, names: Sequence[str], source: Source
) -> tuple[Labelling, tuple[LabelRule, ...]]:
    """The labelling that ``spec`` gives, and the rules worth offering, itself among them."""
    paths, ranked = _survey(tuple(names))
    stored = _from_stored("stored", source.stored, names) if source.stored else None
    if spec == "auto" and stored:
        chosen = stored
        if ranked and ranked[0].points > 0 and not agree(stored, ranked[0].labelling):
            doubt = f"The stored labels and the image names disagree. {also(ranked[0].labelling)}"
            chosen = replace(stored, warnings=(*stored.warnings, doubt))
    elif spec == "auto":
        chosen = best_guess(ranked, paths)
    elif spec == "stored":
        if not stored:
            raise InputError("This dataset stores no labels; use another label rule, such as auto.")
        chosen = stored
    elif spec.startswith("csv:"):
        index = NameIndex(source.names)
        table = read_table(Path(spec.removeprefix("csv:")), index.has)
        chosen = _from_stored(spec, match_table(table, index)[0], names)
    else:
        chosen = apply_rule(spec, paths)
        if spec != "none" and not chosen.people:
            raise InputError(
                f"The label rule '{spec}' finds no person in any name, such as {names[0]}; "
                "use another rule, such as auto."
            )
    offers = [stored] if stored else []
    offers += [
        each.labelling
        for each in ranked
        if each.credible or (not stored and each.labelling.spec in _ALWAYS_OFFERED)
    ]
    return _completed(chosen, paths, stored), _choices(offers, chosen, apply_rule("none", paths))


@lru_cache(maxsize=1)  # every exclusion and correction asks again about the same names
def _survey(names: tuple[str, ...]) -> tuple[Sequence[ImagePath], Sequence[Candidate]]:
    paths = image_paths(names)
    return paths, candidates(paths)


def _from_stored(spec: str, stored: StoredLabels, names: Sequence[str]) -> Labelling:
    records = [stored.records.get(name, Record()) for name in names]
    return labelling(spec, f"The labels in {stored.origin}", records, stored.warnings)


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
