"""Weighing the rules against each other, for ``labels="auto"``.

Names alone cannot prove who is who: neutral/001.jpg and s1/001.jpg have the same form. Each rule
therefore collects points of evidence. The pixels settle a narrow win, or it comes with a warning.
"""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from engine.common import Array, counted, folded, some
from engine.datasets.labels.kinship import kinship
from engine.datasets.labels.paths import ImagePath
from engine.datasets.labels.rules import Labelling, apply_rule, words
from engine.datasets.labels.vocabulary import (
    is_counter,
    is_name,
    is_not_a_person,
    is_person_id,
    is_sex,
)

# How likely each kind of rule is before its labels are seen. Of equals, the earlier wins.
_PRIORS = {
    "ar": 10.0,
    "kdef": 10.0,
    "yale": 10.0,
    "folder": 2.0,
    "folder:": 1.5,
    "path": 0.0,
    "fei": 0.0,
    "prefix": 0.0,
    "lfw": 0.0,
    "name": -0.25,
    "word:": -2.0,
}
_CREDIBLE = -2.5
_CLOSE = 1.5
_FOLDERS = _PRIORS["folder"]
_CLEARLY = 1.5  # times as many bits
_EVIDENT = 4.0  # points, as of folders called s1, s2, ...
_LFW_STEM = re.compile(r"\D+_[0-9]{4}")


class Candidate(NamedTuple):
    labelling: Labelling
    points: float

    @property
    def credible(self) -> bool:
        """Whether these labels are better than none."""
        return self.points >= _CREDIBLE


def candidates(paths: Sequence[ImagePath]) -> list[Candidate]:
    """The rules that label most of the images, best first."""
    depth = max(len(path.folders) for path in paths)
    word_count = min(4, max(len(words(path.stem)) for path in paths))
    specs = ["ar", "kdef", "yale", "folder", *(f"folder:{level}" for level in range(1, depth))]
    specs += ["path"] * (depth > 1) + ["fei", "prefix", "lfw", "name"]
    specs += [f"word:{place}" for place in range(2, word_count + 1)]
    applied = (apply_rule(spec, paths) for spec in specs)
    found = [
        Candidate(each, _points(each, paths))
        for each in applied
        if _share(bool, each.labels) >= (0.9 if each.spec == "fei" else 0.5)
    ]
    return sorted(found, key=lambda candidate: -candidate.points)


def best_guess(ranked: Sequence[Candidate], paths: Sequence[ImagePath], images: Array) -> Labelling:
    credible = [each for each in ranked if each.credible]
    credible = [each for each in credible if len(each.labelling.people) > 1] or credible
    if not credible:
        warning = (
            "The names do not say who is who, so the images have no labels: they can be "
            "factorized, but recognition needs a label rule or a table of file and person."
        )
        return replace(apply_rule("none", paths), warnings=(warning,))
    most = max(len(each.labelling.people) for each in credible)

    def standing(candidate: Candidate) -> float:
        """A set usually has more people than views or sessions."""
        return candidate.points - min(_CLOSE, math.log(most / len(candidate.labelling.people), 4))

    best, *others = sorted(credible, key=lambda candidate: -standing(candidate))
    chosen = best.labelling
    rivals = [
        other.labelling
        for other in others
        if standing(best) - standing(other) <= _CLOSE + 1e-9 and not agree(chosen, other.labelling)
    ]
    if rivals and clear_winner([chosen, *rivals], images) is chosen:
        doubts = []
    elif rivals and best.points < _FOLDERS and (winner := clear_winner([chosen, *rivals], images)):
        chosen, doubts = (
            winner,
            [told_by_faces(winner, chosen)],
        )
    elif rivals:
        doubts = [close_call(chosen, rivals[0])]
    elif best.points < 0:
        doubts = [f"Who is who is a guess; check that these are people: {summary(chosen)}."]
    else:
        doubts = list(_misfiled(chosen, paths))
    if not rivals and (best.points < _FOLDERS or (best.points < _EVIDENT and is_numeric(chosen))):
        doubts = [*refutation(chosen, images)] or doubts
    return replace(chosen, warnings=(*doubts, *chosen.warnings))


def clear_winner(labellings: Sequence[Labelling], images: Array) -> Labelling | None:
    """The one that the pixels back far better than any that groups the images otherwise."""
    scored = [(kinship(each.labels, images), each) for each in labellings]
    most, winner = max(scored, key=lambda pair: pair[0].bits)
    others = [
        max(own.bits, kinship(each.labels, images, apart_from=winner.labels).bits)
        for own, each in scored
        if not agree(each, winner)
    ]
    return winner if most.backed and most.bits > _CLEARLY * max(others, default=0) else None


