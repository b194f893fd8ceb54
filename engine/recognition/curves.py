"""ROC and CMC curves, the equal error rate and the Wilson interval, on plain arrays."""

import math
from typing import NamedTuple

import numpy as np

from engine.common import Array

_Z_95 = 1.959964  # the standard normal's 97.5 % quantile
_ROC_POINTS = 150  # that a drawn curve keeps on each of two scales: a round figure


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
