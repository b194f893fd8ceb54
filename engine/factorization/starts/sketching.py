"""Low-rank stand-ins for X, on which a step is cheap.

There are three, each better and dearer than the last:

1. The glimpse: a few hundred sampled pixels, in their own leading directions V. It needs no
   product with X.
2. The sketch of all the pixels: U E, where U has about 2·l orthonormal columns that span X V, as in
   a randomised range finder.
3. A few hundred of U's pixels, made orthonormal again, which pin H down nearly as well as all of
   them do.
"""

from collections.abc import Generator
from dataclasses import dataclass
from functools import partial

import numpy as np

from engine.algebra import inner
from engine.common import Array
from engine.factorization import kernels
from engine.factorization.blocks.data import (
    FEWEST_IMAGES,
    NARROWEST,
    BySlab,
    CurrentFactors,
    DataBlocks,
    LossTerms,
    Slabs,
    add_to,
)
from engine.factorization.blocks.products import aligned, damped_inverse, times, times_transposed
from engine.factorization.blocks.smoothing import Smoother, with_ridge
from engine.factorization.blocks.sparsity_penalty import SparsityPenalty
from engine.factorization.blocks.threads import share_out, summed

# The first three were chosen by RES and time on four face sets.
_FEWEST_PIXELS_A_COMPONENT = 10
_MOST_PIXELS_A_COMPONENT = 15
_FIT_SWEEPS = 12  # over W, from its clipped least-squares fit to an H
_GLIMPSE_FLOOR = 0.1  # of the mean chance, added to each so that no weight is vast
_DEVIATION_IMAGES = 24  # about so many show which pixels vary
_LEAST_CHANCE = 1e-3  # of the mean, so that any pixel can be drawn
_GOLDEN = (5**0.5 - 1) / 2


def sampled_slabs(rank: int, images: int) -> Slabs:
    """Of the small sketch. More pixels give a better start, and cost little beside many images."""
    fewest, most = rank * _FEWEST_PIXELS_A_COMPONENT, rank * _MOST_PIXELS_A_COMPONENT
    return Slabs(max(NARROWEST, fewest, min(images, most)))


@dataclass(frozen=True, eq=False)
class Sketch:
    """``DataProducts`` of the data U E, as one block."""

    directions: Array  # Uᵀ, laid out as W is
    weights: Array  # E, laid out as H is
    squared_norm: float
    pixels: int

    @property
    def spans(self) -> list[slice]:
        return [slice(0, self.weights.shape[2])]

    def basis_times_data(self, block: int, W: Array) -> Array:
        def with_directions(slab: int) -> Array:
            return times_transposed(W[slab], self.directions[slab])

        return summed(with_directions, range(len(W))) @ self.weights

    def coefficients_times_data(self, block: int, H: Array) -> BySlab:
        with_weights = H @ self.weights.mT
        return lambda slab: times(with_weights, self.directions[slab])

    def set_current_factors(self, factors: CurrentFactors) -> None:
        """A sketch does not depend on them."""

    def loss_terms(self) -> LossTerms:
        return LossTerms(self.squared_norm)

    def evaluate_loss(self, factors: CurrentFactors) -> LossTerms:
        """Zero, since it is asked only once the sketch is matched to within rounding."""
        return LossTerms(self.squared_norm, 0, 0)

    def basis_for(
        self, H: Array, penalty: SparsityPenalty, smoother: Smoother | None = None
    ) -> Array:
        """The W that fits the sketch best with these coefficients."""
        roughness = smoother.roughness(H) if smoother else None
        return fitted_basis(
            self.coefficients_times_data(0, H),
            len(self.directions),
            H,
            penalty,
            roughness=roughness,
        )


def fitted_basis(
    cross: BySlab,
    slabs: int,
    H: Array,
    penalty: SparsityPenalty,
    sweeps: int = _FIT_SWEEPS,
    roughness: Array | None = None,
) -> Array:
    """The W for these coefficients, given HXᵀ: sweeps from the clipped least-squares fit."""
    gram = H @ H.mT
    inverse = damped_inverse(with_ridge(gram, roughness))
    gram = with_ridge(penalty.gram_for_basis(gram), roughness)

    def fit(slab: int) -> Array:
        own_cross = cross(slab)
        W = times(inverse, own_cross)
        kernels.hals_update(W, gram, own_cross, sweeps)
        return W

    return np.array(share_out(fit, range(slabs)))


