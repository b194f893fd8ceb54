"""Learning, for each region, how one person's pictures vary."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from engine.common import Array, Progress, allocate, in_parallel, stage
from engine.recognition.gallery import Gallery
from engine.recognition.learning.regions import COPIES, FEATURES, Regions
from engine.recognition.learning.whitening import Comparer, Whitening, person_means
from engine.recognition.space import chunks

_SHRINKAGE = 0.07


@dataclass(frozen=True, eq=False)
class RegionLesson:
    """The sums are kept by fold, since all copies of all images would fill the memory."""

    people: Array  # of every gallery image
    plain: Array  # (regions, gallery images, features)
    counts: Array  # (folds,) of images
    sums: Array  # (folds, regions, features)
    scatters: Array  # (folds, regions, features, features): within people

    @classmethod
    def prepare(
        cls, regions: Regions, gallery: Gallery, groups: Sequence[Array], progress: Progress
    ) -> "RegionLesson":
        """``groups`` holds the gallery indices of each fold."""
        people, count = gallery.person_indices, regions.count
        plain = allocate((count, len(people), FEATURES), np.float32)

        def gather(group: Array, step: Progress) -> tuple[Array, Array]:
            """A person's scatter is their copies' squares less those of their mean."""
            squares = np.zeros((count, FEATURES, FEATURES))
            means = np.empty((len(group), count, FEATURES))
            for part in chunks(len(group), count * COPIES * FEATURES):
                step(part.start, len(group))
                copies = regions.describe(gallery.images[group[part]])
                plain[:, group[part]] = copies[:, 0]
                means[part] = copies.mean(axis=1).swapaxes(0, 1)
                for square, region in zip(squares, copies, strict=True):
                    rows = region.reshape(-1, FEATURES)
                    square += rows.T @ rows
            centres = person_means(means.reshape(len(group), -1), people[group])
            centres = centres.reshape(means.shape).swapaxes(0, 1)
            return means.sum(axis=0), squares / COPIES - centres.swapaxes(1, 2) @ centres

        def describe(indices: Array, _: Progress) -> None:
            plain[:, indices] = regions.describe(gallery.images[indices])[:, 0]

        rest = np.setdiff1d(np.arange(len(people)), np.concatenate(groups))
        share = 1 - len(rest) / len(people) / 2
        gathered = in_parallel(gather, groups, stage(progress, 0, share))
        sums, scatters = map(np.array, zip(*gathered, strict=True))
        batches = [rest[part] for part in chunks(len(rest), count * COPIES * FEATURES)]
        list(in_parallel(describe, batches, stage(progress, share, 1)))
        return cls(people, plain, np.array(list(map(len, groups))), sums, scatters)

    def comparers(self, without: int | None = None) -> Iterator[Comparer]:
        """One a region, learnt from all folds or ``without`` one."""
        seen = np.arange(len(self.counts)) != without
        means = self.sums[seen].sum(axis=0) / self.counts[seen].sum()
        for region, mean in enumerate(means):
            within = self.scatters[seen, region].sum(axis=0)
            level = max(within.trace() / FEATURES, 1e-6)
            shrunk = (1 - _SHRINKAGE) * within / level + _SHRINKAGE * np.eye(FEATURES)
            matrix = _upper_inverse(np.linalg.cholesky(shrunk).T)
            whitening = Whitening(matrix.astype(np.float32), (mean @ matrix).astype(np.float32))
            yield Comparer.of(whitening, self.plain[region], self.people)


def _upper_inverse(upper: Array) -> Array:
    """By halves. NumPy's inverse is blind to a triangle, and SciPy's takes long to import."""
    if (half := len(upper) // 2) < 16:
        return np.linalg.inv(upper)
    inverse = np.zeros(upper.shape)
    first = inverse[:half, :half] = _upper_inverse(upper[:half, :half])
    second = inverse[half:, half:] = _upper_inverse(upper[half:, half:])
    inverse[:half, half:] = -first @ upper[:half, half:] @ second
    return inverse
