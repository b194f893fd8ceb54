"""Image names taken apart into what can say who is who."""

import os
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from engine.common import composed, folded, unwrapped_name

_ROLES = {
    **dict.fromkeys(("train", "training", "gallery"), "train"),
    **dict.fromkeys(("test", "testing", "probe", "probes", "query"), "test"),
    **dict.fromkeys(("val", "valid", "validation", "dev"), "validation"),
}
_ROLE_ENDINGS = ("set", "data", "images", "faces")
_ROLE_WITHIN = re.compile(
    r"(?i:train(ing)?|test(ing)?|gallery|probes?|valid(ation)?)|(?<![A-Za-z]{2})(?i:val|tr|te)(?![a-z])"
)
# What file managers add to the name of a copy, in any language.
_COPY_ENDING = re.compile(r"( - [^\W\d_]+|[ _]copy)?( ?\([0-9]+\)|(?<=copy) [0-9]+)?$", re.I)


class ImagePath(NamedTuple):
    name: str
    folders: tuple[str, ...]  # without train and test folders, and those that wrap everything
    file: str  # a copy has that of its original
    role: str

    @property
    def stem(self) -> str:
        return self.file.rpartition(".")[0] or self.file


def role_of(word: str) -> str:
    """The part of a split that a folder name or a table cell stands for, or ""."""
    word = folded(word).rstrip(".")
    for ending in _ROLE_ENDINGS:
        word = word.removesuffix(ending)
    return _ROLES.get(word.removeprefix("public").removeprefix("private").strip(" _-"), "")


def role_within(name: str) -> tuple[str, str]:
    """The role in a name such as trainX or y_test, and the rest of the name."""
    if not (found := _ROLE_WITHIN.search(name)):
        return "", name
    role = role_of(found[0]) or {"tr": "train", "te": "test"}[found[0].lower()]
    return role, f"{name[: found.start()]}_{name[found.end() :]}".replace("__", "_").strip("_. ")


def wrapper(names: Sequence[str]) -> str:
    """The folders that hold every image, such as "faces/", or ""."""
    shared = os.path.commonprefix(names)  # noqa: RUF071 (cut at a slash below)
    return shared[: shared.rfind("/") + 1]


def image_paths(names: Sequence[str]) -> list[ImagePath]:
    names = list(map(composed, names))
    places = {name.rpartition("/")[0] for name in names}
    parts = {place: tuple(place.split("/")) if place else () for place in places}
    roles = {part: role_of(part) for place in parts.values() for part in place}
    wrapping = wrapper(names).count("/")
    # Without a train folder there is no ready-made split, and "dev" may be somebody's name.
    if not any(roles[part] == "train" for place in parts.values() for part in place[wrapping:]):
        roles = dict.fromkeys(roles, "")
    role = {
        place: next((roles[part] for part in path[wrapping:] if roles[part]), "")
        for place, path in parts.items()
    }
    plain = {place: tuple(p for p in path if not roles[p]) for place, path in parts.items()}
    # The last wrapping folder stays if there is no other: it may be the only person.
    shared = len(os.path.commonprefix(list(plain.values())))  # noqa: RUF071
    start = max(0, min(shared, max(map(len, plain.values())) - 1))
    pieces = (name.rpartition("/") for name in _originals(names))
    return [
        ImagePath(name, plain[place][start:], file, role[place])
        for name, (place, _, file) in zip(names, pieces, strict=True)
    ]


def _originals(names: list[str]) -> Iterator[str]:
    """Each name without a wrapper's suffix, and for a copy the name of what it is a copy of."""
    names = list(map(unwrapped_name, names))
    known = set(names)
    for name in names:
        stem, dot, suffix = name.rpartition(".")
        if " " in stem or stem.endswith((")", "opy")):
            original = _COPY_ENDING.sub("", stem.replace("Copy of ", "", 1), 1) + dot + suffix
            name = original if original in known else name
        yield name