def glimpse_of(data: DataBlocks, rank: int, random: np.random.Generator) -> Sketch:
    """Its weights are V, (2, about 2·l, N), which is near the leading right singular vectors of X.

    Pixels that vary more are drawn more often, and weighted so that squared norms estimate X's.
    """
    few = sampled_slabs(rank, data.X.shape[2])
    rows = 2 * few.width * len(few)
    chances = _deviations(data)
    chances += _GLIMPSE_FLOOR * (chances.mean() or 1)
    places = _draw(chances, rows, random)
    blocks = range(len(data.spans))
    sample = np.concatenate([_take(partial(data.read, block), places) for block in blocks], axis=1)
    sample *= np.sqrt(chances.sum() / rows / chances[places]).astype(sample.dtype)
    vectors = _leading_vectors(sample, rank)
    directions = np.split(times(vectors, sample), len(few), axis=2)
    slabs = np.stack(directions, out=aligned((len(few), *directions[0].shape), data.dtype))
    return Sketch(slabs, vectors, inner(sample, sample) / 2, rows // 2)


def sketches(
    data: DataBlocks, vectors: Array, rank: int, evenly: bool, random: np.random.Generator
) -> Generator[None, None, tuple[Sketch, Sketch]]:
    """Of all the pixels, and of a sample of them. It takes two passes over the data.

    The sample is drawn ``evenly``, or else by leverage: a plain backdrop says little about H.
    """
    few = sampled_slabs(rank, data.X.shape[2])
    few_pixels = few.width * len(few)
    directions = yield from _range_of(data, vectors)
    products = []
    for block in range(len(data.spans)):
        yield
        products.append(data.basis_times_data(block, directions))
    # U is whitener · directions. It is never formed, as that would be another large product.
    whitener = _whitener(directions)
    weights = whitener @ np.concatenate(products, axis=2)
    squared_norm = inner(weights, weights) / 2
    large = Sketch(directions, whitener.mT @ weights, squared_norm, data.X.shape[1])

    chances = _leverages(directions, whitener, rank)
    chances = np.ones_like(chances) if evenly else chances + _LEAST_CHANCE * (chances.mean() or 1)
    places = _draw(chances, 2 * few_pixels, random)
    sample = _take(directions.__getitem__, places) / np.sqrt(chances[places])
    slabs = np.array(np.split(sample, len(few), axis=2))
    slabs = np.matmul(_whitener(slabs), slabs, aligned(slabs.shape, data.dtype))
    return large, Sketch(slabs, weights, squared_norm, few_pixels)


def _deviations(data: DataBlocks) -> Array:
    """(slabs, 2·width): how much each row of S varies, over some of the first images."""
    count = min(data.X.shape[2], FEWEST_IMAGES // 2)  # so many are in the first block of any data

    def of_slab(slab: int) -> Array:
        return data.read(0, slab)[0, : count : 1 + count // _DEVIATION_IMAGES].std(axis=0)

    return np.array(share_out(of_slab, range(len(data.slabs))), np.float64)


def _range_of(data: DataBlocks, vectors: Array) -> Generator[None, None, Array]:
    """X V, laid out as W is."""
    slabs = data.slabs
    directions = aligned((len(slabs), 2, vectors.shape[1], 2 * slabs.width), data.dtype)
    directions.fill(0)
    for block, images in enumerate(data.spans):
        yield
        add_to(directions, data.coefficients_times_data(block, vectors[:, :, images]))
    return directions


def _leverages(directions: Array, whitener: Array, rank: int) -> Array:
    """(slabs, 2·width): about the squared norm of each row of U's first l columns."""
    scales = whitener.diagonal(axis1=1, axis2=2)[:, None, :rank] ** 2
    by_slab = share_out(lambda slab: (scales @ slab[:, :rank] ** 2).sum((0, 1)), [*directions])
    return np.array(by_slab)


def _draw(chances: Array, count: int, random: np.random.Generator) -> tuple[Array, ...]:
    """Slabs and columns in them. Golden-ratio steps cannot fall in step with an image's width."""
    steps, sums = np.sort((random.random() + _GOLDEN * np.arange(count)) % 1), chances.cumsum()
    return np.unravel_index(np.searchsorted(sums, steps * sums[-1]), chances.shape)


def _take(read: BySlab, places: tuple[Array, ...]) -> Array:
    """The drawn columns of an array in slabs, side by side."""
    slabs, columns = places

    def from_slab(slab: int) -> Array:
        return read(slab).take(columns[slabs == slab], axis=2)

    return np.concatenate(share_out(from_slab, np.unique(slabs).tolist()), axis=2)


def _leading_vectors(sample: Array, rank: int) -> Array:
    """About 2·l orthonormal rows (2, k, N), from a sample (2, N, rows) of S and D.

    It is one step of subspace iteration, which starts from some of the sampled rows themselves.
    """
    count = min(max(2 * rank // 16 * 16, 32), sample.shape[1])  # whole vector registers
    chosen = np.linspace(0, sample.shape[2] - 1, count).astype(int)

    def of_half(half: int) -> Array:
        start = _orthonormal(sample[half][:, chosen])
        return _orthonormal(sample[half] @ (sample[half].T @ start)).T

    return np.array(share_out(of_half, range(2)))


def _orthonormal(columns: Array) -> Array:
    """By Cholesky, in a fraction of QR's time, unless the data have too few directions for that."""
    wide = columns.astype(np.float64)
    try:
        return (wide @ _inverse_cholesky(wide.T @ wide, damping=1e-13).T).astype(columns.dtype)
    except np.linalg.LinAlgError:
        return np.linalg.qr(columns).Q


def _whitener(slabs: Array) -> Array:
    """The matrix that makes rows orthonormal one by one, so that the strong ones change least."""
    gram = summed(lambda slab: (slab @ slab.mT).astype(np.float64), [*slabs])
    return _inverse_cholesky(gram, damping=1e-4).astype(slabs.dtype)


def _inverse_cholesky(gram: Array, damping: float) -> Array:
    """L⁻¹, where gram ≈ LLᵀ. Damping above the Gram matrix's rounding passes dependent vectors."""
    sizes = gram.diagonal(axis1=-2, axis2=-1)
    ridge = damping * (sizes + 1e-6 * (sizes.max() or 1))
    return np.linalg.inv(np.linalg.cholesky(gram + ridge[..., None] * np.eye(gram.shape[-1])))
