"""Whether a set of small images shows faces at all."""

import numpy as np
from PIL import Image

from engine.common import Array
from engine.images.decoding import Picture
from engine.images.detection.finding import find_faces
from engine.images.detection.weights import NoDetector

_SAMPLE_IMAGES = 10  # bounds the time
_SIDE = 64  # pixels, to which the shorter side is scaled
_MARGIN = 12  # pixels; a tight crop is found more surely with some room around it


def show_faces(images: Array) -> bool:
    """Whether over a third of a sample of uint8 images (n, h, w, 1 or 3) hold an upright face."""
    sample = images[np.random.default_rng(0).permutation(len(images))[:_SAMPLE_IMAGES]]
    try:
        return 3 * sum(map(_shows_a_face, sample)) > len(sample)
    except NoDetector:
        return False


def _shows_a_face(pixels: Array) -> bool:
    height, width, _ = pixels.shape
    scale = min(_SIDE / min(height, width), 4 * _SIDE / max(height, width))
    size = max(1, round(scale * width)), max(1, round(scale * height))
    image = Image.fromarray(np.broadcast_to(pixels, (height, width, 3)).copy()).resize(size)
    framed = np.pad(np.asarray(image), [(_MARGIN, _MARGIN), (_MARGIN, _MARGIN), (0, 0)], "edge")
    return bool(find_faces(Picture.of(Image.fromarray(framed)), "glance"))
