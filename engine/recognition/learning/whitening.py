"""Whitening by the within-person covariance, and the comparison of whitened encodings."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.common import Array, allocate, concatenated, row_batches, rows_of
from engine.recognition.learning.projection import times
from engine.recognition.matchers.base import ReadArray
from engine.recognition.space import chunks, unit

# A feature that varies less, such as colour in a grey gallery, would only amplify rounding.
_LEAST_DEVIATION = 1e-3
_PULL = 0.5  # of a gallery image towards its person's mean, which evens out its accidents
_STORED = ("matrix", "offset", "templates")


class Whitening(NamedTuple):
    matrix: Array
    offset: Array

    def apply(self, vectors: Array) -> Array:
        return times(vectors, self.matrix) - self.offset


@dataclass(frozen=True, eq=False)
class Scatter:
    """The eigensystem of the within-person covariance of standardised encodings."""

    mean: Array
    scales: Array
    variances: Array
    axes: Array
    level: float  # the mean variance, which shrinkage moves towards

    @classmethod
    def of(cls, codes: Array, people: Array, nuisance: Array | None = None) -> "Scatter":
        """From codes (copies, n, features). The rows of ``nuisance`` are further ways to vary."""
        image_means = codes.mean(axis=0)
        mean, centres = image_means.mean(axis=0), person_means(image_means, people)
        residuals = (codes - centres).reshape(-1, len(mean))
        within = (residuals.T @ residuals).astype(np.float64) / len(residuals)
        deviations = np.sqrt(within.diagonal() + centres.var(axis=0))
        varies = deviations > _LEAST_DEVIATION * max(1, deviations.max())
        scales = varies / np.where(varies, deviations, 1)
        level = float(within.diagonal() @ scales**2) / max(1, varies.sum())
        if nuisance is not None:
            within += nuisance.T @ nuisance
        variances, axes = np.linalg.eigh(within * np.outer(scales, scales))
        return cls(mean, scales, variances.clip(0), axes, level if level > 1e-9 else 1.0)

    def turned(self, codes: Array) -> Array:
        """Onto the axes, where to whiten is to multiply by the ``gains``."""
        return times(codes - self.mean, (self.scales[:, None] * self.axes).astype(np.float32))

    def gains(self, shrinkage: float) -> Array:
        return 1 / np.sqrt((1 - shrinkage) * self.variances + shrinkage * self.level)

    def whitening(self, shrinkage: float) -> Whitening:
        """The symmetric root, under which each coordinate still belongs to its component."""
        matrix = self.scales[:, None] * ((self.axes * self.gains(shrinkage)) @ self.axes.T)
        return Whitening(matrix.astype(np.float32), (self.mean @ matrix).astype(np.float32))


class Comparison(NamedTuple):
    scores: Array  # (probes, gallery images): the cosine of the copy that fits best
    lengths: Array  # (probes,): distance from the mean face, which is 1 for a typical gallery image


class Comparer(NamedTuple):
    """A whitening, and the gallery under it."""

    whitening: Whitening
    templates: Array  # (gallery images, features), of unit length

    @classmethod
    def of(cls, whitening: Whitening, gallery_codes: Array, people: Array) -> "Comparer":
        templates = allocate(gallery_codes.shape, np.float32)  # made in place, as it may be vast
        lengths = np.empty(len(templates), np.float32)
        for part in row_batches(templates):
            whitened = whitening.apply(gallery_codes[part])
            templates[part], lengths[part] = unit(whitened), np.linalg.norm(whitened, axis=1)
        typical = max(float(lengths.mean()), 1e-6)
        means, owners = _by_person(templates, people)
        for part in row_batches(templates):
            templates[part] = unit(templates[part] + _PULL * unit(means[owners[part]]))
        return cls(Whitening(whitening.matrix / typical, whitening.offset / typical), templates)

    def compare(self, probes: Array) -> Comparison:
        """Compare probes (copies, n, features), of which the first copy is unmoved."""
        whitened = self.whitening.apply(probes)
        lengths = np.linalg.norm(whitened[0], axis=1)
        return Comparison(best_cosines(whitened, self.templates), lengths)

    def terms(self, probe: Array, gallery_index: int) -> Array:
        """The products (features,) that add up to the score of one probe (copies, features)."""
        products = unit(self.whitening.apply(probe)) * self.templates[gallery_index]
        return products[products.sum(axis=1).argmax()]


def best_cosines(probes: Array, templates: Array) -> Array:
    """For probes (copies, n, features), the largest cosine (n, templates) of any copy."""
    copies, count, _ = probes.shape
    scores = np.empty((count, len(templates)), np.float32)
    for chunk in chunks(count, copies * len(templates)):
        scores[chunk] = times(unit(probes[:, chunk]), templates.T).max(axis=0)
    return scores


def person_means(vectors: Array, people: Array) -> Array:
    """For each row, the mean of the rows of its person."""
    means, owners = _by_person(vectors, people)
    return means[owners]


def _by_person(vectors: Array, people: Array) -> tuple[Array, Array]:
    """Each person's mean, and each row's place among those."""
    _, owners, counts = np.unique(people, return_inverse=True, return_counts=True)
    ordered = rows_of(vectors, np.argsort(owners, kind="stable"))
    sums = np.add.reduceat(ordered, counts.cumsum() - counts)
    return sums / counts[:, None].astype(vectors.dtype), owners


def stacked_state(comparers: Sequence[Comparer], prefix: str = "") -> dict[str, Array]:
    whitenings, templates = zip(*comparers, strict=True)
    arrays = zip(_STORED, (*zip(*whitenings, strict=True), templates), strict=True)
    return {prefix + name: concatenated([part[None] for part in parts]) for name, parts in arrays}


def read_comparers(
    read: ReadArray, count: int, images: int, features: int, prefix: str = ""
) -> tuple[Comparer, ...]:
    """Undo ``stacked_state``."""
    shapes = (count, features, features), (count, features), (count, images, features)
    matrices, offsets, templates = map(read, (prefix + name for name in _STORED), shapes)
    return tuple(map(Comparer, map(Whitening, matrices, offsets), templates))
