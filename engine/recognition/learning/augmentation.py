"""Mirrored and shifted copies of a face, which stand in for pose and for loose cropping."""

from typing import NamedTuple

_SHIFTS = (0.025, 0.05)  # of the image's height


class Move(NamedTuple):
    mirrored: bool = False
    down: int = 0
    right: int = 0


class Augmentation(NamedTuple):
    mirror: bool = False
    shift: int = 0  # pixels up, down, left and right

    @property
    def moves(self) -> list[Move]:
        """The image as it is comes first."""
        step = self.shift
        offsets = dict.fromkeys([(0, 0), (step, 0), (-step, 0), (0, step), (0, -step)])
        sides = (False, True) if self.mirror else (False,)
        return [Move(side, *offset) for side in sides for offset in offsets]

    def __str__(self) -> str:
        used = ["mirrored"] * self.mirror + [f"shifted by {self.shift} px"] * (self.shift > 0)
        return " and ".join(used) or "neither mirrored nor shifted"


def augmentations(height: int) -> list[Augmentation]:
    """The choices for images of this height, starting with the one that suits most galleries."""
    shifts = dict.fromkeys(max(1, round(fraction * height)) for fraction in _SHIFTS)
    return [*(Augmentation(True, shift) for shift in shifts), Augmentation(True), Augmentation()]
