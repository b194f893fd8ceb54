"""The cascade: windows at every scale are proposed, refined, and given their points."""

from collections.abc import Callable

import numpy as np
from PIL import Image

from engine.common import Array
from engine.images.detection.networks import Judgement, locate, propose, refine
from engine.images.face import ALIGNED_POINTS, Face, degrees_between, similarity

_WINDOW = 12  # pixels, of the first network
_MARGIN = 3  # pixels around each level, for faces that fill the picture or are cut by its edge
_STEP = 0.5**0.5
_MOST_CANDIDATES = 600
_PATCHES_AT_ONCE = 32
_DISAGREEMENT = 0.1  # what a face loses at most if the second look is less sure
_TILTED = 20  # degrees, from which a face is searched for again at its own angle
_SURROUNDINGS = 2.4  # the side of what is searched then, over that of the face
_SURROUNDINGS_PIXELS = 144
_MIRRORED_POINTS = [1, 0, 2, 4, 3]


class Pyramid:
    """A picture at ever smaller scales."""

    def __init__(self, image: Image.Image) -> None:
        self.levels = [image]
        while min(self.levels[-1].size) * _STEP >= _WINDOW - _MARGIN:
            scale = _STEP ** len(self.levels)
            size = round(image.width * scale), round(image.height * scale)
            source = self.levels[max(0, len(self.levels) - 2)]
            self.levels.append(source.resize(size, Image.Resampling.BILINEAR))

    def scales(self, level: Image.Image) -> tuple[float, float]:
        return level.width / self.levels[0].width, level.height / self.levels[0].height

    def patch(self, corner: complex, across: complex, down: complex, pixels: int) -> Array:
        """The square with these sides, from the level that has just enough pixels for it."""
        place = int(np.log(max(abs(across) / pixels, 1)) / -np.log(_STEP) + 0.25)
        level = self.levels[min(place, len(self.levels) - 1)]
        x, y = self.scales(level)
        across, down = across / pixels, down / pixels
        sides = across, down, corner
        rows = [x * side.real for side in sides] + [y * side.imag for side in sides]
        size, affine = (pixels, pixels), Image.Transform.AFFINE
        return np.asarray(level.transform(size, affine, rows, Image.Resampling.BILINEAR))


def search(pyramid: Pyramid, smallest: float) -> list[Face]:
    """The upright faces with a side of about ``smallest`` pixels or more."""
    boxes = _proposals(pyramid, smallest)
    for network, pixels, least in ((refine, 24, 0.6), (locate, 48, 0.6)):
        if not len(boxes):
            return []
        squares = _squared(boxes)
        corners, sides = squares[:, 0] + 1j * squares[:, 1], squares[:, 2] - squares[:, 0]
        judged = _judge(network, pyramid, corners, sides, 1j * sides, pixels)
        boxes = squares + sides[:, None] * judged.shifts
        kept = _distinct(boxes, judged.confidence, least, nested=network is locate)
        boxes = boxes[kept]
    points = corners[kept, None] + sides[kept, None] * judged.points[kept]
    found = zip(boxes.tolist(), points.tolist(), judged.confidence[kept].tolist(), strict=True)
    return [_upright_look(pyramid, Face(tuple(box), tuple(at), sure)) for box, at, sure in found]


def straightened(pyramid: Pyramid, face: Face) -> Face:
    """A tilted face, found again with its surroundings turned upright; any other as it is.

    The networks underrate a large tilt and give it a loose box, so two turns may be needed.
    """
    searched_at = 1 + 0j
    for _ in range(2):
        if degrees_between(face.direction, searched_at) < _TILTED:
            break
        searched_at, pixels = face.direction, _SURROUNDINGS_PIXELS
        across = _SURROUNDINGS * face.side * searched_at
        corner = face.centre - (1 + 1j) * across / 2
        upright = Pyramid(Image.fromarray(pyramid.patch(corner, across, 1j * across, pixels)))
        found = (one.moved(across / pixels, corner) for one in search(upright, pixels / 4))
        same = [one for one in found if abs(one.centre - face.centre) < face.side / 2]
        if same and same[0].confidence >= face.confidence - _DISAGREEMENT / 10:
            face = same[0]
    return face


