"""Fusion of the cosines of many parts of a face into one score for each person.

    vote  = weight · reliability · max(0, the person's best cosine − its mean over people)
    tally = the Euclidean norm of a person's votes, over the parts
    score = the tally as a z-score among the runners-up, who are all but the leader

A part is the whole face or a region. Its reliability falls as it lies farther from the mean face.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.common import Array
from engine.recognition.learning.scoring import EXCLUDED, Comparison

# Saved models rely on these constants.
WHOLE_WEIGHT = 0.5  # of the whole face; the regions' weights together have norm 1
_USUAL_IMPOSTOR_DEVIATION = 0.18  # of the whole face's cosines; above it, that weight is lowered
_USUAL_NORM = 1.25  # fully reliable up to here: a new face lies farther out than the gallery's 1
_WHOLE_FALLOFF = 3  # the power of the norm by which the whole face's reliability then falls
_REGION_FALLOFF = 2  # the same for a region

# A small gallery cannot show how a probe scores against people at large, so each mean over people
# includes a few imaginary ones with these values.
_PRIOR_PEOPLE = 4
_PRIOR_WHOLE_COSINE = 0.1
_PRIOR_REGION_COSINE = 0.2
_PRIOR_TALLY = 0.08
_PRIOR_TALLY_DEVIATION = 0.035

FEW_PEOPLE = 10  # a gallery with fewer gets the floor
_QUANTILES = 1000  # the floor is given at the probabilities 1/1000 to 999/1000

# Fitted to galleries of 2 to 10 people with 1 to 6 images each, from five sets.
_GUMBEL_LOCATION = 3.4  # for very many people
_LOCATION_DROP = 4  # over the number of people, is taken from that
_GUMBEL_SCALE = 0.65
_USUAL_GENUINE_SCORE = 11.5  # above it, the law is stretched by the square of the ratio
_MISSING_PERSON_GAIN = 2  # over the number of people, as an impostor met one fewer than a stranger


class Votes(NamedTuple):
    """How every part votes on some probes. The first part is the whole face."""

    by_part: Array  # (parts, probes, people)
    reliability: Array  # (parts, probes), in 0..1
    eligible: Array  # bool (probes, people): who may be named
    gaps: Array  # (probes, gallery images): in weighted cosine, from its person's best image
    people: Array  # (gallery images,)

    @classmethod
    def of(
        cls,
        parts: Sequence[Comparison],
        whole_weight: float,
        people: Array,
        excluded: Array | None = None,
    ) -> "Votes":
        """From each part's comparison. ``excluded`` (probes,) is a person to leave out for each."""
        order = np.argsort(people, kind="stable")
        counts = np.bincount(people)

        def best_by_person(scores: Array) -> Array:
            return np.maximum.reduceat(scores[..., order], counts.cumsum() - counts, axis=-1)

        cosines = np.array([part.scores for part in parts])
        norms = np.array([part.norms for part in parts])
        eligible = np.ones((cosines.shape[1], len(counts)), bool)
        if excluded is not None:
            eligible[np.arange(len(eligible)), excluded] = False

        is_whole = (np.arange(len(parts)) == 0)[:, None]
        falloff = np.where(is_whole, _WHOLE_FALLOFF, _REGION_FALLOFF)
        reliability = (_USUAL_NORM / np.maximum(norms, _USUAL_NORM)) ** falloff
        region_weight = max(1, len(parts) - 1) ** -0.5
        weights = reliability * np.where(is_whole, whole_weight, region_weight)

        best = best_by_person(cosines)
        prior_cosines = np.where(is_whole, _PRIOR_WHOLE_COSINE, _PRIOR_REGION_COSINE)
        mean = _mean_with_prior(best, eligible, prior_cosines)
        votes = (weights[..., None] * (best - mean)).astype(np.float32).clip(0)

        weighted_cosines = np.einsum("pn,png->ng", (weights**2).astype(np.float32), cosines)
        gaps = best_by_person(weighted_cosines)[:, people] - weighted_cosines
        return cls(votes, reliability, eligible, gaps, people)

    def person_scores(self) -> Array:
        """(probes, people): by how many deviations each tally leads those of the runners-up."""
        tallies = np.where(self.eligible, np.linalg.norm(self.by_part, axis=0), -1)
        is_leader = np.arange(tallies.shape[1]) == tallies.argmax(axis=1)[:, None]
        runners_up = self.eligible & ~is_leader
        leads = tallies - _mean_with_prior(tallies, runners_up, _PRIOR_TALLY)
        return leads / np.sqrt(_mean_with_prior(leads**2, runners_up, _PRIOR_TALLY_DEVIATION**2))

    def image_scores(self) -> Array:
        """(probes, gallery images): a person's score for their best image, less for the others."""
        return self.person_scores()[:, self.people] - self.gaps


def whole_face_weight(impostors: Comparison) -> float:
    """``WHOLE_WEIGHT``, or less where the rank is so low that people match by chance."""
    cosines = impostors.scores[impostors.scores > EXCLUDED]
    deviation = float(cosines.std()) if cosines.size else 0
    ratio = _USUAL_IMPOSTOR_DEVIATION / max(deviation, _USUAL_IMPOSTOR_DEVIATION)
    return WHOLE_WEIGHT * ratio**2


def _mean_with_prior(values: Array, counted: Array, prior: Array | float) -> Array:
    """(..., 1): the mean over the ``counted`` people, and ``_PRIOR_PEOPLE`` more at ``prior``."""
    total = values.sum(axis=-1, where=counted) + _PRIOR_PEOPLE * prior
    return (total / (counted.sum(axis=-1) + _PRIOR_PEOPLE))[..., None]


def floored_impostor_scores(scores: Array, people: int, genuine_score: float) -> Array:
    """(999,): at each quantile, the greater of the observed ``scores`` and Gumbel's law.

    ``genuine_score`` is the median score of a gallery image for its own person, without itself.

    A few people cannot show what strangers will reach. A stranger's score is the best of many
    chance scores, so it is modelled by Gumbel's law. Where a person's own images agree closely, so
    will a look-alike's, and the law is stretched.
    """
    probabilities = np.arange(1, _QUANTILES) / _QUANTILES
    location = _GUMBEL_LOCATION - _LOCATION_DROP / people
    gumbel = location - _GUMBEL_SCALE * np.log(-np.log(probabilities))
    stretch = max(1, genuine_score / _USUAL_GENUINE_SCORE) ** 2
    observed = np.quantile(scores, probabilities) + _MISSING_PERSON_GAIN / people
    return np.maximum(observed, gumbel * stretch)
