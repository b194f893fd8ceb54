"""Alternating block updates with extrapolation that restarts when RES would rise."""

import numpy as np

from engine.algebra import REDUCED_BIQUATERNION, rb
from engine.common import Array
from engine.factorization.basis import Basis
from engine.factorization.blocks.kernels import extrapolate, sweep, update_basis
from engine.factorization.blocks.tiles import ShardRunner, from_tiles, panel_shape, shards
from engine.factorization.compiled import dot
from engine.factorization.metrics import residual
from engine.factorization.splitting import split_strongest

_BASIS_SWEEPS = 2
_COEFFICIENT_SWEEPS = 6  # H is small, so its sweeps are cheap
_JUMP_SWEEPS = 10
_DAMPING = 1e-2
_DEAD = 1e-10  # a component's share of ‖X‖²
_DRIFT = 1e6  # of the squared norm of a row of H, either way from 1


class _Momentum:
    """The extrapolation weight: it creeps up while RES falls, and backs off when it would rise."""

    FIRST, GROW, RELAX, SHRINK = 0.5, 1.05, 1.01, 1.5

    def __init__(self) -> None:
        self.weight, self._ceiling = self.FIRST, 1.0

    def succeed(self) -> None:
        self.weight = min(self._ceiling, self.weight * self.GROW)
        self._ceiling = min(1.0, self._ceiling * self.RELAX)

    def fail(self) -> None:
        self._ceiling = self.weight
        self.weight /= self.SHRINK


def _damped_inverse(gram: Array) -> Array:
    """Damped in proportion to each component's size, so that a singular matrix does no harm."""
    sizes = gram[0].diagonal().astype(np.float64)
    damping = np.diag(np.where(sizes > 0, _DAMPING * sizes, 1))
    return np.linalg.inv(gram + damping).astype(gram.dtype)


class BlockSolver:
    """Holds the best factors yet: ``W`` as tiles and ``H`` as (Q, T), with RES² in ``error``.

    Given orthonormal ``directions`` (2, N, k), X holds the data's coordinates (4, M, k) in them.
    """

    def __init__(
        self, X: Array, W: Array, H: Array, seed: int, directions: Array | None = None
    ) -> None:
        self.W, self.H, self.error = W, H, np.inf
        self.data_square = dot(X, X)
        self._X, self._directions = X, directions
        self._random = np.random.default_rng(seed)
        self._momentum = _Momentum()
        # The next W is made in the spare, so that a failed step loses nothing.
        self._anchor, self._spare, self._ahead = np.zeros_like(W), np.empty_like(W), H.copy()
        self._restarted = True
        self._shards = shards(len(W))
        rank = H.shape[1]
        self._grams = np.empty((len(self._shards), 2, rank, rank))
        panels, width = panel_shape(X.shape[2], rank)
        self._crosses = np.empty((len(self._shards), 2, panels, rank, width))
        self._rows = np.zeros((2, panels, width, rank), H.dtype)

    def advance(self, run: ShardRunner) -> None:
        """Update W and then H once."""
        push = 0.0 if self._restarted else self._momentum.weight
        if self._try_step(run, push, afresh=False):
            self._momentum.succeed()
        else:
            self._momentum.fail()

    def jump(self, run: ShardRunner, H: Array) -> bool:
        """Fit W to coefficients found elsewhere, and keep the result if it is better."""
        self._ahead[:] = H
        return self._try_step(run, 0.0, afresh=True)

    def _try_step(self, run: ShardRunner, push: float, afresh: bool) -> bool:
        gram, cross = self._update_basis(run, push, afresh)
        H = self._ahead
        sweep(H, gram.astype(H.dtype), cross.astype(H.dtype, "C"), _COEFFICIENT_SWEEPS)
        wide = H.astype(np.float64)
        coefficient_gram = wide @ wide.mT
        error = self.data_square + dot(gram, coefficient_gram) / 2 - dot(cross, wide)
        if error < 1e3 * np.finfo(H.dtype).eps * self.data_square:  # rounding would swamp it
            error = self._direct_error()
        if not error <= self.error:
            self._restart()
            return False
        self.error, self.W, self._spare, self._restarted = error, self._spare, self.W, False
        extrapolate(self._ahead, self.H, push)
        self._repair(gram[0].diagonal(), coefficient_gram[0].diagonal())
        return True

    def _update_basis(self, run: ShardRunner, push: float, afresh: bool) -> tuple[Array, Array]:
        """Make the next W in the spare; return its gram and cross terms for H."""
        H, directions = self._ahead, self._directions
        gram = H @ H.mT
        grams = gram, _damped_inverse(gram) if afresh else gram[:0]
        sweeps = _JUMP_SWEEPS if afresh else _BASIS_SWEEPS
        rows, rank, columns = self._rows, H.shape[1], self._X.shape[2]
        rows.reshape(2, -1, rank)[:, :columns] = (H if directions is None else H @ directions).mT
        buffers = self.W, self._anchor, self._spare

        def work(shard: int) -> None:
            sums = self._grams[shard], self._crosses[shard]
            update_basis(self._X, rows, grams, buffers, push, sweeps, self._shards[shard], sums)

        run(work, len(self._shards))
        cross = self._crosses.sum(axis=0).swapaxes(1, 2).reshape(2, rank, -1)[:, :, :columns]
        return self._grams.sum(axis=0), cross if directions is None else cross @ directions.mT

    def _direct_error(self) -> float:
        H = self._ahead if self._directions is None else self._ahead @ self._directions
        basis = Basis(from_tiles(self._spare, self._X.shape[1]), REDUCED_BIQUATERNION)
        return residual(self._X, basis, rb.couple(H, channels=2)) ** 2

    def _restart(self) -> None:
        self._ahead[:] = self.H
        self._restarted = True

    def _repair(self, basis_squares: Array, coefficient_squares: Array) -> None:
        """Undo scale drift and revive dead components. Neither changes WH."""
        energies = basis_squares * coefficient_squares
        dead = energies <= _DEAD * self.data_square
        if dead.all() or not self.data_square:
            return
        drifted = ~dead & ((coefficient_squares > _DRIFT) | (coefficient_squares < 1 / _DRIFT))
        for k in np.flatnonzero(drifted).tolist():
            scale = float(np.sqrt(coefficient_squares[k]))
            self.W[:, :, k] *= scale
            self.H[:, k] /= scale
        for k in np.flatnonzero(dead).tolist():
            self.W[:, :, k] = self.W[:, :, split_strongest(self.H, energies, k, self._random)]
        if dead.any() or drifted.any():
            self._restart()
