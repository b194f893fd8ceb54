"""What a solve returns."""

from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from engine.common import Array, InputError, as_array, counted
from engine.factorization.factors import Basis, Factors
from engine.factorization.iterates import Curves, Trace
from engine.factorization.settings import SolveSettings

_NEAR_SPARSITY = 2  # points, by which the zeros may miss what was asked for with no warning


class StopReason(StrEnum):
    CONVERGED = "converged"
    MAX_ITER = "max_iter"
    STOPPED = "stopped"
    DIRECT = "direct"

    @property
    def description(self) -> str:
        return {
            StopReason.CONVERGED: "converged, by the method's stop rule",
            StopReason.MAX_ITER: "reached the iteration limit",
            StopReason.STOPPED: "stopped on request",
            StopReason.DIRECT: "solved directly, with no iteration",
        }[self]


@dataclass(frozen=True, eq=False, repr=False)
class Factorization:
    """X ≈ WH, with W (4, M, l) and H (2, l, N) for NRBMF; other methods have other channels in H.

    ``res`` is ‖X - WH‖ after each iteration, and ``elapsed`` the seconds of work until then.
    """

    W: Array
    H: Array
    res: Array
    elapsed: Array
    stop_reason: StopReason
    settings: SolveSettings
    mean: Array | None = None
    huber_scale: float | None = None  # δ: residuals beyond it were distrusted
    estimates: Array = field(default_factory=lambda: np.empty((0, 2)))  # seconds and RES
    objective: Array | None = None  # its root at each row of ``trace``, where that is not RES
    curves: Curves = field(default_factory=dict)

    def reconstruct(self) -> Array:
        """WH in the method's algebra, with any mean added, as (4, M, N)."""
        return self.basis.decode(self.H)

    def encode(self, X: ArrayLike, nonnegative: bool = False) -> Array:
        """The coefficients of other images, with W fixed.

        Parameters
        ----------
        X : array of shape (4, M, n)
            As `to_rb` makes it, in the representation that was factorized.
        nonnegative : bool, default False
            False gives the paper's encodings (WᴴW)⁻¹WᴴX, which may be negative, and which have all
            four parts for NRBMF. True gives the H >= 0 that minimises ‖X - WH‖.

        Returns
        -------
        coefficients : array of shape (channels, l, n)
        """
        X, pixels = as_array(X, "X"), self.W.shape[1]
        if X.ndim != 3 or X.shape[:2] != (4, pixels) or not X.size or X.dtype.kind not in "buif":
            raise InputError(
                f"X must be real numbers of shape (4, {pixels}, images), as to_rb makes it, not "
                f"{X.dtype} of shape {X.shape}."
            )
        if not np.isfinite(X := X.astype(np.float64, copy=False)).all():
            raise InputError("X holds NaN or infinite values; fill those in first.")
        if not nonnegative:
            return self.basis.encode(X)
        encode = self.basis.algebra.nonnegative_encoder(self.W)
        return encode(X if self.mean is None else X - self.mean)

    @property
    def trace(self) -> Array:
        """(n, 3): seconds, RES, and 1 for a row of ``res`` or 0 for an estimate in between."""
        estimated = np.column_stack([self.estimates, np.zeros(len(self.estimates))])
        exact = np.column_stack([self.elapsed, self.res, np.ones(len(self.res))])
        places = np.searchsorted(self.elapsed, self.estimates[:, 0])
        return np.insert(exact, places, estimated, axis=0)

    @cached_property
    def trace_columns(self) -> Trace:
        seconds, res, is_exact = self.trace.T
        return Trace(seconds, res, is_exact.astype(bool), self.objective)

    @cached_property
    def dead_components(self) -> int:
        """How many add nothing to WH, as their column of W or their row of H is zero."""
        return int(np.sum(~(self.W.any(axis=(0, 1)) & self.H.any(axis=(0, 2)))))

    @property
    def warnings(self) -> tuple[str, ...]:
        missed = self.settings.limit_warning(len(self.res)) or self._sparsity_warning()
        return tuple(filter(None, [missed, dead_warning(self.dead_components, self.W.shape[2])]))

    def _sparsity_warning(self) -> str:
        if (wanted := self.settings.sparsity) is None:
            return ""
        reached = 100 * float(np.mean(self.W == 0))
        if abs(reached - wanted) <= _NEAR_SPARSITY:
            return ""
        if self.stop_reason is not StopReason.CONVERGED:
            why = "the solve ended too soon"
        elif reached > wanted:
            why = "these data give that many with no penalty"
        else:
            why = "that is the nearest which these data allow at this rank"
        return f"{reached:.1f} % of W is zero, and not the {wanted:g} % asked for: {why}."

    @property
    def factors(self) -> Factors:
        return Factors(self.W, self.H, self.mean)

    @cached_property
    def basis(self) -> Basis:
        return Basis(self.W, self.settings.method.algebra, self.mean)

    def __repr__(self) -> str:
        return (
            f"<Factorization {self.settings.method.name}: W {self.W.shape}, H {self.H.shape}, "
            f"RES {self.res[-1]:.5g} after {counted(len(self.res), 'iteration')}, "
            f"{self.stop_reason}>"
        )


def dead_warning(dead: int, rank: int) -> str:
    """The sentence on so many ``dead_components``; "" for none."""
    if dead == rank:
        return "The basis or its coefficients are zero, so this factorization holds nothing."
    return f"The basis has {counted(dead, 'dead component')}, of {rank}." if dead else ""
