"""A small stand-in for X on which early iterations are cheap.

X is close to U E, with about 2·l orthonormal directions U. A few hundred of U's pixels pin H down
nearly as well as all of them, once they are made orthonormal again, and W follows from H.
"""

from collections.abc import Generator
from dataclasses import dataclass
from functools import partial

import numpy as np

from engine.common import Array
from engine.factorization.blocks.penalty import Penalty
from engine.factorization.blocks.products import (
    aligned,
    damped_inverse,
    inner,
    times,
    times_transposed,
)
from engine.factorization.blocks.reading import Blocks, BySlab, Measure, Point, add_up
from engine.factorization.blocks.sharing import share_out, summed
from engine.factorization.blocks.slabs import NARROWEST, Slabs
from engine.factorization.kernels.blocks import update

_PIXELS_A_COMPONENT = 10, 15
_FIT_SWEEPS = 12
_GOLDEN = (5**0.5 - 1) / 2


def sampled_slabs(rank: int, images: int) -> Slabs:
    """More pixels lead to a better start, and cost little beside as many images."""
    fewest, most = (rank * each for each in _PIXELS_A_COMPONENT)
    return Slabs(max(NARROWEST, fewest, min(images, most)))


@dataclass(frozen=True, eq=False)
class LowRank:
    """``Products`` of the data ``weights``ᵀ ``directions``, as one block."""

    directions: Array  # like W's slabs
    weights: Array  # like H
    square: float

    @property
    def spans(self) -> list[slice]:
        return [slice(0, self.weights.shape[2])]

    def over_pixels(self, block: int, rows: Array) -> Array:
        def work(slab: int) -> Array:
            return times_transposed(rows[slab], self.directions[slab])

        return summed(work, range(len(rows))) @ self.weights

    def over_images(self, block: int, rows: Array) -> BySlab:
        few = rows @ self.weights.mT
        return lambda slab: times(few, self.directions[slab])

    def stand_at(self, point: Point) -> None:
        pass

    def measured(self) -> Measure:
        return Measure(self.square)

    def measure(self, point: Point) -> Measure:
        return Measure(self.square, 0, 0)  # asked only once it is matched to rounding

    def basis_for(self, H: Array, penalty: Penalty) -> Array:
        """The W that fits these coefficients, in slabs."""
        gram, few = H @ H.mT, H @ self.weights.mT
        inverse, gram = damped_inverse(gram), penalty.on_basis(gram)

        def work(directions: Array) -> Array:
            cross = times(few, directions)
            W = times(inverse, cross)
            update((W, gram, cross, W), (W, W), _FIT_SWEEPS)
            return W

        return np.array(share_out(work, list(self.directions)))


def sketches(
    data: Blocks, rank: int, evenly: bool, random: np.random.Generator
) -> Generator[None, None, tuple[LowRank, LowRank]]:
    """Of all the pixels, and of a sample of them, which is drawn ``evenly`` if it has to count."""
    slabs, blocks = data.slabs, range(len(data.spans))
    few = sampled_slabs(rank, data.X.shape[2])
    count = 2 * few.width * len(few)
    places = _drawn(np.ones((len(slabs), 2 * slabs.width)), count, random)
    sample = np.concatenate([_taken(partial(data.read, block), places) for block in blocks], axis=1)
    guides = _leading_rows(sample, rank, random)
    directions = aligned((len(slabs), 2, guides.shape[1], 2 * slabs.width), data.dtype)
    directions.fill(0)
    for block, images in enumerate(data.spans):
        yield
        add_up(data.over_images(block, guides[:, :, images]), directions)
    products = []
    for block in blocks:
        yield
        products.append(data.over_pixels(block, directions))
    whitener = _whitener(directions)
    weights = whitener @ np.concatenate(products, axis=2)
    square = inner(weights, weights) / 2

    # A pixel is drawn by how much it has to say, and a plain backdrop has little.
    sizes = whitener.diagonal(axis1=1, axis2=2)[:, None, :rank] ** 2
    says = np.array(share_out(lambda s: (sizes @ s[:, :rank] ** 2).sum((0, 1)), [*directions]))
    says = np.ones_like(says) if evenly else says + 1e-3 * (says.mean() or 1)
    places = _drawn(says, count, random)
    sample = _taken(directions.__getitem__, places) / np.sqrt(says[places])
    parts = np.array(np.split(sample, len(few), axis=2))
    parts = np.matmul(_whitener(parts), parts, aligned(parts.shape, data.dtype))
    return LowRank(directions, whitener.mT @ weights, square), LowRank(parts, weights, square)


def _drawn(chances: Array, count: int, random: np.random.Generator) -> tuple[Array, ...]:
    """Slabs and columns. Golden-ratio steps cannot fall in step with an image's width."""
    steps, sums = np.sort((random.random() + _GOLDEN * np.arange(count)) % 1), chances.cumsum()
    return np.unravel_index(np.searchsorted(sums, steps * sums[-1]), chances.shape)


def _taken(read: BySlab, places: tuple[Array, ...]) -> Array:
    slabs, columns = places
    parts = share_out(
        lambda s: read(s).take(columns[slabs == s], axis=2), np.unique(slabs).tolist()
    )
    return np.concatenate(parts, axis=2)


def _leading_rows(sample: Array, rank: int, random: np.random.Generator) -> Array:
    """Orthonormal rows (2, k, N) near the leading singular vectors of a sample (2, N, ·)."""
    count = min(max(2 * rank // 16 * 16, 32), sample.shape[1])  # whole vector registers
    starts = random.standard_normal((2, sample.shape[1], count), sample.dtype)

    def work(part: int) -> Array:
        vectors = starts[part]
        for _ in range(2):
            vectors = _orthonormal(sample[part] @ (sample[part].T @ vectors))
        return vectors.T

    return np.array(share_out(work, range(2)))


def _orthonormal(columns: Array) -> Array:
    """By Cholesky, in a fraction of QR's time, unless the data have too few directions for that."""
    wide = columns.astype(np.float64)
    try:
        return (wide @ _inverse_factor(wide.T @ wide, 1e-13).T).astype(columns.dtype)
    except np.linalg.LinAlgError:
        return np.linalg.qr(columns).Q


def _whitener(rows: Array) -> Array:
    """The matrix that makes rows orthonormal one by one, so that the strong ones change least."""
    gram = summed(lambda slab: (slab @ slab.mT).astype(np.float64), [*rows])
    return _inverse_factor(gram, 1e-4).astype(rows.dtype)


def _inverse_factor(gram: Array, damping: float) -> Array:
    """Of Cholesky. Damping lets it pass over vectors that depend on the others."""
    sizes = gram.diagonal(axis1=-2, axis2=-1)
    ridge = damping * (sizes + 1e-6 * (sizes.max() or 1))
    return np.linalg.inv(np.linalg.cholesky(gram + ridge[..., None] * np.eye(gram.shape[-1])))
