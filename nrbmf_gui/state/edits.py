"""The options of the data that are the user's own edits, and how a change in them reads."""

from collections.abc import Iterator
from typing import Any

from engine.common import counted, some
from engine.datasets import Dataset
from engine.runs import Recipe

EDITS = (
    "labels",
    "excluded",
    "corrections",
    "eyes",
    "added",
    "mask",
    "missing",
    "noise",
    "damage",
    "reference",
)

# For an option that lists images: what listing some is called, and what taking them off is.
_OF_IMAGES = {
    "excluded": ("excluding", "including"),
    "corrections": ("relabelling", "resetting the label of"),
    "eyes": ("placing the eyes of", "resetting the eyes of"),
}
_NOUNS = {"labels": "label rule", "mask": "missing pixels", "missing": "missing pixels"}


def edits_of(recipe: Recipe) -> dict[str, Any]:
    return {name: value for name, value in recipe.values().items() if name in EDITS}


def is_edited(recipe: Recipe) -> bool:
    return edits_of(recipe) != edits_of(type(recipe)())


def edited_images(dataset: Dataset) -> set[str]:
    """The names of those that were relabelled, framed by hand or added."""
    options = dataset.options
    return {str(row[0]) for row in (*options.corrections, *options.eyes)} | dataset.added.keys()


def described_change(before: Recipe, after: Recipe) -> str:
    """Such as "excluding a/1.png, relabelling 3 images"; "" if their edits are the same."""
    return ", ".join(dict.fromkeys(_phrases(edits_of(before), edits_of(after))))


def _phrases(before: dict[str, Any], after: dict[str, Any]) -> Iterator[str]:
    for name in (name for name in after if after[name] != before[name]):
        if name in _OF_IMAGES:
            old, new = _by_image(before[name]), _by_image(after[name])
            listed = [image for image in new if new[image] != old.get(image)]
            dropped = [image for image in old if image not in new]
            for verb, images in zip(_OF_IMAGES[name], (listed, dropped), strict=True):
                if images:
                    yield f"{verb} {counted(len(images), 'image') if images[1:] else images[0]}"
        elif name == "added":
            old_rows, new_rows = set(before[name]), set(after[name])
            for verb, rows in (("adding", new_rows - old_rows), ("removing", old_rows - new_rows)):
                if rows:
                    yield f"{verb} {some(sorted({label for _, label in rows}))}"
        else:
            yield f"changing the {_NOUNS.get(name, name)}"


def _by_image(rows: tuple[Any, ...]) -> dict[str, Any]:
    return {row if isinstance(row, str) else row[0]: row for row in rows}
