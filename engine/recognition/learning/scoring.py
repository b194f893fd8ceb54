"""The cosines between whitened probes and a gallery's templates."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.common import Array, allocate, chunks, concatenated, row_batches, unit_length
from engine.recognition.learning.whitening import Whitening, flat_matmul, person_means
from engine.recognition.matchers.base import ReadArray

EXCLUDED = -1  # the lowest cosine, given to a pair that must not match

# Of the person's mean direction in a template, against 1 for the image's own. It evens out the
# accidents of one picture.
_PERSON_MEAN_WEIGHT = 0.5


class Comparison(NamedTuple):
    scores: Array  # (probes, gallery images): the cosine of the copy that fits best
    norms: Array  # (probes,): whitened distance from the mean face; the gallery's average is 1


class Scorer(NamedTuple):
    """A whitening, and the gallery under it."""

    whitening: Whitening
    templates: Array  # (gallery images, features), of unit length

    @classmethod
    def of(cls, whitening: Whitening, gallery_codes: Array, people: Array) -> "Scorer":
        """Make templates of codes (gallery images, features), and scale their mean norm to 1."""
        templates = allocate(gallery_codes.shape, np.float32)  # made in place, as it may be vast
        norms = np.empty(len(templates), np.float32)
        for part in row_batches(templates):
            whitened = whitening.apply(gallery_codes[part])
            templates[part] = unit_length(whitened)
            norms[part] = np.linalg.norm(whitened, axis=1)

        means, mean_indices = person_means(templates, people)
        for part in row_batches(templates):
            mean_directions = unit_length(means[mean_indices[part]])
            templates[part] = unit_length(templates[part] + _PERSON_MEAN_WEIGHT * mean_directions)

        mean_norm = max(float(norms.mean()), 1e-6)
        return cls(Whitening(whitening.matrix / mean_norm, whitening.offset / mean_norm), templates)

    def compare(self, probes: Array) -> Comparison:
        """Compare probes (copies, n, features), of which the first copy is unmoved."""
        whitened = self.whitening.apply(probes)
        norms = np.linalg.norm(whitened[0], axis=1)
        return Comparison(best_cosines(whitened, self.templates), norms)

    def terms(self, probe: Array, gallery_index: int) -> Array:
        """The products (features,) that add up to the score of one probe (copies, features)."""
        products = unit_length(self.whitening.apply(probe)) * self.templates[gallery_index]
        return products[products.sum(axis=1).argmax()]


def best_cosines(probes: Array, templates: Array) -> Array:
    """For probes (copies, n, features), the largest cosine (n, templates) of any copy."""
    copies, count, _ = probes.shape
    scores = np.empty((count, len(templates)), np.float32)
    for chunk in chunks(count, copies * len(templates)):
        scores[chunk] = flat_matmul(unit_length(probes[:, chunk]), templates.T).max(axis=0)
    return scores


def scorers_state(scorers: Sequence[Scorer], prefix: str = "") -> dict[str, Array]:
    """The arrays of a model file, with the scorers stacked along a first axis."""
    return {
        prefix + "matrix": concatenated([each.whitening.matrix[None] for each in scorers]),
        prefix + "offset": concatenated([each.whitening.offset[None] for each in scorers]),
        prefix + "templates": concatenated([each.templates[None] for each in scorers]),
    }


def read_scorers(
    read: ReadArray, count: int, images: int, features: int, prefix: str = ""
) -> tuple[Scorer, ...]:
    """Undo ``scorers_state``, for ``count`` scorers of a gallery with so many ``images``."""
    matrices = read(prefix + "matrix", (count, features, features))
    offsets = read(prefix + "offset", (count, features))
    templates = read(prefix + "templates", (count, images, features))
    return tuple(Scorer(Whitening(matrices[i], offsets[i]), templates[i]) for i in range(count))
