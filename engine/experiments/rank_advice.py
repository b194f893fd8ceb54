"""Which rank suits some training images: by the error on unseen ones, and by stability."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.algebra import to_rb
from engine.common import Array, InputError, Progress, fixed, ignore_progress
from engine.experiments.other_seeds import agreement
from engine.factorization import Factorization
from engine.recognition import Gallery
from engine.runs import Recipe, start_solve

_LADDER = (1, 2, 3, 5, 8, 12, 20, 30, 40, 55, 75, 100)
_WORTHWHILE = 0.005  # of the error, which a component has to take away
_ALIKE = 0.01  # two costs between which it is not worth looking
_USUALLY_BETWEEN = 4  # ranks that are tried after the ladder; only the progress bar uses it
_PAST = 0.06  # a rise in the cost, after which the ladder is climbed no further
_MOST_SEEN = 1500  # images that are factorized; a round figure that bounds the time
_MOST_UNSEEN = 200  # images that are set aside and scored; likewise
_FEWEST_IMAGES = 4  # from which some can be set aside
_ROUNDING = 0.3  # levels: the error of storing pixels as bytes, below which none means anything


class Rung(NamedTuple):
    rank: int
    unseen_error: float  # the root mean square, in levels of 0..255
    stability: float  # the median cosine between the components of two seeds

    @property
    def cost(self) -> float:
        return math.log(max(self.unseen_error, _ROUNDING)) + _WORTHWHILE * self.rank


@dataclass(frozen=True)
class RankAdvice:
    rungs: tuple[Rung, ...]  # by rank

    @property
    def suggested(self) -> Rung:
        return min(self.rungs, key=lambda rung: rung.cost)

    @property
    def reason(self) -> str:
        best, last = self.suggested, self.rungs[-1]
        if best is last:
            why = "it is the highest that was tried, and a higher one may do better"
        elif last.unseen_error > best.unseen_error:
            why = "further components only add to the error on unseen images, or hardly lower it"
        else:
            why = (
                "each further component lowers the error on unseen images by less than "
                f"{100 * _WORTHWHILE:g} %"
            )
        return (
            f"Rank {best.rank}: {why}. Two seeds' components agree to {best.stability:.2f} there."
        )


def advise_rank(
    training: Gallery,
    recipe: Recipe,
    ranks: Sequence[int] | None = None,
    progress: Progress = ignore_progress,
    on_rung: Callable[[RankAdvice], object] | None = None,
) -> RankAdvice:
    """With no ``ranks``, it climbs a ladder and then looks between the rungs around the best.

    ``on_rung`` gets the advice so far after each rank.
    """
    trial = _Trial(training, recipe)
    waiting = sorted({*ranks} if ranks else {min(rank, trial.highest) for rank in _LADDER})
    if not 1 <= waiting[0] <= waiting[-1] <= trial.highest:
        raise InputError(
            f"The ranks must be 1 to {trial.highest}, which is what these training images allow "
            "once some images and pixels are set aside."
        )
    rungs: list[Rung] = []
    most = len(waiting) if ranks else len(waiting) + _USUALLY_BETWEEN
    while waiting:
        step = fixed(progress, min(len(rungs), most - 1), most)
        rungs = sorted([*rungs, trial.rung(waiting.pop(0), step)])
        if on_rung is not None:
            on_rung(RankAdvice(tuple(rungs)))
        is_far_past = rungs[-1].cost > min(rung.cost for rung in rungs) + _PAST
        if not ranks and (not waiting or (is_far_past and waiting[0] > rungs[-1].rank)):
            waiting = _between(rungs)
    return RankAdvice(tuple(rungs))


def _between(rungs: list[Rung]) -> list[int]:
    """Halfway to the best one's neighbours, unless the cost is flat all around it."""
    place = min(range(len(rungs)), key=lambda place: rungs[place].cost)
    best, around = rungs[place], rungs[max(0, place - 1) : place + 2]
    if max(rung.cost for rung in around) < best.cost + _ALIKE:
        return []
    return [(best.rank + rung.rank) // 2 for rung in around if abs(rung.rank - best.rank) > 1]


class _Trial:
    """A fifth of the images stay unseen. They are encoded from half their pixels."""

    def __init__(self, training: Gallery, recipe: Recipe) -> None:
        count, pixels = len(training.images), math.prod(training.size)
        if count < _FEWEST_IMAGES or pixels < 2:
            raise InputError(
                f"Advice on the rank needs {_FEWEST_IMAGES} training images of several pixels, "
                f"and there are {count} of {pixels}."
            )
        random = np.random.default_rng(recipe.solve.seed)
        unseen, seen = np.split(random.permutation(count), [min(-(-count // 5), _MOST_UNSEEN)])
        self._seen = Gallery.of(training, np.sort(seen[:_MOST_SEEN]))
        self._unseen, self._recipe = Gallery.of(training, unseen), recipe.changed(after=())
        self._given, self._scored = np.split(random.permutation(pixels), [pixels // 2])
        self.highest = min(len(self._seen.images), len(self._given))

    def rung(self, rank: int, progress: Progress) -> Rung:
        seed = self._recipe.solve.seed
        recipes = (self._recipe.changed(rank=rank, seed=each) for each in (seed, seed + 1))
        pair = [start_solve(self._seen, recipe, progress).run() for recipe in recipes]
        error = float(np.mean([self._error(result) for result in pair]))
        return Rung(rank, error, float(np.median(agreement(*pair))))

    def _error(self, result: Factorization) -> float:
        X, mask = to_rb(self._unseen.images, self._recipe.matrix.representation), self._unseen.mask
        codes = result.basis.restricted(self._given).encode(X[:, self._given])
        errors: Array = result.basis.restricted(self._scored).decode(codes) - X[:, self._scored]
        known = errors[1:] if mask is None else errors[1:, ~mask[self._scored]]
        return 255 * math.sqrt((known**2).sum() / max(1, known.size))
