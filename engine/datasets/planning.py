"""A source's ``DecodingPlan``: the framing, size, eyes and masks that its options come to."""

import numpy as np

from engine.common import Progress, composed
from engine.datasets.content import decide_content
from engine.datasets.decoded import DecodingPlan
from engine.datasets.framing import Framing, decide_framing
from engine.datasets.masks import open_masks
from engine.datasets.options import OTHER, DatasetOptions
from engine.datasets.protocols import PROTOCOLS, recognised_protocols
from engine.datasets.sources.source import Source
from engine.datasets.traversal import for_each_photo
from engine.images import Box, Preprocessing, cropped_size

_DEFAULT_HEIGHT = 80  # pixels, as in the paper's protocols for AR
_MAX_DEFAULT_WIDTH = 4 * _DEFAULT_HEIGHT  # very wide images get a lower height instead
_DEFAULT_FRAMED_SIZE = (80, 64)  # height and width
_SIZE_SAMPLE_IMAGES = 25  # about so many give the typical size; a round figure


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
