"""What a source's images show: faces, or other things."""

from collections.abc import Iterator
from contextlib import closing, suppress

import numpy as np

from engine.common import Progress
from engine.datasets.options import DEMO, DEMO_OBJECTS, FACES, OTHER, DatasetOptions
from engine.datasets.protocols import recognised_protocols
from engine.datasets.sources.source import Source
from engine.images import Box, NoDetector, Photo, Unreadable, photo_shows_a_face

# Round figures. The share is low, as many images of a face set may be dark, covered or in profile.
_SAMPLE_IMAGES = 16
_FACE_SHARE = 0.25
LEAST_FACE_SIDE = 20  # pixels; in a smaller image, no face can be told from anything else


def decide_content(source: Source, options: DatasetOptions, frame: str, progress: Progress) -> str:
    """Resolve "auto" from a sample. What cannot be told counts as faces."""
    if options.content != "auto":
        return options.content
    if options.source == DEMO_OBJECTS:
        return OTHER
    if options.source == DEMO or frame != "none" or recognised_protocols(source.names):
        return FACES
    chosen = np.random.default_rng(0).permutation(len(source.names))[:_SAMPLE_IMAGES]
    faces = judged = 0
    with suppress(NoDetector):
        for is_face in _verdicts(source, [source.names[i] for i in chosen], options.crop):
            progress(judged, 0)
            faces, judged = faces + is_face, judged + 1
            if faces >= _FACE_SHARE * len(chosen):
                break
    return FACES if faces >= _FACE_SHARE * judged else OTHER


def _verdicts(source: Source, names: list[str], crop: Box | None) -> Iterator[bool]:
    """Whether each image shows a face, for those that can be read and are large enough."""
    with closing(source.read(names)) as contents:
        for name, content in contents:
            with suppress(Unreadable):
                if min((photo := Photo(content, name)).size) >= LEAST_FACE_SIDE:
                    yield photo_shows_a_face(photo, crop)
