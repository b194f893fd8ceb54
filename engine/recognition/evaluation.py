"""A recognizer's accuracy, CMC, ROC and open-set rates on probes whose people are known."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.common import Array, InputError, Progress, ignore_progress, natural_key, slices
from engine.recognition.options import MatchOptions
from engine.recognition.recognizer import Match, Recognizer

_Z_95 = 1.959964  # the standard normal's 97.5 % quantile
_ROC_POINTS = 150  # that a drawn curve keeps on each of two scales: a round figure

_JOINED_AT_ONCE = 4096
_MAX_CLAIMS = 10**7  # probes times people whose scores the ROC keeps: a bound on memory


class Roc(NamedTuple):
    """Fractions of claims accepted as the threshold falls, from (0, 0) to (1, 1)."""

    false_accept: Array
    true_accept: Array


def wilson_interval(successes: int, trials: int) -> tuple[float, float]:
    """The 95 % Wilson score interval, in percent."""
    centre = successes + _Z_95**2 / 2
    half_width = _Z_95 * math.sqrt(successes * (trials - successes) / trials + _Z_95**2 / 4)
    scale = 100 / (trials + _Z_95**2)
    low = 0.0 if successes == 0 else scale * (centre - half_width)
    high = 100.0 if successes == trials else scale * (centre + half_width)
    return low, high


def cumulative_match(ranks: Array, people: int) -> Array:
    """The percentage of ``ranks`` (0 is first) within the first 1, 2, ... ``people`` places."""
    return 100 * np.bincount(ranks, minlength=people).cumsum() / max(1, len(ranks))


def roc_curve(genuine: Array, impostor: Array) -> Roc:
    """Every corner of the ROC curve, from the scores of true and of false claims.

    It is empty unless there are scores of both kinds.
    """
    if not (len(genuine) and len(impostor)):
        return Roc(np.empty(0), np.empty(0))
    thresholds = np.unique(genuine)[::-1]

    def accepted(scores: Array) -> Array:
        """The fractions above each threshold and at or above it, in turn, between 0 and 1."""
        ordered = np.sort(scores)
        at_or_below = np.searchsorted(ordered, thresholds, "right")
        below = np.searchsorted(ordered, thresholds, "left")
        return np.r_[0, 1 - np.column_stack([at_or_below, below]).ravel() / len(scores), 1]

    return Roc(accepted(impostor), accepted(genuine))


def equal_error_rate(roc: Roc) -> float | None:
    """Where the curve has as many false accepts as false rejects, in percent."""
    if not len(roc.false_accept):
        return None
    return 100 * float(np.interp(1, roc.false_accept + roc.true_accept, roc.false_accept))


def thinned(roc: Roc) -> Roc:
    """A subset of the points that draws the same curve on a linear or a logarithmic axis."""
    if len(roc.false_accept) <= 2 * _ROC_POINTS:
        return roc
    along = np.linspace(0, 2, _ROC_POINTS)  # the sum of both rates grows along the curve
    evenly = np.searchsorted(roc.false_accept + roc.true_accept, along)
    by_decades = np.searchsorted(roc.false_accept, np.logspace(-6, 0, _ROC_POINTS - 1))
    kept = np.unique(np.r_[evenly, by_decades, len(roc.false_accept) - 1])
    return Roc(roc.false_accept[kept], roc.true_accept[kept])


class Placing(NamedTuple):
    """Where a probe's true person stands among all in the gallery."""

    place: int  # 1 is the best
    score: float

    def __str__(self) -> str:
        return f"place {self.place:,} with {self.score:.3f}"


