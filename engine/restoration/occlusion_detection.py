"""The mask of what occludes a face, from a cascade of per-pixel classifiers.

Each model trains its own cascade, on synthetic occlusions of its training images. A stage fits the
basis to the pixels that seem unoccluded so far, and a small network turns the resulting features
into a better probability of occlusion.
"""

import hashlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from PIL.ImageFilter import GaussianBlur

from engine.common import (
    COVER_FINDERS,
    Array,
    InputError,
    Progress,
    atomic_write,
    fixed,
    in_parallel,
    make_private_folder,
    mark_used,
    row_batches,
    stage,
)
from engine.factorization import Basis
from engine.images import are_grey, greyed
from engine.restoration.damage import with_cover, with_noise
from engine.restoration.network import Network
from engine.restoration.occlusion_features import Appearance, OcclusionFeatures
from engine.restoration.prior import Prior

_STAGES = 3  # networks in the cascade
_BATCHES = 16  # of training pictures, for each stage
_BATCH_SIZE = 30  # pictures
_PIXELS_PER_PICTURE = 300  # coarse pixels that are kept for training, on average
_CLEAN_SHARE = 0.25  # of the training pictures, which get no occlusion

# Standard deviations of the random changes to a training picture.
_SHIFT_DEVIATION = 0.02  # of its height or width
_GAIN_DEVIATION = 0.1  # of the factor on all channels
_CAST_DEVIATIONS = (0.015, 0.015, 0.07)  # of the factor on each; one of these is drawn

# Hysteresis: a connected region above the low probability counts if enough is above the high one.
_LOW_THRESHOLD = 0.35
_HIGH_THRESHOLD = 0.6
_MIN_AREA = 0.012  # of the picture: a smaller region is more likely part of the face
_MAX_AREA = 0.7  # of the picture: beyond it, the whole is simply unlike the training images


@dataclass(frozen=True, eq=False)
class OcclusionDetector:
    features: OcclusionFeatures
    networks: tuple[Network, ...] = ()  # one a stage

    @classmethod
    def fit(cls, prior: Prior, progress: Progress) -> "OcclusionDetector":
        """Train the stages in turn, each on the output of those before. All draws are seeded."""
        detector = cls(OcclusionFeatures(prior))
        random = np.random.default_rng(0)
        for done in range(_STAGES):
            step = stage(progress, done / _STAGES, (done + 1) / _STAGES)
            batches = in_parallel(detector._training_batch, range(_BATCHES), step)
            inputs, targets = map(np.concatenate, zip(*batches, strict=True))
            network = Network.fit(inputs, targets, random, fixed(step, 1, 1))
            detector = cls(detector.features, (*detector.networks, network))
        return detector

    def detect(self, image: Array) -> Array:
        """The occluded pixels, bool (h, w), of a uint8 image of the prior's size."""
        from scipy import ndimage

        prior = self.features.prior
        height, width, _ = image.shape
        coarse = self._probabilities(Appearance.of(prior, np.array([image, image[:, ::-1]])))
        zoom = (1, prior.block_size, prior.block_size)
        enlarged = ndimage.zoom(coarse, zoom, order=1, mode="nearest", grid_mode=True)
        unmirrored, mirrored = enlarged[:, :height, :width]
        return _threshold((unmirrored + mirrored[:, ::-1]) / 2)

    def _probabilities(self, appearance: Appearance) -> Array:
        """The probability of occlusion (n, h, w) at the coarse scale, after all stages so far."""
        occlusion = self.features.initial_occlusion(appearance)
        for network in self.networks:
            inputs = self.features.compute(appearance, occlusion).reshape(occlusion.size, -1)
            occlusion = network.predict(inputs).reshape(occlusion.shape)
        return occlusion

    def _training_batch(self, batch: int, _progress: Progress) -> tuple[Array, Array]:
        """For the next stage: features (pixels, features), and each pixel's occluded share."""
        prior = self.features.prior
        # Each stage gets new pictures, or it would trust the earlier stages too much.
        random = np.random.default_rng([len(self.networks), batch])
        examples = [_training_example(prior, random) for _ in range(_BATCH_SIZE)]
        images, masks = zip(*examples, strict=True)
        appearance = Appearance.of(prior, np.array(images))
        inputs = self.features.compute(appearance, self._probabilities(appearance))
        targets = prior.downsample(np.array(masks)[..., None]).ravel()
        kept = random.permutation(len(targets))[: _PIXELS_PER_PICTURE * _BATCH_SIZE]
        return inputs.reshape(len(targets), -1)[kept], targets[kept]


