"""Finding a face though a part of it is missing, with no use of what lies under the mask.

The detector is shown the picture with the hole blurred over. If that is not enough, it is shown the
hole darkened, as sunglasses or a beard would be, and then with a face's features sketched in.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from engine.common import Array
from engine.images.detection.finding import SURE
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


def find_hidden_subject(known: Photo, missing: Array, crop: Box | None) -> Subject:
    """``known`` is the photo with its ``missing`` pixels bridged. Raises ``NoFace``."""
    found: list[Subject] = []
    for photo in _stand_ins(known, missing):
        with suppress(NoFace):
            found.append(find_subject(photo, crop))
            if found[-1].face.confidence >= SURE:
                break
    if not found:
        raise NoFace(known.name, "no face was found in it; its mask may hide too much of the face")
    return max(found, key=lambda subject: subject.face.confidence)


def _stand_ins(known: Photo, missing: Array) -> Iterator[Photo]:
    yield known
    pixels, region = np.asarray(known.picture().image), around(missing)
    height, width = missing[region].shape
    down, across = np.linspace(0, 1, height)[:, None], np.linspace(0, 1, width)
    sketch = np.ones((height, width))
    for x, y, reach_x, reach_y in _EYES_IN_A_BAND if width > _BAND_ASPECT * height else _FEATURES:
        distances = ((across - x) / reach_x) ** 2 + ((down - y) / reach_y) ** 2
        sketch *= 1 - 0.75 * np.exp(-np.minimum(distances, 30))
    for shade in (np.full_like(sketch, 1 / 3), sketch):
        shaded = pixels.copy()
        shaded[region] = pixels[region] * np.where(missing[region], shade, 1)[..., None]
        yield Photo(shaded, known.name)