@dataclass(frozen=True)
class OpenSetRates:
    """What the threshold did, in percent; None where there was no probe of that kind."""

    false_accept: float | None  # strangers who were given a name
    false_reject: float | None  # probes of enrolled people that were called unknown
    identified: float | None  # probes of enrolled people that were accepted, under the right name


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """A stranger is a probe of someone absent from the gallery. Their right answer is "unknown",
    so without a threshold they count as missed. The curves do not depend on the threshold.
    """

    matches: tuple[Match, ...]
    labels: tuple[str, ...]
    strangers: Array  # bool, for each probe
    correct: Array  # bool, for each probe
    placings: tuple[Placing | None, ...]  # for each probe; a stranger has none
    people: tuple[str, ...]  # the gallery's, then the strangers
    cmc: Array  # percent by rank, over the probes that are not strangers
    roc: Roc  # over the claims "this probe is that enrolled person"; strangers take part
    eer: float | None  # percent; None without both true and false claims
    by_condition: dict[str, tuple[float, int]]  # percent, and the number of probes
    open_set: OpenSetRates | None  # None while the threshold is off
    warnings: tuple[str, ...]

    @property
    def accuracy(self) -> float:
        return 100 * float(self.correct.mean())

    @property
    def interval(self) -> tuple[float, float]:
        """The 95 % interval of ``accuracy``, taking the probes as independent."""
        return wilson_interval(int(self.correct.sum()), len(self.correct))

    @cached_property
    def confusion(self) -> Array:
        """Counts by true person (rows) and answer (columns); one more, last column is unknown."""
        counts = np.zeros((len(self.people), len(self.people) + 1), np.int32)
        np.add.at(counts, self._cells, 1)
        return counts

    def probes_in(self, row: int, column: int) -> Array:
        """The indices of the probes that one cell of ``confusion`` counts."""
        rows, columns = self._cells
        return np.flatnonzero((rows == row) & (columns == column))

    @cached_property
    def _cells(self) -> tuple[Array, Array]:
        """Each probe's row and column in ``confusion``."""
        indices = {person: index for index, person in enumerate((*self.people, None))}
        rows = np.array([indices[label] for label in self.labels])
        columns = np.array([indices[match.label] for match in self.matches])
        return rows, columns


def evaluate(
    recognizer: Recognizer,
    images: Array,
    labels: Sequence[str],
    conditions: Sequence[str] | None = None,
    progress: Progress = ignore_progress,
) -> Evaluation:
    """Recognise uint8 ``images`` (n, h, w, 3) and compare the answers with ``labels``."""
    return _evaluated(recognizer, images, labels, conditions, recognizer.scores(images, progress))


def evaluate_with_regions(
    recognizer: Recognizer,
    images: Array,
    labels: Sequence[str],
    conditions: Sequence[str],
    progress: Progress,
) -> tuple[Evaluation, float | None]:
    """Also the accuracy by the regions alone, with no threshold; None if there are no regions.

    Describing the probes' regions is most of the work, so one pass serves both.
    """
    if not recognizer.has_regions:
        return evaluate(recognizer, images, labels, conditions, progress), None
    naming_everyone = replace(recognizer, options=MatchOptions(recognizer.matcher))
    answers: list[str | None] = []

    def all_scores() -> Iterator[Array]:
        for scores, of_regions in recognizer.scores_with_regions(images, progress):
            answers.append(naming_everyone.label(images[len(answers)], of_regions))
            yield scores

    evaluation = _evaluated(recognizer, images, labels, conditions, all_scores())
    return evaluation, _percent(_are_right(answers, labels, recognizer.people))


