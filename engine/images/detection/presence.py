"""Whether images show faces at all."""

import numpy as np
from PIL import Image

from engine.common import Array
from engine.images.decoding import DecodedImage
from engine.images.detection.finding import find_faces
from engine.images.detection.networks import NoDetector
from engine.images.orientation import Box
from engine.images.photo import Photo
from engine.images.preprocessing import cropped_size

_SAMPLE_IMAGES = 10  # bounds the time
_SIDE = 64  # pixels, to which the shorter side of a small image is scaled
_PHOTO_SIDE = 240  # likewise at most, for a photograph, in which a face may be small
_MARGIN = 12  # pixels; a tight crop is found more surely with some room around it


def show_faces(images: Array) -> bool:
    """Whether over a third of a sample of uint8 images (n, h, w, 1 or 3) hold an upright face."""
    sample = images[np.random.default_rng(0).permutation(len(images))[:_SAMPLE_IMAGES]]
    try:
        found = sum(
            bool(find_faces(DecodedImage.of(_with_margin(each)), "glance")) for each in sample
        )
    except NoDetector:
        return False
    return 3 * found > len(sample)


def photo_shows_a_face(photo: Photo, crop: Box | None) -> bool:
    """Whether it is a tight crop of a face, or has one in it. Raises ``NoDetector``."""
    picture = photo.picture(lambda *size: min(size) // _PHOTO_SIDE)
    height, width = cropped_size(*picture.size, crop)
    scale = min(1, _PHOTO_SIDE / min(height, width))
    size = max(1, round(scale * height)), max(1, round(scale * width))
    pixels = np.asarray(picture.resized(size, crop).convert("RGB"))
    if Photo(np.asarray(_with_margin(pixels)), photo.name).faces("glance"):
        return True
    return min(size) > _SIDE and bool(Photo(pixels, photo.name).faces("glance"))


def _with_margin(pixels: Array) -> Image.Image:
    height, width, _ = pixels.shape
    scale = min(_SIDE / min(height, width), 4 * _SIDE / max(height, width))
    size = max(1, round(scale * width)), max(1, round(scale * height))
    image = Image.fromarray(np.broadcast_to(pixels, (height, width, 3)).copy()).resize(size)
    margins = [(_MARGIN, _MARGIN), (_MARGIN, _MARGIN), (0, 0)]
    return Image.fromarray(np.pad(np.asarray(image), margins, "edge"))
