"""A penalty on the overlap of components, whose weight λ is steered to a share of zeros in W.

It is λ Σ_{k<k'} s_k s_k' P_k·P_k', where s_k is the norm of row k of H. So no choice of scale
changes it, and with rows of norm 1 it is the plain sum of overlaps.

The steering is a proportional controller of log λ, on the logit of the share of zeros. Its
constants decide how soon λ settles, and not where; tests.benchmarks.parts shows their effect.
"""

import math

import numpy as np

from engine.common import Array

_LEAST_WEIGHT = 1e-4  # a smaller λ counts as 0
_MOST_WEIGHT = 2.0  # above 1, components hardly overlap at all
_CLOSE = 0.008  # to the wanted share, so that the result is within a point of it
_FIRST_GAIN = 0.6  # of the controller
_GAIN_DECAY = 0.85  # at each overshoot
_LAST_GAIN = 0.01  # below it, the wanted share lies in a jump and is given up
_LARGEST_MOVE = 0.25  # of log λ in a step
_FORESIGHT = 4  # steps, over which the trend is extrapolated: the zeros lag behind λ


class SparsityPenalty:
    """With no ``percent`` its weight stays zero, and it changes nothing."""

    def __init__(self, percent: float | None) -> None:
        self.is_on = percent is not None
        self.is_settled = percent is None
        self.weight = 0.0
        self._wanted = (percent or 0) / 100
        self._gain = _FIRST_GAIN
        self._last_share = 0.0

    def value(self, basis_gram: Array, norms: Array) -> float:
        return self.weight and self.weight * overlap(basis_gram, norms)

    def gram_for_basis(self, gram: Array) -> Array:
        """HHᵀ for an update of W. The penalty is linear in each entry of W, so this is exact."""
        if not self.weight:
            return gram
        norms, penalised = row_norms(gram), gram.copy()
        penalised[0] += self.weight * _off_diagonal(np.outer(norms, norms))
        return penalised

    def gram_for_coefficients(self, gram: Array, norms: Array) -> Array:
        """WᵀW for an update of H. A ridge bounds the penalty, and touches it at these norms."""
        if not self.weight:
            return gram
        ridge = _off_diagonal(gram[0]) @ norms / np.where(norms > 0, 2 * norms, np.inf)
        return gram + np.diag(self.weight * ridge).astype(gram.dtype)

    def steer(self, share: float) -> None:
        """Move λ, after a step that left this share of zeros."""
        wanted, trend = self._wanted, share - (self._last_share or share)
        self._last_share = share
        is_at_its_limit = self.weight >= _MOST_WEIGHT if share < wanted else not self.weight
        self.is_settled = (
            abs(share - wanted) <= _CLOSE or is_at_its_limit or self._gain < _LAST_GAIN
        )
        has_overshot = (share < wanted) != (share - trend < wanted)
        if has_overshot:
            self._gain *= _GAIN_DECAY
        expected = min(max(share + _FORESIGHT * trend, 0), 1)
        move = self._gain * (_logit(wanted) - _logit(expected))
        factor = math.exp(min(max(move, -_LARGEST_MOVE), _LARGEST_MOVE))
        weight = min(max(self.weight, _LEAST_WEIGHT) * factor, _MOST_WEIGHT)
        self.weight = weight if weight >= _LEAST_WEIGHT else 0.0

    def restart_steering(self) -> None:
        """Keep λ but forget the trend, as the next steps count other pixels."""
        self._gain = _FIRST_GAIN
        self._last_share = 0.0

    def infer_weight(self, pull: float, basis_gram: Array, norms: Array) -> None:
        """Take the λ at which given factors are stationary in scale. ``pull`` is ⟨X - WH, WH⟩."""
        self.weight = min(max(pull / (overlap(basis_gram, norms) or math.inf), 0), _MOST_WEIGHT)


def row_norms(gram: Array) -> Array:
    """The norms s_k of H's rows, from the Gram matrices of Q and T."""
    return np.sqrt(gram.diagonal(axis1=1, axis2=2).mean(axis=0, dtype=np.float64))


def overlap(basis_gram: Array, norms: Array) -> float:
    """Σ_{k<k'} s_k s_k' P_k·P_k'."""
    return float(norms @ _off_diagonal(basis_gram[0]) @ norms) / 2


def count_zeros(slab: Array) -> int:
    """Of W itself, whose channels are (P + R) / 2 and (P - R) / 2."""
    return int(np.count_nonzero(slab[0] == slab[1]) + np.count_nonzero(slab[0] == -slab[1]))


def _off_diagonal(matrix: Array) -> Array:
    return matrix - np.diag(matrix.diagonal())


def _logit(share: float) -> float:
    """Kept finite at 0 and 1."""
    return math.log((share + 0.005) / (1.005 - share))
