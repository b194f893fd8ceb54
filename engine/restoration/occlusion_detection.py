"""Finding what covers a face.

Each model learns this for itself, by covering its own training images. A round fits the basis to
what is not yet suspected, and a small network turns the clues into a better suspicion.
"""

from dataclasses import dataclass

import numpy as np
from PIL import Image
from PIL.ImageFilter import GaussianBlur

from engine.common import Array, Progress, fixed, in_parallel, stage
from engine.images import are_grey, greyed
from engine.restoration.damage import with_cover, with_noise
from engine.restoration.network import Network
from engine.restoration.occlusion_features import Clues, Looks
from engine.restoration.prior import Prior

_ROUNDS, _BATCHES, _EXAMPLES_A_BATCH = 3, 16, 30
_CLEAN_SHARE, _KEPT_PLACES = 0.25, 300
_SMALLEST = 0.012  # of the picture: a smaller find is more likely part of the face
_LARGEST = 0.7  # beyond it, the whole picture is simply unlike the training images


@dataclass(frozen=True, eq=False)
class CoverFinder:
    clues: Clues
    networks: tuple[Network, ...] = ()

    @classmethod
    def learn(cls, prior: Prior, progress: Progress) -> "CoverFinder":
        finder, random = cls(Clues(prior)), np.random.default_rng(0)

        def examples(seed: int, _: Progress) -> tuple[Array, Array]:
            """New ones for each round, or it would trust the earlier rounds too much."""
            random = np.random.default_rng([len(finder.networks), seed])
            images, truths = zip(
                *(_example(prior, random) for _ in range(_EXAMPLES_A_BATCH)), strict=True
            )
            looks = Looks.of(prior, np.array(images))
            rows = finder.clues.rows(looks, finder._suspicion(looks))
            shares = prior.coarse(np.array(truths)[..., None]).ravel()
            kept = random.permutation(len(shares))[: _KEPT_PLACES * _EXAMPLES_A_BATCH]
            return rows.reshape(len(shares), -1)[kept], shares[kept]

        for done in range(_ROUNDS):
            step = stage(progress, done / _ROUNDS, (done + 1) / _ROUNDS)
            batches = in_parallel(examples, range(_BATCHES), step)
            rows, shares = map(np.concatenate, zip(*batches, strict=True))
            network = Network.fit(rows, shares, random, fixed(step, 1, 1))
            finder = cls(finder.clues, (*finder.networks, network))
        return finder

    def find(self, image: Array) -> Array:
        """The covered pixels (h, w) of a uint8 image of the prior's size."""
        from scipy import ndimage

        prior, (height, width, _) = self.clues.prior, image.shape
        sides = self._suspicion(Looks.of(prior, np.array([image, image[:, ::-1]])))
        zoom = (1, prior.coarseness, prior.coarseness)
        sides = ndimage.zoom(sides, zoom, order=1, mode="nearest", grid_mode=True)[
            :, :height, :width
        ]
        chances = (sides[0] + sides[1, :, ::-1]) / 2
        pieces, _ = ndimage.label(chances > 0.35)
        sure = np.bincount(pieces.ravel(), chances.ravel() > 0.6)
        found = (pieces > 0) & (sure >= _SMALLEST * pieces.size)[pieces]
        gaps, _ = ndimage.label(~found)
        found |= (np.bincount(gaps.ravel()) < _SMALLEST * gaps.size)[gaps]
        # A margin, as one pixel of a cover that is left would bleed into the fill.
        return ndimage.binary_dilation(found & (found.mean() <= _LARGEST), np.ones((3, 3)))

    def _suspicion(self, looks: Looks) -> Array:
        suspicion = self.clues.first_suspicion(looks)
        for network in self.networks:
            rows = self.clues.rows(looks, suspicion)
            suspicion = network.chances(rows.reshape(suspicion.size, -1)).reshape(suspicion.shape)
        return suspicion


def _example(prior: Prior, random: np.random.Generator) -> tuple[Array, Array]:
    """A training image, changed enough to pass for a new one, and mostly with a cover."""
    face = prior.images[random.integers(len(prior.images)), :, :: random.choice([1, -1])]
    for axis, length in enumerate(prior.size):
        shift = round(random.normal(0, 0.02 * length))
        face = face.take(np.arange(length) - shift, axis, mode="clip")
    cast = random.normal(0, random.choice([0.015, 0.015, 0.07]), 3) * (not are_grey(face))
    face = (face * (random.normal(1, 0.1) + cast)).clip(0, 255).astype(np.uint8)
    is_clean = random.random() < _CLEAN_SHARE
    image, covered = (face, np.zeros(prior.size, bool)) if is_clean else with_cover(face, random)
    match random.integers(16):  # what may happen to any picture is no cover
        case 0:
            image = greyed(image)
        case 1 | 2:
            image = with_noise(image, random.uniform(0, 40), random)
        case 3 | 4:
            image = np.asarray(Image.fromarray(image).filter(GaussianBlur(random.uniform(0.3, 1))))
    return image, covered
