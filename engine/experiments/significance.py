"""The paired test of two rows: an exact sign-flip test in which each test image counts once.

Seeds share test images (all of them, on a fixed split), so pooling the seeds would count the same
evidence again and again. Instead an image's wins and losses are summed over the seeds, and it is
the sum that changes sign. With one seed this is McNemar's exact test.

That test takes the runs as they fell. So a lead counts as significant only if it also stands out
from the luck of the seeds, by more than twice its standard error over them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.common import Array

LEVEL = 0.05


class Hits(NamedTuple):
    """Of one run."""

    probes: Sequence[int] | Array  # the test images
    correct: Sequence[bool] | Array  # for each of those


@dataclass(frozen=True)
class PairedTest:
    lead: float  # of the first row, in percentage points
    p: float  # two-sided
    seeds: int
    seeds_ahead: int
    steady: bool  # it stands out from the spread between seeds, if there are several

    @property
    def significant(self) -> bool:
        return self.p < LEVEL and self.steady

    @property
    def margin(self) -> str:
        """Such as "by 1.25 points, which could be chance (p = 0.31)"."""
        evidence = "p < 0.001" if self.p < 0.001 else f"p = {self.p:.2g}"
        if self.seeds > 1:
            evidence += f"; ahead on {self.seeds_ahead} of {self.seeds} seeds"
        if self.significant:
            judged = "is significant"
        elif self.p < LEVEL:
            judged = "could be the luck of the seeds"
        else:
            judged = "could be chance"
        return f"by {self.lead:.2f} points, which {judged} ({evidence})"


def paired_test(first: Sequence[Hits], second: Sequence[Hits]) -> PairedTest:
    """Compare two rows' runs, which are for the same seeds in the same order."""
    gains = [
        np.subtract(one.correct, other.correct, dtype=int)
        for one, other in zip(first, second, strict=True)
    ]
    probes = np.concatenate([result.probes for result in first])
    by_image = np.bincount(probes, np.concatenate(gains)).astype(int)
    leads = 100 * np.array([gain.mean() for gain in gains])
    error = leads.std(ddof=1) / math.sqrt(len(leads)) if len(leads) > 1 else 0
    return PairedTest(
        lead=float(leads.mean()),
        p=_sign_flip(by_image),
        seeds=len(gains),
        seeds_ahead=int((leads > 0).sum()),
        steady=bool(abs(leads.mean()) > 2 * error),
    )


def _sign_flip(gains: Array) -> float:
    """The chance that random signs put the sum of ``gains`` at least as far from zero."""
    chances = np.ones(1)  # of each total of the sizes that draw a minus
    for size, count in zip(*np.unique(np.abs(gains[gains != 0]), return_counts=True), strict=True):
        log_factorials = np.array([math.lgamma(k + 1) for k in range(count + 1)])
        ways = log_factorials[-1] - log_factorials - log_factorials[::-1]
        spaced = np.zeros(size * count + 1)
        spaced[::size] = np.exp(ways - count * math.log(2))
        chances = np.convolve(chances, spaced)
    smaller_side = min(gains[gains > 0].sum(), -gains[gains < 0].sum())
    return min(1.0, 2 * float(chances[: smaller_side + 1].sum()))
