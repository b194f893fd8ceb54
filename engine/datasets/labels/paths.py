"""Each image name split into its folders, its file name and its role in a ready-made split."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from engine.common import composed, folded, unwrapped_name

_ROLES = {
    **dict.fromkeys(("train", "training", "gallery"), "train"),
    **dict.fromkeys(("test", "testing", "probe", "probes", "query"), "test"),
    **dict.fromkeys(("val", "valid", "validation", "dev"), "validation"),
}
_UNUSED = "unused"  # beside the parts of a split, and none of them
_HOLDERS = ("images", "image", "imgs", "img", "jpegimages", "photos", "pictures")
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


def common_folder(names: Sequence[str]) -> str:
    """The folders that hold every image, such as "faces/", or ""."""
    shared = os.path.commonprefix(names)  # noqa: RUF071 (cut at a slash below)
    return shared[: shared.rfind("/") + 1]


def image_paths(names: Sequence[str]) -> list[ImagePath]:
    """The parts of each name. Which folders count depends on all the names together."""
    names = list(map(composed, names))
    parents = {name.rpartition("/")[0] for name in names}
    folders_of = {parent: tuple(parent.split("/")) if parent else () for parent in parents}
    roles_of = _folder_roles(set(folders_of.values()))
    common_depth = common_folder(names).count("/")
    # Without a train folder there is no ready-made split, and "dev" may be somebody's name.
    if not any("train" in roles[common_depth:] for roles in roles_of.values()):
        roles_of = {path: [""] * len(path) for path in roles_of}
    holders = _mere_holders(set(roles_of))
    parent_roles = {}
    other_folders = {}
    for parent, path in folders_of.items():
        roles = roles_of[path]
        parent_roles[parent] = next(filter(None, roles[common_depth:]), "").replace(_UNUSED, "")
        other_folders[parent] = tuple(
            folder for folder, role in zip(path, roles, strict=True) if not role
        )[: -1 if path in holders else None]
    # The last wrapping folder stays if there is no other: it may be the only person.
    is_split = any(parent_roles.values())  # then a part may be loose images, in no folder
    filed = [folders for folders in other_folders.values() if folders or not is_split]
    shared_depth = len(os.path.commonprefix(filed))  # noqa: RUF071
    max_depth = max(map(len, other_folders.values()))
    start = max(0, min(shared_depth, max_depth - 1))
    paths = []
    for name, original in zip(names, _original_names(names), strict=True):
        parent, _, file = original.rpartition("/")
        paths.append(ImagePath(name, other_folders[parent][start:], file, parent_roles[parent]))
    return paths


def _folder_roles(paths: set[tuple[str, ...]]) -> dict[tuple[str, ...], list[str]]:
    """The role of each folder along each path. Beside bus and car, a train is a class."""
    role = _roles_by_name({folder for path in paths for folder in path})
    leaf_roles = defaultdict(set)  # by the folder that holds them
    for path in filter(None, paths):
        leaf_roles[path[:-1]].add(role[path[-1]])
    roles_of = {path: [role[folder] for folder in path] for path in paths}
    for path in filter(None, paths):
        if path[-1].lower() == "train" and leaf_roles[path[:-1]] == {"train", ""}:
            roles_of[path][-1] = ""
    # Beside train/CLASS and test/CLASS, a folder of loose images such as pred/ is no class.
    parts = {
        (path[:at], roles[at]) for path, roles in roles_of.items() for at in range(len(path) - 1)
    }
    for path, roles in roles_of.items():
        at = path.index(path[-1]) if path else 0
        if path and not any(roles) and {(path[:at], "train"), (path[:at], "test")} <= parts:
            roles[at:] = [_UNUSED] * (len(path) - at)
    return roles_of


def _roles_by_name(folders: set[str]) -> dict[str, str]:
    """Such as train, or seg_train and train2017 if there is a seg_test or a val2017 too."""
    within = {folder: role_within(folder) for folder in folders}
    roles_by_rest = defaultdict(set)
    for role, rest in within.values():
        roles_by_rest[folded(rest)].add(role)
    parts = {rest for rest, roles in roles_by_rest.items() if {"train"} < roles - {""}}
    return {
        folder: role_of(folder) or (role if folded(rest) in parts else "")
        for folder, (role, rest) in within.items()
    }


def _mere_holders(paths: set[tuple[str, ...]]) -> set[tuple[str, ...]]:
    """Those that end in a folder such as images/, which is all that its parent holds."""
    children = Counter(path[:-1] for path in paths)
    named = {path for path in paths if path[1:] and folded(path[-1]) in _HOLDERS}
    return {path for path in named if children[path[:-1]] == 1} if len(paths) > 1 else set()


def _original_names(names: list[str]) -> Iterator[str]:
    """Each name without a suffix such as .gz, and for a copy the name of its original."""
    names = list(map(unwrapped_name, names))
    known = set(names)
    for name in names:
        stem, dot, suffix = name.rpartition(".")
        if " " in stem or stem.endswith((")", "opy")):
            original = _COPY_ENDING.sub("", stem.replace("Copy of ", "", 1), 1) + dot + suffix
            name = original if original in known else name
        yield name
