"""Points of evidence for each label rule, from the images' names alone.

A rule starts with its prior. It gains points if its labels look like people, and loses points if
they look like views, dates or image numbers. The points are round figures, not probabilities.
"""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from engine.common import folded
from engine.datasets.labels.paths import ImagePath
from engine.datasets.labels.rules import Labelling, apply_rule, words
from engine.datasets.labels.vocabulary import (
    is_counter,
    is_name,
    is_not_a_person,
    is_person_id,
    is_sex,
)

# The points of each kind of rule before its labels are seen. Of equals, the earlier wins.
PRIORS = {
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
_MIN_CREDIBLE_POINTS = -2.5  # below these, no labels are better than the rule's
_MIN_LABELLED_SHARE = 0.5  # of the images, for a rule to be a candidate
_MIN_LABELLED_SHARE_FEI = 0.9  # the same for the rule "fei"
_LAST_WORD_TRIED = 4  # the largest N of the rules word:N
_LFW_STEM = re.compile(r"\D+_[0-9]{4}")


class Candidate(NamedTuple):
    """A labelling, and the points of evidence that its labels are people."""

    labelling: Labelling
    points: float

    @property
    def credible(self) -> bool:
        """Whether these labels are better than none."""
        return self.points >= _MIN_CREDIBLE_POINTS


def rank_rules(paths: Sequence[ImagePath]) -> list[Candidate]:
    """The rules that label most images, or most training images; applied and scored, best first."""
    candidates = []
    for spec in _specs_to_try(paths):
        labelling = apply_rule(spec, paths)
        min_share = _MIN_LABELLED_SHARE_FEI if spec == "fei" else _MIN_LABELLED_SHARE
        pairs = zip(labelling.labels, paths, strict=True)
        of_training = [label for label, path in pairs if path.role == "train"]
        if max(_share(bool, part) for part in (labelling.labels, of_training) if part) >= min_share:
            candidates.append(Candidate(labelling, _points(labelling, paths)))
    return sorted(candidates, key=lambda candidate: -candidate.points)


def is_numeric(labelling: Labelling) -> bool:
    """Whether most of its people are mere numbers."""
    return _share(str.isdecimal, labelling.people) > 0.5


def _specs_to_try(paths: Sequence[ImagePath]) -> list[str]:
    depth = max(len(path.folders) for path in paths)
    word_count = min(_LAST_WORD_TRIED, max(len(words(path.stem)) for path in paths))
    specs = ["ar", "kdef", "yale", "folder"]
    specs += [f"folder:{level}" for level in range(1, depth)]
    if depth > 1:
        specs.append("path")
    specs += ["fei", "prefix", "lfw", "name"]
    specs += [f"word:{number}" for number in range(2, word_count + 1)]
    return specs


def _points(labelling: Labelling, paths: Sequence[ImagePath]) -> float:
    """The rule's prior, plus the evidence in the wording and the counts of its labels."""
    spec, people = labelling.spec, labelling.people
    points = PRIORS[spec.rstrip("0123456789")]
    image_counts = Counter(labelling.labels)
    from_folders = spec.startswith(("folder", "path"))
    are_names = not from_folders and _share(_is_personal_name, people) > 0.5
    if _share(lambda label: image_counts[label] == 1, labelling.labels) > 0.5:
        # Most images have a label of their own, which may name the image and not the person.
        if from_folders:
            points -= 1
        elif are_names:
            points -= 0.5
        else:
            points -= 3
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
    if not from_folders:
        points += _file_name_points(labelling, paths)
    elif is_counter(people):
        points -= 1  # folders 1, 2, 3, ... may be sessions
    return points


def _file_name_points(labelling: Labelling, paths: Sequence[ImagePath]) -> float:
    """The further evidence for a rule that reads the person from the file name."""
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
    people_span_folders = len(set(zip(labelling.labels, folders, strict=True))) > len(people)
    if people_span_folders:
        remainders = [
            folded(stem).replace(folded(label), "", 1)
            for stem, label in zip(stems, labelling.labels, strict=True)
        ]
        pair_count = len(set(zip(remainders, folders, strict=True)))
        if pair_count == folder_count == len(set(remainders)):
            points += 2  # as in the London set, the rest of each name stands for its folder
    elif folder_count < len(people) <= len(paths) / 2 and _share(_has_digit, people) > 0.5:
        points += 1  # numbered people, shared out among a few folders
    return points


def _share(test: Callable[[str], object], items: Sequence[str]) -> float:
    """The fraction of the items that pass the test."""
    return sum(1 for item in items if test(item)) / len(items)


def _is_personal_name(label: str) -> bool:
    return all(map(is_name, words(label))) and (len(label) > 2 or not label.isascii())


def _has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))