def _proposals(pyramid: Pyramid, smallest: float) -> Array:
    boxes, confidences = [np.empty((0, 4))], [np.empty(0)]
    for level in pyramid.levels:
        scales = np.tile(pyramid.scales(level), 2)
        if _WINDOW / scales[0] < smallest * _STEP**0.5:
            continue
        padded = np.pad(np.asarray(level), [(_MARGIN, _MARGIN)] * 2 + [(0, 0)], "edge")
        if min(padded.shape[:2]) < _WINDOW:
            continue
        (confidence,), (shifts,), _ = propose(padded[None])
        rows, columns = np.nonzero(confidence > 0.6)
        windows = 2 * np.stack([columns, rows] * 2, axis=1) - _MARGIN + [0, 0, _WINDOW, _WINDOW]
        boxes.append((windows + _WINDOW * shifts[rows, columns]) / scales)
        confidences.append(confidence[rows, columns])
    found = np.concatenate(boxes)
    return found[_distinct(found, np.concatenate(confidences), 0, nested=False)]


def _judge(
    network: Callable[[Array], Judgement],
    pyramid: Pyramid,
    corners: Array,
    across: Array,
    down: Array,
    pixels: int,
) -> Judgement:
    squares = zip(corners.tolist(), across.tolist(), down.tolist(), strict=True)
    patches = np.array([pyramid.patch(*square, pixels) for square in squares])
    batches = np.array_split(patches, -(-len(patches) // _PATCHES_AT_ONCE))
    return Judgement(*map(np.concatenate, zip(*map(network, batches), strict=True)))


def _upright_look(pyramid: Pyramid, face: Face) -> Face:
    """The network underrates tilt, and its points scatter.

    So it looks again at the face turned upright and at its mirror image, at two sizes.
    """
    left, top, right, bottom = face.box
    scale, _ = similarity(ALIGNED_POINTS, face.points)
    side = max(right - left, bottom - top) * scale / (abs(scale) or 1)
    across = side * np.array([1, -1, 1.15, -1.15])
    down = 1j * side * np.array([1, 1, 1.15, 1.15])
    corners = face.centre - (across + down) / 2
    confidence, _, found = _judge(locate, pyramid, corners, across, down, 48)
    found = corners[:, None] + across[:, None] * found.real + down[:, None] * found.imag
    found[1::2] = found[1::2, _MIRRORED_POINTS]
    mean = tuple(found.mean(axis=0).tolist())
    return Face(face.box, mean, max(float(confidence.mean()), face.confidence - _DISAGREEMENT))


def _squared(boxes: Array) -> Array:
    centres, reach = (boxes[:, :2] + boxes[:, 2:]) / 2, (boxes[:, 2:] - boxes[:, :2]).max(1) / 2
    return np.hstack([centres - reach[:, None], centres + reach[:, None]])


def _distinct(boxes: Array, confidence: Array, least: float, nested: bool) -> list[int]:
    """The best of each group of overlapping boxes. With ``nested``, one within another overlaps."""
    sound = (confidence > least) & (boxes[:, 2:] > boxes[:, :2]).all(axis=1)
    order = np.flatnonzero(sound)[np.argsort(-confidence[sound])][: 4 * _MOST_CANDIDATES]
    left, top, right, bottom = boxes[order].T.astype(np.float32)
    areas = (right - left) * (bottom - top)
    shared = (np.minimum.outer(right, right) - np.maximum.outer(left, left)).clip(0)
    shared *= (np.minimum.outer(bottom, bottom) - np.maximum.outer(top, top)).clip(0)
    whole = np.minimum.outer(areas, areas) if nested else np.add.outer(areas, areas) - shared
    overlaps, covered, kept = shared > 0.6 * whole, np.zeros(len(order), bool), []
    for place, index in enumerate(order.tolist()):
        if not covered[place]:
            kept.append(index)
            covered |= overlaps[place]
    return kept[:_MOST_CANDIDATES]