def refutation(labelling: Labelling, images: Array) -> Iterator[str]:
    if kinship(labelling.labels, images).refuted:
        yield (
            f"Faces that share a label are no more alike than others, so these may not be people's "
            f"identities: {summary(labelling)}. Choose another with --labels, or none."
        )


def is_numeric(labelling: Labelling) -> bool:
    return _share(str.isdecimal, labelling.people) > 0.5


def agree(one: Labelling, other: Labelling) -> bool:
    """Whether two rules group the images that both label alike, whatever they call the groups."""
    pairs = {pair for pair in zip(one.labels, other.labels, strict=True) if all(pair)}
    return len(pairs) == len({a for a, _ in pairs}) == len({b for _, b in pairs})


def summary(labelling: Labelling) -> str:
    people = labelling.people
    return f"the rule '{labelling.spec}', with {counted(len(people), 'person')} ({some(people)})"


def also(rival: Labelling) -> str:
    return f"Also possible: {summary(rival)}. Check the faces of a few people."


def close_call(chosen: Labelling, rival: Labelling) -> str:
    return f"Who is who is a close call. Chosen: {summary(chosen)}. {also(rival)}"


def told_by_faces(chosen: Labelling, rival: Labelling) -> str:
    return f"Who is who was told by the faces: {summary(chosen)}. {also(rival)}"


def _points(labelling: Labelling, paths: Sequence[ImagePath]) -> float:
    spec, people = labelling.spec, labelling.people
    points = _PRIORS[spec.rstrip("0123456789")]
    counts = Counter(labelling.labels)
    from_folders = spec.startswith(("folder", "path"))
    are_names = not from_folders and _share(_is_a_name, people) > 0.5
    if _share(lambda label: counts[label] == 1, labelling.labels) > 0.5:
        points -= 1 if from_folders else 0.5 if are_names else 3
    if are_names and _share(lambda person: len(words(person)) > 1, people) > 0.5:
        points += 1  # a first name and a surname
    if spec == "path" and all(is_sex(person.partition("/")[0]) for person in people):
        points += 4  # male/01 and female/01 are two people
    elif _share(is_not_a_person, people) >= 0.5:
        points -= 4
    elif _share(is_person_id, people) > 0.5:
        points += 2
    if len(people) == 1:
        points -= 5 if from_folders else 1  # one folder is a wrapper more often than a person
    if from_folders:
        return points - is_counter(people)
    return points + _file_name_points(labelling, paths)


def _file_name_points(labelling: Labelling, paths: Sequence[ImagePath]) -> float:
    spec, people = labelling.spec, labelling.people
    stems = [path.stem for path in paths]
    points = 0.0
    if spec == "yale" and _share(bool, [record.condition for record in labelling.records]) < 0.5:
        return -math.inf
    if is_counter(people) and (spec.startswith("word") or _share(str.isdecimal, stems) > 0.5):
        points -= 1  # 1.jpg, 2.jpg, ... number the images
    if spec == "lfw" and _share(_LFW_STEM.fullmatch, stems) > 0.9:
        points += 2
    elif spec == "lfw" and _share(lambda person: _has_digit(words(person)[0]), people) > 0.5:
        points -= 2  # 001_02_03: the first number was the person already
    folders = [path.folders for path in paths]
    folder_count = len(set(folders))
    if folder_count == 1:
        return points
    rests = [
        folded(stem).replace(folded(label), "", 1)
        for stem, label in zip(stems, labelling.labels, strict=True)
    ]
    placed = set(zip(labelling.labels, folders, strict=True))
    if len(placed) > len(people):
        # London: each person recurs across the folders, and the rest of the name is the folder's.
        rest_count = len(set(zip(rests, folders, strict=True)))
        points += 2 * (rest_count == folder_count == len(set(rests)))
    elif folder_count < len(people) <= len(paths) / 2 and _share(_has_digit, people) > 0.5:
        points += 1  # numbered people, shared out among a few folders
    return points


def _misfiled(chosen: Labelling, paths: Sequence[ImagePath]) -> Iterator[str]:
    """Where files are named after their folders, those that are named after another one."""
    if chosen.spec != "folder":
        return
    named = [folded(label) for label in apply_rule("prefix", paths).labels]
    filed = [folded(label) for label in chosen.labels]
    people = set(filed) - {""}
    rows = list(zip(paths, named, filed, strict=True))
    strays = [path.name for path, name, folder in rows if name != folder and name in people]
    if strays and sum(name == folder for _, name, folder in rows) > 0.8 * len(rows):
        yield f"Named after one person but in the folder of another: {some(strays)}."


def _share(test: Callable[[str], object], items: Sequence[str]) -> float:
    return sum(map(bool, map(test, items))) / len(items)


def _is_a_name(label: str) -> bool:
    return all(map(is_name, words(label))) and (len(label) > 2 or not label.isascii())


def _has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))
