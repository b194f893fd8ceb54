"""Choosing augmentation and shrinkage on the gallery alone.

The people fall into folds. Each image is matched against all the others under a whitening that was
learnt without its fold, so no choice is rewarded for fitting the people that it has seen.
"""

from dataclasses import dataclass

import numpy as np

from engine.common import Array, Progress, in_parallel, stage
from engine.recognition.learning.augmentation import Augmentation, augmentations
from engine.recognition.learning.projection import Projector, times
from engine.recognition.learning.whitening import Scatter, best_cosines
from engine.recognition.space import unit

SAMPLE_LIMIT = 1500
_LEAST_EACH = 8  # images of a person that a sample keeps together
_FOLDS = 4
_SHRINKAGES = (0.0001, 0.001, 0.01, 0.1, 0.3)
_DEFAULT_SHRINKAGE = 0.1
_LEAST_PROBES = 20


@dataclass(frozen=True)
class Tuning:
    augmentation: Augmentation
    shrinkage: float
    probes: int = 0  # that validation tried; 0 if these are the defaults
    right: int = 0

    def to_array(self) -> Array:
        return np.array([*self.augmentation, self.shrinkage, self.probes, self.right], np.float64)

    @classmethod
    def from_array(cls, values: Array, height: int) -> "Tuning":
        mirror, shift, shrinkage, probes, right = values.tolist()
        if not (0 <= shift <= height and 0 <= right <= probes):
            raise ValueError("the matcher's tuning is out of range")
        return cls(Augmentation(bool(mirror), int(shift)), shrinkage, int(probes), int(right))

    def __str__(self) -> str:
        chosen = f"Shrinkage {self.shrinkage:g}, {self.augmentation}"
        if not self.probes:
            return f"{chosen}: the defaults, as there are too few images to validate on."
        return f"{chosen}: {self.right:,} of {self.probes:,} right in validation."


def sample_indices(people: Array) -> Array:
    """The images to learn from: all, or in a large gallery several each of random people."""
    if len(people) <= SAMPLE_LIMIT:
        return np.arange(len(people))
    random, counts = np.random.default_rng(0), np.bincount(people)
    # People with one image say nothing on how a face varies, so they come last.
    turns = random.permutation(len(counts)) + len(counts) * (counts == 1)
    order = np.lexsort((random.random(len(people)), turns[people]))
    ordered = turns[people[order]]
    places = np.arange(len(order)) - np.searchsorted(ordered, ordered)
    beyond = (places - _LEAST_EACH + 1).clip(0)
    return np.sort(order[np.argsort(beyond, kind="stable")[:SAMPLE_LIMIT]])


def folds(people: Array) -> list[Array]:
    """Masks of the images to hold out, which keep each person whole. None for one person."""
    everyone, owners = np.unique(people, return_inverse=True)
    count = min(_FOLDS, len(everyone))
    return [owners % count == fold for fold in range(count)] if count > 1 else []


def tune(
    projector: Projector, images: Array, people: Array, progress: Progress, thorough: bool = True
) -> tuple[Tuning, Array]:
    """The best tuning for whole faces, and the images' projections (copies, n, features) in it."""
    choices = augmentations(images.shape[1])[: None if thorough else 1]
    has_mate = np.bincount(people)[people] > 1
    if has_mate.sum() < _LEAST_PROBES or not folds(people):
        projections = projector.project_all(images, choices[0].moves, progress)[0]
        return Tuning(choices[0], _DEFAULT_SHRINKAGE), projections
    moves = list(dict.fromkeys(move for choice in choices for move in choice.moves))
    projections = projector.project_all(images, moves, stage(progress, 0, 0.5))[0]
    codes = times(projections, projector.solver())
    copies = {choice: [moves.index(move) for move in choice.moves] for choice in choices}

    def attempt(choice: Augmentation, step: Progress) -> tuple[Tuning, Array]:
        margins = _margins(codes[copies[choice]], people, step)[:, has_mate]
        merits = np.tanh(margins)  # a smoothed "right or wrong", which ties less than a count
        best = merits.mean(axis=1).argmax()
        right = int((margins[best] > 0).sum())
        return Tuning(choice, _SHRINKAGES[best], int(has_mate.sum()), right), merits[best]

    trials = list(in_parallel(attempt, choices, stage(progress, 0.5, 1)))
    tuning = max(trials, key=lambda trial: _sure_gain(trial[1] - trials[0][1]))[0]
    return tuning, projections[copies[tuning.augmentation]]


def _sure_gain(gains: Array) -> float:
    """The mean less two standard errors, so that chance does not unseat the first choice."""
    return float(gains.mean() - 2 * gains.std() / np.sqrt(len(gains)))


def _margins(codes: Array, people: Array, progress: Progress) -> Array:
    """(shrinkages, n): each image's best mate's lead over everyone else, in half deviations."""
    margins = np.empty((len(_SHRINKAGES), len(people)))
    held_out = folds(people)
    for done, held in enumerate(held_out):
        scatter = Scatter.of(codes[:, ~held], people[~held])
        probes, gallery = scatter.turned(codes[:, held]), scatter.turned(codes[0])
        others = people[held, None] != people
        mates = ~others & (np.flatnonzero(held)[:, None] != np.arange(len(people)))
        for row, shrinkage in zip(margins, _SHRINKAGES, strict=True):
            progress(done, len(held_out))
            gains = scatter.gains(shrinkage).astype(np.float32)
            scores = best_cosines(probes * gains, unit(gallery * gains))
            lead = np.where(mates, scores, -1).max(axis=1) - np.where(others, scores, -1).max(
                axis=1
            )
            row[held] = 2 * lead / (scores.std(axis=1) + 1e-6)
    return margins
