"""The graph penalty, which asks neighbouring images, or pixels, to have alike factors.

To each half of the model, (P, Q) and (R, T), it adds

    Σ_k ‖P_k‖² · Q_k L_H Q_kᵀ  +  Σ_k ‖Q_k‖² · P_kᵀ L_W P_k

which no rescaling of a component changes. Call Q_k L_H Q_kᵀ the roughness of Q_k. In an update of
one factor, the other's roughness is only a ridge, but its own couples its entries. With d the row
sums of |L|, diag(d) - L is positive semidefinite. So the cost is bounded by one that separates by
entry and has 1 + d times the curvature, and an exact sweep on that bound lowers the cost.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from engine.common import Array
from engine.factorization import kernels
from engine.factorization.blocks.data import Slabs
from engine.factorization.blocks.threads import share_out, spans
from engine.factorization.graphs import Laplacians, Sparse

SWEEPS = 3  # of an update, each on a new bound


class Smoother:
    """Updates of a factor F = (p, r), (2, l, n), under a Laplacian (n, n)."""

    def __init__(self, laplacian: Sparse, dtype: DTypeLike) -> None:
        self._laplacian = laplacian.astype(dtype)
        self._steps = (1 / (1 + abs(laplacian).sum(axis=1))).astype(dtype)

    def roughness(self, F: Array) -> Array:
        """(2, l): F_k L F_kᵀ."""

        def of_half(half: Array) -> Array:
            columns = np.ascontiguousarray(half.T)
            return np.einsum("nl,nl->l", columns, self._laplacian @ columns)

        return np.array(share_out(of_half, [*F]), np.float64).clip(0)

    def updated(
        self, by_column: Array, gram: Array, cross: Array, sizes: Array, columns: slice
    ) -> Array:
        """Some columns of F, after sweeps on ½⟨F, gram F⟩ - ⟨F, cross⟩ + ½ Σ sizes · roughness.

        ``by_column`` is all of Fᵀ, (2, n, l), and is updated too. ``cross`` has only the columns.
        """
        rows, steps = self._laplacian[columns], self._steps[columns]
        own, linearised = by_column[:, columns].mT.copy(), np.empty_like(cross)
        sizes = sizes.astype(cross.dtype)

        def linearise(half: int) -> None:
            pull = rows @ by_column[half]
            pull *= sizes[half]
            np.subtract(cross[half], pull.T, out=linearised[half])

        def sweep(part: slice) -> None:
            kernels.hals_update(own, gram, linearised, 1, columns=part, steps=steps)
            by_column[:, columns][:, part] = own[:, :, part].mT

        for _ in range(SWEEPS):
            share_out(linearise, range(2))
            share_out(sweep, spans(len(steps), 2, kernels.COLUMNS_AT_ONCE))
        return own


class BasisSmoother:
    """A ``Smoother`` for W, which is held in slabs."""

    def __init__(self, laplacian: Sparse, slabs: Slabs, dtype: DTypeLike) -> None:
        from scipy.sparse import csr_array

        # P and R each stack two channels, and both of those get the pixels' Laplacian.
        slab, within = np.divmod(np.arange(slabs.pixels), slabs.width)
        length, edges = 2 * slabs.width * len(slabs), laplacian.tocoo()
        places = np.array([(2 * slab + channel) * slabs.width + within for channel in range(2)])
        ends = places[:, edges.row].ravel(), places[:, edges.col].ravel()
        self._smoother = Smoother(csr_array((np.tile(edges.data, 2), ends), (length,) * 2), dtype)

    def roughness(self, W: Array) -> Array:
        return self._smoother.roughness(np.concatenate(W, axis=2))

    def update(self, W: Array, gram: Array, cross: list[Array], sizes: Array) -> None:
        """In place, given HXᵀ for each slab."""
        by_column, whole = np.concatenate(W.mT, axis=1).copy(), np.concatenate(cross, axis=2)
        updated = self._smoother.updated(by_column, gram, whole, sizes, slice(None))
        W[:] = np.split(updated, len(W), axis=2)


class Smoothing(NamedTuple):
    """Both sides of the penalty. With neither, it changes nothing."""

    of_H: Smoother | None = None
    of_W: BasisSmoother | None = None

    @classmethod
    def of(cls, laplacians: Laplacians | None, slabs: Slabs, dtype: DTypeLike) -> "Smoothing":
        if laplacians is None:
            return cls()
        of_images, of_pixels = laplacians
        of_W = None if of_pixels is None else BasisSmoother(of_pixels, slabs, dtype)
        return cls(Smoother(of_images, dtype), of_W)


def with_ridge(gram: Array, roughness: Array | None) -> Array:
    """A factor's Gram matrix (2, l, l), with its roughness (2, l) added on the diagonal."""
    if roughness is None:
        return gram
    return (gram + roughness[..., None] * np.eye(gram.shape[1])).astype(gram.dtype)


def squared_norms(gram: Array) -> Array:
    """(2, l): those of a factor's components, from its Gram matrix."""
    return gram.diagonal(axis1=1, axis2=2)


def penalty_of(other_gram: Array, roughness: Array | None) -> float:
    """One side's penalty. As in RES², the two halves are averaged."""
    return 0.0 if roughness is None else float(np.sum(squared_norms(other_gram) * roughness)) / 2
