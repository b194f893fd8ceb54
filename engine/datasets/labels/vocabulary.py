"""Tests and scores for whether the wording of a label, or of its heading, names a person."""

import re
from collections.abc import Sequence
from functools import lru_cache

from engine.datasets.labels.paths import role_within

_SEXES = "male female man woman men women boy girl malestaff"
_CONDITIONS = """
    neutral smile smiling happy happiness sad sadness angry anger fear fearful afraid disgust
    disgusted surprise surprised contempt scream wink sleepy normal expression emotion
    front frontal frontalimages left right profile side up down center centre view pose angle yaw
    deg degree light lighting illumination bright dark flash shadow indoor outdoor night
    glasses noglasses sunglasses scarf mask masked unmasked occluded occlusion
    session sess series day visit take shot trial cam camera video clip part batch set fold group
    color colour grey gray rgb nir ir thermal depth real fake original originalimages raw cropped
    aligned resized small large
"""
_CAMERA_WORDS = """
    img image dsc dscn dscf pxl pic picture photo foto frame face file scan screenshot capture
    snapshot sample untitled whatsapp download copy data dataset unknown misc other
"""
_FILING_WORDS = frozenset(f"{_CAMERA_WORDS} dcim camera imgp mvimg gopr dji sam pict".split())
_SEX_WORDS = frozenset(_SEXES.split())
_NON_PERSON_WORDS = frozenset(f"{_SEXES} {_CONDITIONS} {_CAMERA_WORDS}".split())

_ATTRIBUTE_WORDS = frozenset(
    f"{_SEXES} {_CONDITIONS} age gender sex race ethnicity date score index idx mean bbox".split()
) - {"set", "part", "group", "original", "raw", "aligned", "cropped"}
_PERSON_HEADINGS = ("gnd", "person", "people", "subj", "identit", "who", "individual", "celeb")
_LABEL_HEADINGS = ("label", "name", "clas", "classid", "classname", "target", "id")

# The points of stored labels, on the scale of the rules' points in scoring.py. Round figures.
PERSON_HEADING = 12.0  # headed "person", "subject" or "gnd"
DECISIVE = 10.0  # from here up, stored labels outweigh whatever the images' names say
LABEL_HEADING = 3.0  # the heading has a word such as "label", "id" or "y" among others
NEUTRAL_HEADING = 1.0  # the heading says nothing either way
ATTRIBUTE_HEADING = -9.0  # headed "age", "pose" or the like, and so never taken for people

_MAX_COUNTER_RATIO = 1.1  # of a counter's largest number to how many numbers it has

_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_DATE = re.compile(r"(19|20)[0-9]{2}([-_.]?[01][0-9][-_.]?[0-3][0-9].*)?")
_CARD_FOLDER = re.compile(r"[1-9][0-9]{2}(?![0-9]{5})[0-9A-Z_]{5}")  # as in DCIM/100CANON
_PERSON_ID = re.compile(
    r"(s|p|n|id|sub|subj|subject|person|user|participant|identity|class|yaleb)[ _-]?[0-9]+", re.I
)


def is_person_id(label: str) -> bool:
    """Whether a label is like s01, id_7 or subject12."""
    return _PERSON_ID.fullmatch(label) is not None


def is_not_a_person(label: str) -> bool:
    """Whether a label is a view, an expression, a session, a date or a camera's file name."""
    return _has_word(label, _NON_PERSON_WORDS) or _DATE.fullmatch(label) is not None


def is_mere_filing(label: str) -> bool:
    """Whether it is a date, or a name that a camera gives to its files or its folders."""
    parts = label.split("/")
    is_numbered = any(_CARD_FOLDER.fullmatch(part) or _DATE.fullmatch(part) for part in parts)
    words = [word.lower().removesuffix("s") for word in _WORD.findall(label)]
    return is_numbered or (label.isalpha() and _FILING_WORDS.issuperset(words or [label]))


def is_sex(label: str) -> bool:
    return _has_word(label, _SEX_WORDS)


def is_counter(labels: Sequence[str]) -> bool:
    """Whether most of these distinct labels count 1, 2, 3, ... (or from 0) with hardly a gap."""
    numbers = [int(label) for label in labels if label.isdecimal() and len(label) < 10]
    return 2 * len(numbers) > len(labels) and max(numbers) <= _MAX_COUNTER_RATIO * len(numbers)


def _has_word(label: str, vocabulary: frozenset[str]) -> bool:
    found = (word.lower() for word in _WORD.findall(label))
    return any(word in vocabulary or word.removesuffix("s") in vocabulary for word in found)


@lru_cache(maxsize=4096)  # the same words recur in name after name
def is_name(word: str) -> bool:
    """Whether a word is all letters, and no English word for a view, an expression or the like."""
    return word.replace("'", "").isalpha() and not is_not_a_person(word)


def heading_points(heading: str) -> float:
    """The points of evidence that a variable, column or file of this name holds the people."""
    heading = re.sub(r"\(.*\)", "", role_within(heading)[1])
    words = [word.lower().removesuffix("s") for word in _WORD.findall(heading)]
    joined = "".join(words)
    if _has_word(heading, _ATTRIBUTE_WORDS):
        return ATTRIBUTE_HEADING
    if "." in heading and (own := heading_points(heading.rpartition(".")[2])) != NEUTRAL_HEADING:
        return own  # a struct's field
    if any(word.startswith(_PERSON_HEADINGS) for word in words):
        return PERSON_HEADING if "." not in heading else LABEL_HEADING
    if joined in _LABEL_HEADINGS:
        # All of these are decisive, and an earlier one wins over a later one.
        return PERSON_HEADING - 1 - _LABEL_HEADINGS.index(joined) / 10
    return LABEL_HEADING if set(words) & {*_LABEL_HEADINGS, "y", "lbl"} else NEUTRAL_HEADING
