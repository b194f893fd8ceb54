"""From the cosines of many parts of a face to one score for each person."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.common import Array
from engine.recognition.learning.whitening import Comparison

# Saved models rely on these constants.
WHOLE_WEIGHT = 0.5  # against all the regions together
_USUAL_CHANCE = 0.18  # the deviation of its cosines between strangers
_USUAL_LENGTH = 1.25  # a new face lies a little farther out than the gallery's own
# A small gallery cannot show how a probe scores against people at large, so each average over
# people includes a few typical ones.
_TYPICAL_PEOPLE = 4
_TYPICAL_WHOLE, _TYPICAL_REGION = 0.1, 0.2  # cosines
_TYPICAL_TALLY, _TYPICAL_DEVIATION = 0.08, 0.035


class Poll(NamedTuple):
    """The first part is the whole face, and the others are regions."""

    votes: Array  # (parts, probes, people)
    trust: Array  # (parts, probes), in 0..1
    present: Array  # bool (probes, people)
    shortfalls: Array  # (probes, gallery images): of each from its person's best image
    people: Array  # of each gallery image

    @classmethod
    def of(
        cls, parts: Sequence[Comparison], weight: float, people: Array, absent: Array | None = None
    ) -> "Poll":
        """``weight`` is the whole face's. ``absent`` is a person to leave out for each probe."""
        order, counts = np.argsort(people, kind="stable"), np.bincount(people)

        def by_person(scores: Array) -> Array:
            return np.maximum.reduceat(scores[..., order], counts.cumsum() - counts, axis=-1)

        cosines, lengths = map(np.array, zip(*parts, strict=True))
        present = np.ones((cosines.shape[1], len(counts)), bool)
        if absent is not None:
            present[np.arange(len(present)), absent] = False
        is_whole = (np.arange(len(parts)) == 0)[:, None]
        trust = (_USUAL_LENGTH / np.maximum(lengths, _USUAL_LENGTH)) ** np.where(is_whole, 3, 2)
        weights = trust * np.where(is_whole, weight, max(1, len(parts) - 1) ** -0.5)
        best = by_person(cosines)
        usual = _average(best, present, np.where(is_whole, _TYPICAL_WHOLE, _TYPICAL_REGION))
        votes = (weights[..., None] * (best - usual)).astype(np.float32)
        overall = np.einsum("pn,png->ng", (weights**2).astype(np.float32), cosines)
        return cls(votes.clip(0), trust, present, by_person(overall)[:, people] - overall, people)

    def person_scores(self) -> Array:
        """By how many deviations each person's tally leads those of the runners-up."""
        tallies = np.where(self.present, np.linalg.norm(self.votes, axis=0), -1)
        others = self.present & (np.arange(tallies.shape[1]) != tallies.argmax(axis=1)[:, None])
        leads = tallies - _average(tallies, others, _TYPICAL_TALLY)
        return leads / np.sqrt(_average(leads**2, others, _TYPICAL_DEVIATION**2))

    def image_scores(self) -> Array:
        """A person's score goes to their best image, and a little less to the others."""
        return self.person_scores()[:, self.people] - self.shortfalls


def whole_weight(strangers: Comparison) -> float:
    """Less where a basis has so few dimensions that strangers resemble each other by chance."""
    cosines = strangers.scores[strangers.scores > -1]
    chance = float(cosines.std()) if cosines.size else 0
    return WHOLE_WEIGHT * (_USUAL_CHANCE / max(chance, _USUAL_CHANCE)) ** 2


def _average(values: Array, counted: Array, typical: Array | float) -> Array:
    total = values.sum(axis=-1, where=counted) + _TYPICAL_PEOPLE * typical
    return (total / (counted.sum(axis=-1) + _TYPICAL_PEOPLE))[..., None]
