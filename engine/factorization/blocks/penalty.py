"""Parts: a penalty on the overlap of components, steered to a share of zeros in W.

It is λ Σ s_k s_k' P_k·P_k' over pairs of components, where s_k is the norm of row k of H. So no
choice of scale changes it, and with rows of norm 1 it is the plain sum of overlaps.
"""

import math

import numpy as np

from engine.common import Array

_LEAST, _MOST = 1e-4, 2.0  # of λ; above 1, components hardly overlap at all
_CLOSE = 0.008  # to the wanted share
_FIRST_GAIN, _LAST_GAIN = 0.6, 0.01
_FASTEST = 0.25  # change of log λ in a step
_FORESIGHT = 4  # steps; the zeros lag behind the weight


class Penalty:
    """With no ``percent`` its weight stays zero, and it changes nothing."""

    def __init__(self, percent: float | None) -> None:
        self.wanted = None if percent is None else percent / 100
        self.weight, self.is_settled = 0.0, percent is None
        self._gain, self._last_share = _FIRST_GAIN, 0.0

    def value(self, basis_gram: Array, sizes: Array) -> float:
        return self.weight and self.weight * overlap(basis_gram, sizes)

    def on_basis(self, gram: Array) -> Array:
        """H's Gram matrix for an update of W, in each of whose entries the penalty is linear."""
        if not self.weight:
            return gram
        sizes, penalised = row_sizes(gram), gram.copy()
        penalised[0] += self.weight * _off_diagonal(np.outer(sizes, sizes))
        return penalised

    def on_coefficients(self, gram: Array, sizes: Array) -> Array:
        """W's Gram matrix for an update of H. A ridge bounds the penalty, tightly at ``sizes``."""
        if not self.weight:
            return gram
        ridge = _off_diagonal(gram[0]) @ sizes / np.where(sizes > 0, 2 * sizes, np.inf)
        return gram + np.diag(self.weight * ridge).astype(gram.dtype)

    def steer(self, share: float) -> None:
        """After a step that left this share of zeros."""
        assert self.wanted is not None
        trend, self._last_share = share - (self._last_share or share), share
        is_at_end = self.weight >= _MOST if share < self.wanted else not self.weight
        self.is_settled = abs(share - self.wanted) <= _CLOSE or is_at_end or self._gain < _LAST_GAIN
        if (share < self.wanted) != (share - trend < self.wanted):  # it has overshot
            self._gain *= 0.85
        gap = _logit(self.wanted) - _logit(min(max(share + _FORESIGHT * trend, 0), 1))
        factor = math.exp(min(max(self._gain * gap, -_FASTEST), _FASTEST))
        weight = min(max(self.weight, _LEAST) * factor, _MOST)
        self.weight = weight if weight >= _LEAST else 0.0

    def begin_again(self) -> None:
        """On other pixels."""
        self._gain, self._last_share = _FIRST_GAIN, 0.0

    def infer(self, gain: float, basis_gram: Array, sizes: Array) -> None:
        """Take the weight that given factors had. It balances ``gain``, which is ⟨X - WH, WH⟩."""
        self.weight = min(max(gain / (overlap(basis_gram, sizes) or math.inf), 0), _MOST)


def row_sizes(gram: Array) -> Array:
    """The norms of H's rows, from the Gram matrices of Q and T."""
    return np.sqrt(gram.diagonal(axis1=1, axis2=2).mean(axis=0, dtype=np.float64))


def overlap(basis_gram: Array, sizes: Array) -> float:
    return float(sizes @ _off_diagonal(basis_gram[0]) @ sizes) / 2


def count_zeros(slab: Array) -> int:
    """Of W itself, whose channels are (P + R) / 2 and (P - R) / 2."""
    return int(np.count_nonzero(slab[0] == slab[1]) + np.count_nonzero(slab[0] == -slab[1]))


def _off_diagonal(matrix: Array) -> Array:
    return matrix - np.diag(matrix.diagonal())


def _logit(share: float) -> float:
    return math.log((share + 0.005) / (1.005 - share))