def _threshold(probabilities: Array) -> Array:
    """A mask (h, w) by hysteresis, with its small gaps closed and a margin of one pixel."""
    from scipy import ndimage

    min_pixels = _MIN_AREA * probabilities.size
    regions, _ = ndimage.label(probabilities > _LOW_THRESHOLD)
    sure_pixels = np.bincount(regions.ravel(), weights=probabilities.ravel() > _HIGH_THRESHOLD)
    mask = (regions > 0) & (sure_pixels >= min_pixels)[regions]
    gaps, _ = ndimage.label(~mask)
    mask |= (np.bincount(gaps.ravel()) < min_pixels)[gaps]
    if mask.mean() > _MAX_AREA:
        return np.zeros_like(mask)
    # One occluded pixel outside the mask would bleed into the fill.
    return ndimage.binary_dilation(mask, np.ones((3, 3)))


def _training_example(prior: Prior, random: np.random.Generator) -> tuple[Array, Array]:
    """A uint8 training image, augmented to pass for a new one and mostly occluded; and its mask."""
    face = prior.images[random.integers(len(prior.images))]
    face = face[:, :: random.choice([1, -1])]
    for axis, length in enumerate(prior.size):
        shift = round(random.normal(0, _SHIFT_DEVIATION * length))
        face = face.take(np.arange(length) - shift, axis, mode="clip")
    cast = random.normal(0, random.choice(_CAST_DEVIATIONS), 3)
    if are_grey(face):
        cast = np.zeros(3)
    gain = random.normal(1, _GAIN_DEVIATION)
    face = (face * (gain + cast)).clip(0, 255).astype(np.uint8)

    if random.random() < _CLEAN_SHARE:
        image, mask = face, np.zeros(prior.size, bool)
    else:
        image, mask = with_cover(face, random)

    match random.integers(16):  # degradations that must not be taken for an occlusion
        case 0:
            image = greyed(image)
        case 1 | 2:
            image = with_noise(image, random.uniform(0, 40), random)
        case 3 | 4:
            image = np.asarray(Image.fromarray(image).filter(GaussianBlur(random.uniform(0.3, 1))))
    return image, mask


def cached_detector(basis: Basis, prior: Prior, progress: Progress) -> OcclusionDetector:
    """A model's occlusion detector, kept in the cache since it takes seconds to train.

    Whatever goes wrong with its file costs a new training and nothing else.
    """

    path = COVER_FINDERS.folder / _digest(basis, prior.images) / "networks.npz"
    with suppress(Exception), np.load(path) as file:  # absent or damaged
        count = len({name.partition("/")[0] for name in file})
        networks = tuple(
            Network.from_arrays([file[name] for name in file if name.startswith(f"{stage}/")])
            for stage in range(count)
        )
        mark_used(path.parent)
        return OcclusionDetector(OcclusionFeatures(prior), networks)

    detector = OcclusionDetector.fit(prior, progress)
    arrays: dict[str, Any] = {
        f"{stage}/{place}": array
        for stage, network in enumerate(detector.networks)
        for place, array in enumerate(network.arrays)
    }
    with suppress(OSError, InputError):
        make_private_folder(path.parent)
        with atomic_write(path, private=True) as output:
            np.savez(output, **arrays)
        COVER_FINDERS.trim(path.parent)
    return detector


def _digest(basis: Basis, images: Array) -> str:
    """Of all that decides the training, this package's code included."""
    digest = hashlib.sha256(repr((basis.algebra.name, images.shape)).encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    for array in (basis.W, images, *([] if basis.mean is None else [basis.mean])):
        for part in row_batches(array):
            digest.update(array[part].tobytes())
    return digest.hexdigest()[:24]
