"""The within-person scatter of each region's descriptors, and the scorers that whiten by it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.common import Array, Progress, allocate, chunks, in_parallel, stage
from engine.recognition.gallery import Gallery
from engine.recognition.learning.regions import COPIES, FEATURES, Regions
from engine.recognition.learning.scoring import Scorer
from engine.recognition.learning.whitening import Whitening, person_mean_of_each

_SHRINKAGE = 0.07  # of a scatter towards the identity; fixed, where the whole face's is validated
_MIN_BLOCK = 16  # rows: a triangle is not split into smaller blocks


@dataclass(frozen=True, eq=False)
class RegionStatistics:
    """Sums over a gallery's descriptors, by fold: all copies of all images would fill memory."""

    people: Array  # (gallery images,)
    descriptors: Array  # (regions, gallery images, features), of the unmoved images
    counts: Array  # (folds,) of images
    sums: Array  # (folds, regions, features): of each image's mean over its copies
    scatters: Array  # (folds, regions, features, features): within people

    @classmethod
    def of(
        cls, regions: Regions, gallery: Gallery, folds: Sequence[Array], progress: Progress
    ) -> "RegionStatistics":
        """``folds`` holds gallery indices. An image in none is described, but not learnt from."""
        people = gallery.person_indices
        descriptors = allocate((regions.count, len(people), FEATURES), np.float32)
        values_each = regions.count * COPIES * FEATURES

        def accumulate(fold: Array, step: Progress) -> tuple[Array, Array]:
            """One fold's sums and scatters, Σ xxᵀ − Σ mmᵀ with m the mean of x's person."""
            products = np.zeros((regions.count, FEATURES, FEATURES))
            image_means = np.empty((len(fold), regions.count, FEATURES))
            for part in chunks(len(fold), values_each):
                step(part.start, len(fold))
                copies = regions.describe(gallery.images[fold[part]])
                descriptors[:, fold[part]] = copies[:, 0]
                image_means[part] = copies.mean(axis=1).swapaxes(0, 1)
                for product, region in zip(products, copies, strict=True):
                    rows = region.reshape(-1, FEATURES)
                    product += rows.T @ rows
            centres = person_mean_of_each(image_means.reshape(len(fold), -1), people[fold])
            centres = centres.reshape(image_means.shape).swapaxes(0, 1)
            return image_means.sum(axis=0), products / COPIES - centres.swapaxes(1, 2) @ centres

        def describe(indices: Array, _: Progress) -> None:
            descriptors[:, indices] = regions.describe(gallery.images[indices])[:, 0]

        rest = np.setdiff1d(np.arange(len(people)), np.concatenate(folds))
        folds_share = 1 - len(rest) / len(people) / 2  # of the progress
        by_fold = in_parallel(accumulate, folds, stage(progress, 0, folds_share))
        sums, scatters = map(np.array, zip(*by_fold, strict=True))
        batches = [rest[part] for part in chunks(len(rest), values_each)]
        list(in_parallel(describe, batches, stage(progress, folds_share, 1)))
        return cls(people, descriptors, np.array([len(fold) for fold in folds]), sums, scatters)

    def scorer(self, region: int, without: int | None = None) -> Scorer:
        """Learnt from all folds, or ``without`` one.

        The whitening is U⁻¹, where UᵀU is the Cholesky factorization of the shrunk scatter.
        """
        seen = np.arange(len(self.counts)) != without
        mean = self.sums[seen, region].sum(axis=0) / self.counts[seen].sum()
        within = self.scatters[seen, region].sum(axis=0)
        mean_variance = max(within.trace() / FEATURES, 1e-6)
        shrunk = (1 - _SHRINKAGE) * within / mean_variance + _SHRINKAGE * np.eye(FEATURES)
        matrix = _upper_inverse(np.linalg.cholesky(shrunk).T)
        whitening = Whitening(matrix.astype(np.float32), (mean @ matrix).astype(np.float32))
        return Scorer.of(whitening, self.descriptors[region], self.people)


def _upper_inverse(upper: Array) -> Array:
    """The inverse of an upper triangular matrix, by recursion on its two diagonal blocks.

    NumPy's inverse makes no use of the zeros, and SciPy's takes long to import.
    """
    half = len(upper) // 2
    if half < _MIN_BLOCK:
        return np.linalg.inv(upper)
    first = _upper_inverse(upper[:half, :half])
    second = _upper_inverse(upper[half:, half:])
    inverse = np.zeros(upper.shape)
    inverse[:half, :half] = first
    inverse[half:, half:] = second
    inverse[:half, half:] = -first @ upper[:half, half:] @ second
    return inverse
