"""The interface that every matcher offers to the recognizer and to the model file."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, Protocol, Self

from engine.common import Array, Progress
from engine.recognition.gallery import Gallery
from engine.recognition.space import FaceSpace

ReadArray = Callable[[str, tuple[int | None, ...]], Array]
"""Gives the stored, finite float array of this name and shape; None stands for any length."""


class Evidence(NamedTuple):
    """Why a probe got its score against one gallery image."""

    terms: Array  # (features,): each feature's part of the score
    trust: Array | None = None  # (h, w) in 0..1, from a matcher that weighs parts of the probe
    support: Array | None = None  # (h, w) in 0..1: where regions spoke for the match
    whole_share: float = 1.0  # of the score; the rest is the regions'


class Matcher(Protocol):
    """A way of scoring, fitted to one gallery."""

    @classmethod
    def fit(cls, space: FaceSpace, gallery: Gallery, progress: Progress, calibrate: bool) -> Self:
        """Learn from a gallery in which every image has a label.

        Unless it has to ``calibrate``, it may leave its ``impostor_scores`` empty.
        """

    @classmethod
    def restore(cls, space: FaceSpace, gallery: Gallery, read: ReadArray) -> Self:
        """Undo ``state``."""

    def state(self) -> Mapping[str, Array]:
        """All that fitting found, as float arrays."""

    @property
    def summary(self) -> str:
        """One line on what validation chose."""

    @property
    def impostor_scores(self) -> Array:
        """The best scores that gallery images reached, as strangers, against other people."""

    def scores(self, images: Array) -> Array:
        """The similarities (probes, gallery images) of a chunk of probes."""

    def evidence(self, image: Array, gallery_index: int) -> Evidence:
        """The parts of the score of one probe (h, w, 3) against one gallery image."""
