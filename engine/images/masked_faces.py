"""The subject of a photo with missing pixels, found with no use of what lies under the mask.

The detector is shown the picture with the hole blurred over. If that is not enough, it is shown the
hole darkened, as sunglasses or a beard would be, and then with a face's features sketched in.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from engine.common import Array
from engine.images.detection.finding import SURE_CONFIDENCE
from engine.images.masks import around
from engine.images.orientation import Box
from engine.images.photo import Photo
from engine.images.subject import NoFace, Subject, find_subject

# Dark spots, as (across, down, half width, half height) in fractions of the hole's box.
_EYES_IN_A_BAND = ((0.28, 0.5, 0.11, 0.18), (0.72, 0.5, 0.11, 0.18))
_FEATURES = (
    (0.25, 0.25, 0.13, 0.07),
    (0.75, 0.25, 0.13, 0.07),
    (0.5, 0.58, 0.12, 0.04),
    (0.5, 0.83, 0.22, 0.04),
)
_BAND_ASPECT = 1.8  # a hole that is so much wider than high is taken to cover the eyes alone
_DARKENED_HOLE = 1 / 3  # of the blur's brightness; a round figure
_SPOT_DARKNESS = 0.75  # the share of brightness that a spot loses at its centre; likewise


def find_masked_subject(known: Photo, missing: Array, crop: Box | None) -> Subject:
    """The most confident subject in any filling of the hole. Raises ``NoFace``.

    ``known`` is the photo with its ``missing`` pixels, bool (h, w), blurred over.
    """
    found: list[Subject] = []
    for photo in _filled_versions(known, missing):
        with suppress(NoFace):
            found.append(find_subject(photo, crop))
            if found[-1].face.confidence >= SURE_CONFIDENCE:
                break
    if not found:
        raise NoFace(known.name, "no face was found in it; its mask may hide too much of the face")
    return max(found, key=lambda subject: subject.face.confidence)


def _filled_versions(known: Photo, missing: Array) -> Iterator[Photo]:
    """The photo with its hole blurred over, then darkened, and then with features sketched in."""
    yield known
    pixels = np.asarray(known.picture().image)
    region = around(missing)
    height, width = missing[region].shape
    down = np.linspace(0, 1, height)[:, None]
    across = np.linspace(0, 1, width)
    spots = _EYES_IN_A_BAND if width > _BAND_ASPECT * height else _FEATURES
    sketch = np.ones((height, width))
    for x, y, half_width, half_height in spots:
        distances = ((across - x) / half_width) ** 2 + ((down - y) / half_height) ** 2
        sketch *= 1 - _SPOT_DARKNESS * np.exp(-np.minimum(distances, 30))
    for shade in (np.full_like(sketch, _DARKENED_HOLE), sketch):
        shaded = pixels.copy()
        shaded[region] = pixels[region] * np.where(missing[region], shade, 1)[..., None]
        yield Photo(shaded, known.name)
