"""One step of RBHALS: update H, update W, and keep both only if the objective has not risen."""

import math
from collections.abc import Generator
from functools import reduce
from typing import NamedTuple

import numpy as np

from engine.algebra import inner
from engine.common import Array
from engine.factorization import kernels
from engine.factorization.blocks.coefficients import BasisTerms, Coefficients, Request
from engine.factorization.blocks.data import LossTerms
from engine.factorization.blocks.products import aligned, gram_of
from engine.factorization.blocks.smoothing import (
    BasisSmoother,
    penalty_of,
    squared_norms,
    with_ridge,
)
from engine.factorization.blocks.sparsity_penalty import SparsityPenalty, count_zeros, row_norms
from engine.factorization.blocks.threads import share_out, summed
from engine.factorization.factors import split_strongest

_FIRST_WEIGHT = 0.5  # β of the first extrapolated step
_GROWTH = 1.05  # of β, after a step that lowered the objective
_CEILING_GROWTH = 1.01  # of the bound on β, which a failure sets to the β that failed
_SHRINKAGE = 1.5  # divides β after a failure
SWEEPS = 3  # over W's components in an update; W is large, so more would cost as much as HXᵀ
_DEAD = 1e-10  # of ‖X‖²: a component with less energy adds nothing that float32 can hold
_DRIFT = 1e6  # of the squared norm of a row of H, either way from 1: far from any overflow
_LEAST_CLEAR = 4e-3  # of ‖X‖², as float32 leaves an error of up to about 4e-8 of that in RES²
_ROUNDINGS = 1e3  # a loss below so many rounding errors of ‖X‖² is evaluated directly

Step = Generator[None, None, bool]
"""Pauses in long passes, and gives whether the step was kept."""


class Extrapolation:
    """The weight β with which a factor F is pushed on to F + β(F - F_before) after its update.

    The scheme is that of Ang and Gillis, "Accelerating nonnegative matrix factorization algorithms
    using extrapolation" (Neural Computation 31, 2019): β grows while steps succeed, and backs off
    when one fails.
    """

    def __init__(self) -> None:
        self.weight = _FIRST_WEIGHT
        self._ceiling = 1.0

    def grow(self) -> None:
        self.weight = min(self._ceiling, self.weight * _GROWTH)
        self._ceiling = min(1.0, self._ceiling * _CEILING_GROWTH)

    def shrink(self) -> None:
        self._ceiling = self.weight
        self.weight /= _SHRINKAGE


def is_clear_of_rounding(res_squared: float, squared_norm: float) -> bool:
    """Whether a RES² from small products is right to about 1e-5, though it cancels most of ‖X‖²."""
    return res_squared > _LEAST_CLEAR * squared_norm


class _BasisUpdate(NamedTuple):
    """Sums over the pixels, for a newly updated W."""

    fit: float  # ⟨HXᵀ, W⟩
    gram: Array  # WᵀW, in float64
    extrapolated_gram: Array
    zeros: int  # the padding's included; counted only under a penalty


