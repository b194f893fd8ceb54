"""RBPG: the paper's Algorithm 1 as printed, which tries the steps 1, 0.1, 0.01, ... every time."""

from collections.abc import Iterator

from engine.common import Array
from engine.factorization.methods import rbipg
from engine.factorization.result import Factors, Iterate
from engine.factorization.settings import SolveSettings


def iterate(X: Array, settings: SolveSettings, start: Factors | None) -> Iterator[Iterate]:
    return rbipg.iterate(X, settings, start, keep_step=False)