def _evaluated(
    recognizer: Recognizer,
    images: Array,
    labels: Sequence[str],
    conditions: Sequence[str] | None,
    all_scores: Iterable[Array],
) -> Evaluation:
    labels = tuple(map(str, labels))
    conditions = ("",) * len(images) if conditions is None else tuple(map(str, conditions))
    _check_probes(len(images), labels, conditions)
    enrolled = recognizer.people
    people = (*enrolled, *sorted(set(labels).difference(enrolled), key=natural_key))
    indices = {person: index for index, person in enumerate(people)}
    true_people = np.array([indices[label] for label in labels])
    strangers = true_people >= len(enrolled)

    gallery_people = recognizer.gallery.person_indices
    # Where there would be too many false claims to hold, those about some of the people count.
    step = math.ceil(len(images) * len(enrolled) / _MAX_CLAIMS)
    matches = []
    placings = []
    impostor_scores = []
    for probe, scores in enumerate(all_scores):
        person = true_people[probe]
        matches.append(recognizer.decide(images[probe], scores))
        person_scores = np.full(len(enrolled), -np.inf)
        np.maximum.at(person_scores, gallery_people, scores.astype(np.float64))
        claimed = np.arange(probe % step, len(enrolled), step)
        impostor_scores.append(person_scores[claimed[claimed != person]])
        placings.append(None if strangers[probe] else placing(scores, gallery_people, person))

    genuine_scores = [each.score for each in placings if each]
    ranks = [each.place - 1 for each in placings if each]
    rejected = np.array([match.label is None for match in matches])
    correct = _are_right((match.label for match in matches), labels, enrolled)
    # Joined in stages, as one call on so many small arrays would hold up the window.
    batches = slices(len(impostor_scores), _JOINED_AT_ONCE)
    joined = [np.concatenate(impostor_scores[batch]) for batch in batches]
    roc = roc_curve(np.array(genuine_scores), np.concatenate(joined))
    open_set = None
    if recognizer.threshold is not None:
        open_set = OpenSetRates(
            false_accept=_percent(~rejected[strangers]),
            false_reject=_percent(rejected[~strangers]),
            identified=_percent(correct[~strangers]),
        )
    return Evaluation(
        matches=tuple(matches),
        labels=labels,
        strangers=strangers,
        correct=correct,
        placings=tuple(placings),
        people=people,
        cmc=cumulative_match(np.array(ranks, np.intp), len(enrolled)),
        roc=thinned(roc),
        eer=equal_error_rate(roc),
        by_condition=_by_condition(correct, conditions),
        open_set=open_set,
        warnings=tuple(recognizer.warnings(matches)),
    )


def recognised(
    recognizer: Recognizer,
    images: Array,
    labels: Sequence[str],
    progress: Progress = ignore_progress,
) -> Array:
    """bool (n,): ``Evaluation.correct``, without the work for its other figures."""
    answers = map(recognizer.label, images, recognizer.scores(images, progress))
    return _are_right(answers, labels, recognizer.people)


def _are_right(
    answers: Iterable[str | None], labels: Sequence[str], people: Sequence[str]
) -> Array:
    """For a stranger, who is none of the ``people``, the right answer is None."""
    enrolled, pairs = set(people), zip(answers, labels, strict=True)
    return np.array([answer == (label if label in enrolled else None) for answer, label in pairs])


def _check_probes(count: int, labels: Sequence[str], conditions: Sequence[str]) -> None:
    if count == 0:
        raise InputError("There are no test images; choose a split that leaves some.")
    if not count == len(labels) == len(conditions):
        raise InputError(f"Each of the {count} test images needs one label, and one condition.")
    if "" in labels:
        raise InputError(f"Test image {labels.index('') + 1} has no label; label it or omit it.")


def placing(scores: Array, gallery_people: Array, person: int) -> Placing:
    """By one probe's scores, with ties settled as the recognizer settles them."""
    own = np.where(gallery_people == person, scores, -np.inf).argmax()
    ahead = scores > scores[own]
    ahead[:own] |= scores[:own] == scores[own]
    return Placing(len(np.unique(gallery_people[ahead])) + 1, float(scores[own]))


def _by_condition(correct: Array, conditions: Sequence[str]) -> dict[str, tuple[float, int]]:
    """The accuracy in percent, and the number of probes, for each named condition."""
    names = np.array(conditions)
    groups = {
        name: correct[names == name] for name in sorted(set(conditions) - {""}, key=natural_key)
    }
    return {name: (100 * float(group.mean()), len(group)) for name, group in groups.items()}


def _percent(flags: Array) -> float | None:
    return 100 * float(flags.mean()) if len(flags) else None
