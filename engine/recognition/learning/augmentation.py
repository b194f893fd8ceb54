"""Mirrored and shifted copies of a face, which stand in for pose and for loose cropping."""

from typing import NamedTuple

_SHIFTS = (0.025, 0.05)  # of the image's height: those that validation chooses from


class Transform(NamedTuple):
    """One copy: the image is mirrored first, and then shifted by whole pixels."""

    mirrored: bool = False
    down: int = 0
    right: int = 0


class Augmentation(NamedTuple):
    """Which copies are made of every image."""

    mirror: bool = False
    shift: int = 0  # pixels up, down, left and right

    @property
    def transforms(self) -> list[Transform]:
        """Up to ten, the identity first."""
        offsets = [(0, 0)]
        if self.shift:
            offsets += [(self.shift, 0), (-self.shift, 0), (0, self.shift), (0, -self.shift)]
        sides = (False, True) if self.mirror else (False,)
        return [Transform(mirrored, *offset) for mirrored in sides for offset in offsets]

    def __str__(self) -> str:
        used = []
        if self.mirror:
            used.append("mirrored")
        if self.shift > 0:
            used.append(f"shifted by {self.shift} px")
        return " and ".join(used) or "neither mirrored nor shifted"


def candidate_augmentations(height: int) -> list[Augmentation]:
    """The choices for images of this height, starting with the one that suits most galleries."""
    shifts = sorted({max(1, round(fraction * height)) for fraction in _SHIFTS})
    shifted = [Augmentation(mirror=True, shift=shift) for shift in shifts]
    return [*shifted, Augmentation(mirror=True), Augmentation()]
