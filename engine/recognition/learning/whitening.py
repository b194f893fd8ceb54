"""Whitening of encodings by their shrunk within-person covariance.

With S that covariance of the standardised encodings and s the shrinkage, the whitening is
((1 − s) S + s v I)^(−1/2), where v is the mean of S's diagonal.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.common import Array, rows_of

# Of the largest standard deviation, or of 1 if that is more. A feature that varies less, such as
# colour in a grey gallery, would only amplify rounding, and is dropped.
_MIN_DEVIATION = 1e-3


class Whitening(NamedTuple):
    """The affine map x ↦ x ``matrix`` − ``offset``."""

    matrix: Array  # (features, features)
    offset: Array  # (features,)

    def apply(self, vectors: Array) -> Array:
        return flat_matmul(vectors, self.matrix) - self.offset


@dataclass(frozen=True, eq=False)
class Scatter:
    """The eigensystem of the within-person covariance of standardised encodings."""

    mean: Array  # (features,)
    scales: Array  # (features,): one over the total standard deviation; 0 if dropped
    eigenvalues: Array  # (features,)
    eigenvectors: Array  # (features, features), as columns
    mean_variance: float  # which shrinkage moves the eigenvalues towards

    @classmethod
    def of(cls, codes: Array, people: Array, nuisance: Array | None = None) -> "Scatter":
        """From codes (copies, n, features). The rows of ``nuisance`` are further ways to vary."""
        image_means = codes.mean(axis=0)
        mean = image_means.mean(axis=0)
        centres = person_mean_of_each(image_means, people)
        residuals = (codes - centres).reshape(-1, len(mean))
        within = (residuals.T @ residuals).astype(np.float64) / len(residuals)

        deviations = np.sqrt(within.diagonal() + centres.var(axis=0))
        varies = deviations > _MIN_DEVIATION * max(1, deviations.max())
        scales = np.divide(1, deviations, out=np.zeros_like(deviations), where=varies)
        mean_variance = float(within.diagonal() @ scales**2) / max(1, varies.sum())

        if nuisance is not None:
            within += nuisance.T @ nuisance
        eigenvalues, eigenvectors = np.linalg.eigh(within * np.outer(scales, scales))
        # Where nothing varies within a person, the whitening is to be a multiple of the identity.
        target = mean_variance if mean_variance > 1e-9 else 1.0
        return cls(mean, scales, eigenvalues.clip(0), eigenvectors, target)

    def to_eigenbasis(self, codes: Array) -> Array:
        """Standardised codes in the eigenbasis, where to whiten is to multiply by ``gains``."""
        matrix = (self.scales[:, None] * self.eigenvectors).astype(np.float32)
        return flat_matmul(codes - self.mean, matrix)

    def gains(self, shrinkage: float) -> Array:
        """(features,): one over the root of each shrunk eigenvalue."""
        return 1 / np.sqrt((1 - shrinkage) * self.eigenvalues + shrinkage * self.mean_variance)

    def whitening(self, shrinkage: float) -> Whitening:
        """The symmetric (ZCA) whitening, under which a coordinate stays with its component."""
        inverse_root = (self.eigenvectors * self.gains(shrinkage)) @ self.eigenvectors.T
        matrix = self.scales[:, None] * inverse_root
        return Whitening(matrix.astype(np.float32), (self.mean @ matrix).astype(np.float32))


def person_means(vectors: Array, people: Array) -> tuple[Array, Array]:
    """The mean of each person's rows of ``vectors`` (n, features), and each row's index in them."""
    _, indices, counts = np.unique(people, return_inverse=True, return_counts=True)
    ordered = rows_of(vectors, np.argsort(indices, kind="stable"))
    sums = np.add.reduceat(ordered, counts.cumsum() - counts)
    return sums / counts[:, None].astype(vectors.dtype), indices


def person_mean_of_each(vectors: Array, people: Array) -> Array:
    """(n, features): for each row, the mean of the rows of its person."""
    means, indices = person_means(vectors, people)
    return means[indices]


def flat_matmul(vectors: Array, matrix: Array) -> Array:
    """``vectors @ matrix`` as one product, where NumPy would make one for each leading index."""
    return (vectors.reshape(-1, len(matrix)) @ matrix).reshape(*vectors.shape[:-1], -1)