class BlockSolver:
    """Holds the best W yet, and ``coefficients`` holds its H.

    The objective is ``loss`` plus the penalties. On plain data the loss is ``res_squared``.
    """

    def __init__(
        self,
        coefficients: Coefficients,
        W: Array,
        pixels: int,
        penalty: SparsityPenalty,
        random: np.random.Generator,
        sweeps: int = SWEEPS,
        smoother: BasisSmoother | None = None,
    ) -> None:
        rank = W.shape[2]
        self.coefficients = coefficients
        self.W = W
        self.penalty = penalty
        self.loss = self.res_squared = math.inf  # so that the first step is always kept
        self.huber_delta: float | None = None
        self.gain = 0.0  # of the last step: the relative fall in the root of the objective
        self.loss_terms = LossTerms(0.0)  # as the last pass over the data found them
        self.row_norms = np.ones(rank)  # of H
        self._pixels, self._random, self._sweeps = pixels, random, sweeps
        self._smoother = smoother
        self._graph_penalty = 0.0
        self._extrapolation = Extrapolation()
        self._gram = np.zeros((2, rank, rank))  # of W
        self._proposed_W = aligned(W.shape, W.dtype)  # so that a failed step loses nothing
        self._extrapolated_W = aligned(W.shape, W.dtype)  # from which the next step starts
        self._extrapolated_gram: Array | None = None  # None: the next step restarts from W

    @property
    def objective(self) -> float:
        return self.loss + self._graph_penalty + self.penalty.value(self._gram, self.row_norms)

    def advance(self) -> Step:
        """An extrapolated step, or a plain one if the last has failed."""
        weight = 0.0 if self._extrapolated_gram is None else self._extrapolation.weight
        was_kept = yield from self._step(weight, self.row_norms)
        if was_kept:
            self._extrapolation.grow()
        else:
            self._extrapolation.shrink()
        return was_kept

    def step_from(self, W: Array, H: Array | None) -> Step:
        """A plain step from other factors than the best, such as those that a start has found.

        With no H, it is fitted from scratch. A sparsity penalty then takes its rows to have
        norm 1, so under one W must be scaled to suit.
        """
        self._extrapolated_gram = self._restart_at(W)
        if H is None:
            return (yield from self._step(0.0, np.ones_like(self.row_norms), from_scratch=True))
        self.coefficients.start_from(H)
        return (yield from self._step(0.0, row_norms(H @ H.mT)))

    def evaluate_objective(self) -> None:
        """Find the residuals of factors that were given, and the penalty that has shaped them."""
        H = self.coefficients.best()
        self.loss_terms = terms = self.coefficients.evaluate_loss(self.W, self.huber_delta)
        gram = H @ H.mT
        self._gram = self._restart_at(self.W).astype(np.float64)
        self.row_norms = row_norms(gram)
        if self.penalty.is_on:
            pull = (terms.constant - terms.loss - inner(gram, self._gram) / 2) / 2  # ⟨X - WH, WH⟩
            self.penalty.infer_weight(pull, self._gram, self.row_norms)

    def _step(self, weight: float, norms: Array, from_scratch: bool = False) -> Step:
        """With the extrapolation weight β, from an H whose rows have these norms."""
        terms = yield from self._update_coefficients(weight, norms, from_scratch)
        basis = self._update_basis(terms, weight)
        last_reported = self.objective
        loss, res_squared = self._loss_of_proposal(terms, basis)
        norms = row_norms(terms.gram)
        graph_penalty = penalty_of(basis.gram, terms.roughness)
        graph_penalty += penalty_of(terms.gram, self._roughness(self._proposed_W))
        objective = loss + graph_penalty + self.penalty.value(basis.gram, norms)
        has_fallen = last_reported > objective > 0
        self.gain = math.sqrt(last_reported / objective) - 1 if has_fallen else 0.0

        is_kept = bool(objective <= self.objective)
        if is_kept:
            self.coefficients.accept(self._proposed_W)
            self.W, self._proposed_W = self._proposed_W, self.W
            self.loss, self.res_squared, self.row_norms = loss, res_squared, norms
            self._graph_penalty = graph_penalty
            self._gram, self._extrapolated_gram = basis.gram, basis.extrapolated_gram
            self._repair(terms.gram[0].diagonal())
        if self.penalty.is_on and (is_kept or not weight):
            nonzeros, entries = self.W.size - basis.zeros, 4 * self._pixels * len(norms)
            self.penalty.steer(1 - nonzeros / entries)
        return is_kept

    def _update_coefficients(
        self, weight: float, norms: Array, from_scratch: bool
    ) -> Generator[None, None, BasisTerms]:
        gram = self._extrapolated_gram
        if gram is None:
            gram = self._restart_at(self.W)
        self._extrapolated_gram = None  # until this step is kept
        with_roughness = with_ridge(gram, self._roughness(self._extrapolated_W))
        request = Request(
            W=self._extrapolated_W,
            gram=self.penalty.gram_for_coefficients(with_roughness, norms),
            extrapolation=weight,
            from_scratch=from_scratch,
            best_W=self.W,
            huber_delta=self.huber_delta,
            basis_squares=squared_norms(gram),
        )
        return (yield from self.coefficients.propose(request))

    def _update_basis(self, terms: BasisTerms, weight: float) -> _BasisUpdate:
        """Fill the proposed W, and its extrapolation away from the best W."""
        gram = with_ridge(self.penalty.gram_for_basis(terms.gram), terms.roughness)
        gram, sweeps, cross_of = gram.astype(self.W.dtype), self._sweeps, terms.cross
        if self._smoother:  # a graph reaches across the slabs, so only the extrapolation is left
            crosses = share_out(terms.cross, range(len(self.W)))
            self._smoother.update(self._extrapolated_W, gram, crosses, squared_norms(terms.gram))
            sweeps, cross_of = 0, crosses.__getitem__

        def update(slab: int) -> _BasisUpdate:
            W, extrapolated = self._proposed_W[slab], self._extrapolated_W[slab]
            cross = cross_of(slab)
            kernels.hals_update(
                extrapolated,
                gram,
                cross,
                sweeps,
                solved=W,
                extrapolated=extrapolated,
                before=self.W[slab],
                weight=weight,
            )
            own_gram = gram_of(W)
            return _BasisUpdate(
                fit=inner(cross, W),
                gram=own_gram.astype(float),
                extrapolated_gram=gram_of(extrapolated) if weight else own_gram,
                zeros=count_zeros(W) if self.penalty.is_on else 0,
            )

        by_field = zip(*share_out(update, range(len(self.W))), strict=True)
        return _BasisUpdate._make(reduce(np.add, parts) for parts in by_field)

    def _loss_of_proposal(self, terms: BasisTerms, basis: _BasisUpdate) -> tuple[float, float]:
        """Its loss and its RES², from small products: WH is not formed.

        On completed data the loss is an upper bound and RES² an estimate. The pass that gives them
        also gives the true values for the best factors, which replace those factors' own estimates.
        """
        self.loss_terms = before = terms.loss_terms
        loss = res_squared = before.constant - basis.fit + inner(terms.gram, basis.gram) / 2
        if not math.isnan(before.loss):
            res_squared = max(0, loss + before.res_squared - before.loss)
            if self.loss < math.inf:
                self.loss, self.res_squared = before.loss, before.res_squared
        if loss < _ROUNDINGS * np.finfo(self.W.dtype).eps * before.constant:
            direct = self.coefficients.evaluate_loss(self._proposed_W, self.huber_delta, True)
            return direct.loss, direct.res_squared
        return loss, res_squared

    def _roughness(self, W: Array) -> Array | None:
        return self._smoother.roughness(W) if self._smoother else None

    def _restart_at(self, W: Array) -> Array:
        """Let the next step start from this W, with no extrapolation. Gives WᵀW."""

        def copy(slab: int) -> Array:
            self._extrapolated_W[slab] = W[slab]
            return gram_of(W[slab])

        return summed(copy, range(len(W)))

    def _repair(self, coefficient_squares: Array) -> None:
        """Undo any drift of scale, and revive dead components. Neither changes WH."""
        energies = self._gram[0].diagonal() * coefficient_squares
        dead = energies <= _DEAD * self.loss_terms.constant
        drifted = ~dead & ((coefficient_squares > _DRIFT) | (coefficient_squares < 1 / _DRIFT))
        if dead.all() or not (dead.any() or drifted.any()):
            return
        scales = np.sqrt(np.where(drifted, coefficient_squares, 1))
        self.W *= scales[:, None].astype(self.W.dtype)
        mixing = np.diag(1 / scales)
        random = None if self._smoother else self._random  # random shares would make W rough
        for k in np.flatnonzero(dead).tolist():
            mixing[k] = mixing[split_strongest(self.W, energies, k, random)]
        self.coefficients.transform(mixing.astype(self.W.dtype))
        self.row_norms = mixing @ self.row_norms
        self._gram = self._restart_at(self.W).astype(np.float64)
        self._extrapolated_gram = None
