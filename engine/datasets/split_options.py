"""What decides a split: which images train, and what is done to them and to those that test."""

import re
from dataclasses import dataclass
from typing import Any

from engine.common import InputError, Options, Whole, are_all, described, option
from engine.datasets.protocols import GIVEN, PROTOCOLS
from engine.images import NO_DAMAGE, checked_damage

OWN = "own"  # the spec of a split that was given as indices
_COUNTED_SPEC = re.compile(r"(first|random):([0-9]{1,9}|[0-9]{1,2}(?:\.[0-9]{1,9})?%|100%)")
_USUAL_DAMAGE = (
    NO_DAMAGE,
    *(f"block:{percent}" for percent in (10, 20, 30, 40, 50)),
    *(f"noise:{deviation}" for deviation in (10, 25, 50, 100)),
    *(f"salt:{percent}" for percent in (5, 10, 20, 40)),
)


def _checked_spec(spec: Any) -> str:
    text = spec if isinstance(spec, str) else ""
    if found := _COUNTED_SPEC.fullmatch(text):
        if not float(found[2].rstrip("%")):
            raise InputError(f"The split '{spec}' leaves nothing to train on; N must be 1 or more.")
    elif text.startswith("kfold:"):
        if not re.fullmatch("kfold:[0-9]{1,9}", text) or int(text.removeprefix("kfold:")) < 2:
            raise InputError(f"The split '{spec}' needs a whole number of folds, 2 or more.")
    elif text not in ("all", OWN, GIVEN, *PROTOCOLS) and not re.match("match:.", text):
        raise InputError(
            f"Unknown split {described(spec)}; use all, first:N or random:N (N training images a "
            f"class, or N%), kfold:K, match:GLOB, {GIVEN}, {', '.join(PROTOCOLS)}."
        )
    return text


def _checked_names(parts: Any) -> tuple[tuple[str, ...], ...]:
    if not are_all(parts, object, 2) or not all(are_all(part, str) for part in parts):
        raise InputError("The images of a split must be two lists of names.")
    return tuple(map(tuple, parts))


def _damage_option(images: str) -> Any:
    return option(
        NO_DAMAGE,
        lambda spec: checked_damage(spec) or NO_DAMAGE,
        f"Spoil the {images} images by noise:DEVIATION, salt:PERCENT or an opaque block:PERCENT.",
        "KIND:LEVEL",
        usual=_USUAL_DAMAGE,
    )


@dataclass(frozen=True)
class SplitOptions(Options):
    split: str | None = option(
        None,
        _checked_spec,
        f"all, first:N, random:N, kfold:K, match:GLOB, {GIVEN}, {', '.join(PROTOCOLS)}",
        "SPEC",
        keyword="spec",
    )
    split_seed: int = option(
        0,
        Whole("seed", 0),
        "draws a random split, the fold and the damage, in place of --seed",
        "S",
        follows_seed=True,
        keyword="seed",
        varies=False,
    )
    same_conditions: bool = option(False, bool, "one random draw for all classes", varies=False)
    train_damage: str = _damage_option("training")
    test_damage: str = _damage_option("test")
    own_images: tuple[tuple[str, ...], ...] | None = option(
        None,
        _checked_names,
        "The names of those that train and of those that test, under the split own.",
        flag=None,
        varies=False,
    )

    @property
    def folds(self) -> int:
        """K for kfold:K, and else 1."""
        kind, _, count = (self.split or "").partition(":")
        return int(count) if kind == "kfold" else 1

    @property
    def draws_images(self) -> bool:
        """Whether the seed decides which of them train."""
        spec = self.split or ""
        is_protocol = spec in PROTOCOLS and PROTOCOLS[spec].is_random
        return is_protocol or spec.startswith(("random:", "kfold:"))

    @property
    def damage_phrases(self) -> list[str]:
        """Such as "test images with block:20"."""
        damages = {"training": self.train_damage, "test": self.test_damage}
        return [f"{role} images with {spec}" for role, spec in damages.items() if spec != NO_DAMAGE]

    @property
    def is_random(self) -> bool:
        return self.draws_images or bool(self.damage_phrases)
