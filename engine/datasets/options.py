"""Everything that decides what a dataset holds, as plain values."""

import re
from dataclasses import dataclass, fields
from typing import Any

from engine.common import InputError
from engine.datasets.labels.rules import check_label_spec
from engine.images import Box, Fit, check_fit, checked_crop, checked_size

DEMO = "demo"


@dataclass(frozen=True)
class DatasetOptions:
    source: str  # a path, or DEMO
    size: tuple[int, int] | None = None  # height, width; None suits it to the images
    labels: str = "auto"
    fit: Fit = "stretch"
    crop: Box | None = None
    min_images: int = 1  # people with fewer are left out
    excluded: tuple[str, ...] = ()  # image names
    corrections: tuple[tuple[str, str], ...] = ()  # (image name, person)

    def __post_init__(self) -> None:
        if not isinstance(self.source, str) or not self.source or "\0" in self.source:
            raise InputError(f"The dataset must be a path or the word {DEMO}, not {self.source!r}.")
        check_label_spec(self.labels)
        check_fit(self.fit)
        if type(self.min_images) is not int or self.min_images < 1:
            raise InputError(
                f"The minimum of images a person must be 1 or more, not {self.min_images!r}."
            )
        if not _are_texts(self.excluded):
            raise InputError("The excluded images must be a list of image names.")
        if not isinstance(self.corrections, tuple | list) or not all(
            _are_texts(pair) and len(pair) == 2 for pair in self.corrections
        ):
            raise InputError("The corrections must be a list of (image name, person) pairs.")
        # Lists, as JSON gives them, become tuples, so that equal options compare and hash equal.
        object.__setattr__(self, "size", None if self.size is None else checked_size(self.size))
        object.__setattr__(self, "crop", checked_crop(self.crop))
        object.__setattr__(self, "excluded", tuple(self.excluded))
        object.__setattr__(self, "corrections", tuple(map(tuple, self.corrections)))

    def to_dict(self) -> dict[str, Any]:
        return {field.name: _as_lists(getattr(self, field.name)) for field in fields(self)}

    @classmethod
    def from_dict(cls, values: Any) -> "DatasetOptions":
        if not isinstance(values, dict) or "source" not in values:
            raise InputError("The dataset options must be a mapping that names a source.")
        if unknown := values.keys() - {field.name for field in fields(cls)}:
            raise InputError(f"Unknown dataset option {min(map(repr, unknown))}.")
        return cls(**values)


def parse_size(text: str) -> tuple[int, int]:
    """Such as "80x60" -> (80, 60)."""
    found = re.fullmatch(r"\s*([0-9]{1,9})\s*[xX×]\s*([0-9]{1,9})\s*", text)
    if not found:
        raise InputError(f"The image size must be HEIGHTxWIDTH, such as 80x60, not {text!r}.")
    return checked_size((int(found[1]), int(found[2])))


def _are_texts(values: Any) -> bool:
    return isinstance(values, tuple | list) and all(isinstance(value, str) for value in values)


def _as_lists(value: Any) -> Any:
    return [_as_lists(item) for item in value] if isinstance(value, tuple) else value
