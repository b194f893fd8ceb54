"""A source's ``DecodingPlan``: its content, and the framing, size, eyes and masks to use."""

from collections.abc import Iterator
from contextlib import closing, suppress

import numpy as np

from engine.common import Progress, composed
from engine.datasets.decoded import DecodingPlan
from engine.datasets.framing import Framing, decide_framing
from engine.datasets.masks import open_masks
from engine.datasets.options import DEMO, DEMO_OBJECTS, FACES, OTHER, DatasetOptions
from engine.datasets.protocols import PROTOCOLS, recognised_protocols
from engine.datasets.sources.source import Source
from engine.datasets.traversal import for_each_photo
from engine.images import (
    Box,
    NoDetector,
    Photo,
    Preprocessing,
    Unreadable,
    cropped_size,
    photo_shows_a_face,
)

_DEFAULT_HEIGHT = 80  # pixels, as in the paper's protocols for AR
_MAX_DEFAULT_WIDTH = 4 * _DEFAULT_HEIGHT  # very wide images get a lower height instead
_DEFAULT_FRAMED_SIZE = (80, 64)  # height and width
_SIZE_SAMPLE_IMAGES = 25  # about so many give the typical size; a round figure
# Round figures. The share is low, as many images of a face set may be dark, covered or in profile.
_SAMPLE_IMAGES = 16
_FACE_SHARE = 0.25
LEAST_FACE_SIDE = 20  # pixels; in a smaller image, no face can be told from anything else


def plan_decoding(
    source: Source, options: DatasetOptions, progress: Progress, before: DecodingPlan | None
) -> DecodingPlan:
    """The plan for these options.

    The framing and default size of an earlier plan, ``before``, stand while its crop and frame do.
    """
    earlier_default = before.preprocessing.size if before and before.sized_automatically else None
    size = options.size
    if before and before.preprocessing.crop == options.crop and before.frame == options.frame:
        framing = before.framing
        size = size or earlier_default
    elif options.content == OTHER:
        framing = Framing("none")
    else:
        framing = decide_framing(source, options.frame, options.crop, progress)
    content = decide_content(source, options, framing.frame, progress)
    if content == OTHER:
        framing = Framing("none")  # with nothing said of faces
    size = size or _default_size(source, framing.frame, options.crop, progress)
    preprocessing = Preprocessing(size, options.fit, options.crop, framing.frame)
    marked = {composed(name): (x1, y1, x2, y2) for name, x1, y1, x2, y2 in options.eyes}
    eyes = {name: marked[composed(name)] for name in source.names if composed(name) in marked}
    return DecodingPlan(
        preprocessing=preprocessing,
        eyes=eyes if framing.frame != "none" else {},
        masks=None if options.masks is None else open_masks(options.masks, source.names, progress),
        sized_automatically=options.size in (None, earlier_default),
        framing=framing,
        content=content,
    )


def _default_size(
    source: Source, frame: str, crop: Box | None, progress: Progress
) -> tuple[int, int]:
    """The protocol's height and width, or else the median image's, scaled down if it is large."""
    if protocols := recognised_protocols(source.names):
        return PROTOCOLS[protocols[0]].known_set.size
    if frame != "none":
        return _DEFAULT_FRAMED_SIZE
    sizes: list[tuple[int, int]] = []
    sample = source.names[:: max(1, len(source.names) // _SIZE_SAMPLE_IMAGES)]
    for_each_photo(
        source, sample, lambda photo: sizes.append(photo.size), lambda done, _: progress(done, 0)
    )
    if not sizes:
        return _DEFAULT_HEIGHT, _DEFAULT_HEIGHT
    height, width = np.median(sizes, axis=0).tolist()
    height, width = cropped_size(height, width, crop)
    scale = min(1, _DEFAULT_HEIGHT / height, _MAX_DEFAULT_WIDTH / width)
    return max(1, round(height * scale)), max(1, round(width * scale))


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
