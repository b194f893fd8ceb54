"""The choice of augmentation and shrinkage, by cross-validation on the gallery alone.

The people fall into folds. Each image is matched against all the others under a whitening that was
learnt without its fold, so no choice is rewarded for fitting the people that it has seen. A mate
is another image of the same person.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from engine.common import Array, Progress, in_parallel, stage, unit_length
from engine.recognition.learning.projection import Augmentation, Projector, candidate_augmentations
from engine.recognition.learning.scoring import EXCLUDED, best_cosines
from engine.recognition.learning.whitening import Scatter, flat_matmul
from engine.recognition.matchers.base import ReadArray

SAMPLE_LIMIT = 1500  # gallery images that are learnt from: a bound on time and memory
_IMAGES_PER_PERSON = 8  # that a sample keeps together
_FOLDS = 4  # of people
# The candidates. They reach so low because validation on Georgia Tech and London chose the lowest
# value of a grid that ended at 0.003.
_SHRINKAGES = (0.0001, 0.001, 0.01, 0.1, 0.3)
_DEFAULT_SHRINKAGE = 0.1  # where there is too little to validate on
MIN_PROBES = 20  # images with a mate that validation needs
_STANDARD_ERRORS = 2  # by which another augmentation has to beat the first


@dataclass(frozen=True)
class Tuning:
    """The hyperparameters of a whitening, and how they did in validation."""

    augmentation: Augmentation
    shrinkage: float
    probes: int = 0  # that validation tried; 0 if these are the defaults
    correct: int = 0  # of those

    def to_array(self) -> Array:
        """The five numbers that a model file keeps as "tuning"."""
        return np.array([*self.augmentation, self.shrinkage, self.probes, self.correct], np.float64)

    @classmethod
    def read(cls, read: ReadArray, height: int) -> "Tuning":
        """Undo ``to_array``, for images of this height."""
        mirror, shift, shrinkage, probes, correct = read("tuning", (5,)).tolist()
        if not (0 <= shift <= height and 0 <= correct <= probes):
            raise ValueError("the matcher's tuning is out of range")
        return cls(Augmentation(bool(mirror), int(shift)), shrinkage, int(probes), int(correct))

    def __str__(self) -> str:
        chosen = f"Shrinkage {self.shrinkage:g}, {self.augmentation}"
        if not self.probes:
            return f"{chosen}: the defaults, as there are too few images to validate on."
        return f"{chosen}: {self.correct:,} of {self.probes:,} right in validation."


def sample_indices(people: Array) -> Array:
    """The images to learn from: all, or in a large gallery several each of random people."""
    if len(people) <= SAMPLE_LIMIT:
        return np.arange(len(people))
    random = np.random.default_rng(0)
    counts = np.bincount(people)
    person_ranks = random.permutation(len(counts))
    person_ranks[counts == 1] += len(counts)  # last, as one image does not show how a face varies

    # Person by person, with each one's images in a random order.
    order = np.lexsort((random.random(len(people)), person_ranks[people]))
    ordered_ranks = person_ranks[people[order]]
    within_person = np.arange(len(order)) - np.searchsorted(ordered_ranks, ordered_ranks)
    # Round 0 takes a person's first few images together, and each later round one more.
    rounds = (within_person - _IMAGES_PER_PERSON + 1).clip(0)
    return np.sort(order[np.argsort(rounds, kind="stable")[:SAMPLE_LIMIT]])


def folds(people: Array) -> list[Array]:
    """Masks of the images to hold out, which keep each person whole. Empty for one person."""
    distinct, indices = np.unique(people, return_inverse=True)
    count = min(_FOLDS, len(distinct))
    return [indices % count == fold for fold in range(count)] if count > 1 else []


def tune(
    projector: Projector,
    images: Array,
    people: Array,
    progress: Progress,
    tune_augmentation: bool = True,
) -> tuple[Tuning, Array]:
    """The best tuning for whole faces, and the images' projections (copies, n, features) in it."""
    candidates = candidate_augmentations(images.shape[1])
    if not tune_augmentation:
        candidates = candidates[:1]
    has_mate = np.bincount(people)[people] > 1
    if has_mate.sum() < MIN_PROBES or not folds(people):
        projections = projector.project_all(images, candidates[0].transforms, progress)[0]
        return Tuning(candidates[0], _DEFAULT_SHRINKAGE), projections

    # The candidates share most of their copies, so each is projected once.
    transforms = list(dict.fromkeys(one for each in candidates for one in each.transforms))
    projections = projector.project_all(images, transforms, stage(progress, 0, 0.5))[0]
    codes = flat_matmul(projections, projector.inverse_gram())
    copies = {each: [transforms.index(one) for one in each.transforms] for each in candidates}

    def validate(augmentation: Augmentation, step: Progress) -> tuple[Tuning, Array]:
        """Its best shrinkage, and under that each probe's success, from −1 to 1."""
        margins = _margins(codes[copies[augmentation]], people, step)[:, has_mate]
        successes = np.tanh(margins)  # a smoothed "right or wrong", which ties less than a count
        best = successes.mean(axis=1).argmax()
        correct = int((margins[best] > 0).sum())
        tuning = Tuning(augmentation, _SHRINKAGES[best], int(has_mate.sum()), correct)
        return tuning, successes[best]

    stretches = pairwise(np.linspace(0.5, 1, len(candidates) + 1))  # of the progress
    trials = [
        validate(each, stage(progress, *stretch))
        for each, stretch in zip(candidates, stretches, strict=True)
    ]
    _, baseline = trials[0]
    gains = {tuning: lower_bound(successes - baseline) for tuning, successes in trials}
    chosen = max(gains, key=lambda tuning: gains[tuning])
    return chosen, projections[copies[chosen.augmentation]]


def lower_bound(gains: Array) -> float:
    """The mean less two standard errors, so that chance does not unseat the first candidate."""
    return float(gains.mean() - _STANDARD_ERRORS * gains.std() / np.sqrt(len(gains)))


def _margins(codes: Array, people: Array, progress: Progress) -> Array:
    """(shrinkages, n): 2 (best mate's cosine − best other person's) / deviation of all cosines.

    ``codes`` is (copies, n, features). A margin is positive where the image is recognised.
    """
    margins = np.empty((len(_SHRINKAGES), len(people)))

    def fill_in(held_out: Array, check: Progress) -> None:
        scatter = Scatter.of(codes[:, ~held_out], people[~held_out])
        probes = scatter.to_eigenbasis(codes[:, held_out])
        gallery = scatter.to_eigenbasis(codes[0])
        is_other = people[held_out, None] != people
        is_itself = np.flatnonzero(held_out)[:, None] == np.arange(len(people))
        is_mate = ~is_other & ~is_itself
        for row, shrinkage in zip(margins, _SHRINKAGES, strict=True):
            check(0, 0)
            gains = scatter.gains(shrinkage).astype(np.float32)
            scores = best_cosines(probes * gains, unit_length(gallery * gains))
            best_mate = np.where(is_mate, scores, EXCLUDED).max(axis=1)
            best_other = np.where(is_other, scores, EXCLUDED).max(axis=1)
            row[held_out] = 2 * (best_mate - best_other) / (scores.std(axis=1) + 1e-6)

    list(in_parallel(fill_in, folds(people), progress))
    return margins
