"""MTCNN's cascade: the boxes and five points of the upright faces in an image pyramid.

P-Net proposes windows at every scale, R-Net refines them, and O-Net gives them their points. A box
is (left, top, right, bottom) and a point is x + iy, both in pixels of the pyramid's base.
"""

import math
from collections.abc import Callable

import numpy as np
from PIL import Image

from engine.common import Array
from engine.images.detection.networks import Prediction, locate, propose, refine
from engine.images.face import ALIGNED_POINTS, Face, degrees_between, similarity

# Fixed by the networks, in pixels.
_PNET_SIDE = 12
_PNET_STRIDE = 2
_RNET_SIDE = 24
_ONET_SIDE = 48

_SCALE_STEP = 0.5**0.5  # from one level of the pyramid to the next: half the area
_MARGIN = 3  # pixels around each level, for faces that fill the picture or are cut by its edge
_MIN_CONFIDENCE = 0.6  # to pass each of the three networks; a round figure
_MAX_OVERLAP = 0.6  # above it, two boxes are the same face; a round figure
_MAX_BOXES = 600  # that pass each network; bounds the time
_MAX_COMPARED_BOXES = 4 * _MAX_BOXES  # bounds the matrix of overlaps
_PATCHES_AT_ONCE = 32  # bounds the memory

# The second pass of O-Net over each face.
_LARGER_PATCH = 1.15  # the side of its larger patch, over that of the box
_MAX_CONFIDENCE_LOSS = 0.1  # what a face loses at most if that pass is less sure
_MIRRORED_POINTS = [1, 0, 2, 4, 3]  # a mirror swaps the eyes, and the corners of the mouth

# The search for a tilted face at its own angle.
_TILTED_DEGREES = 20  # from which it is made
_SURROUNDINGS = 2.4  # the side of what is searched, over that of the face
_SURROUNDINGS_PIXELS = 144  # that side, as it is searched
_PROFILE_TURN = 0.45  # beyond this ``Face.turn``, the eyes are too close to tell the tilt
_TILT_TOLERANCE = 0.01  # the confidence that a face may lose by being found again


class Pyramid:
    """A picture at ever smaller scales, down to about the side of P-Net's window."""

    def __init__(self, image: Image.Image) -> None:
        self.levels = [image]
        while min(self.levels[-1].size) * _SCALE_STEP >= _PNET_SIDE - _MARGIN:
            scale = _SCALE_STEP ** len(self.levels)
            size = round(image.width * scale), round(image.height * scale)
            source = self.levels[max(0, len(self.levels) - 2)]
            self.levels.append(source.resize(size, Image.Resampling.BILINEAR))

    def scales(self, level: Image.Image) -> tuple[float, float]:
        """A level's width and height, over those of the base."""
        return level.width / self.levels[0].width, level.height / self.levels[0].height

    def patch(self, corner: complex, across: complex, down: complex, pixels: int) -> Array:
        """The square with this corner and these sides, as uint8 (pixels, pixels, 3).

        It is cut from the level that has just enough pixels for it.
        """
        reduction = max(abs(across) / pixels, 1)
        index = int(np.log(reduction) / -np.log(_SCALE_STEP) + 0.25)
        level = self.levels[min(index, len(self.levels) - 1)]
        x_scale, y_scale = self.scales(level)
        columns = across / pixels, down / pixels, corner  # of the affine map, as x + iy
        matrix = [x_scale * each.real for each in columns]
        matrix += [y_scale * each.imag for each in columns]
        size = pixels, pixels
        return np.asarray(
            level.transform(size, Image.Transform.AFFINE, matrix, Image.Resampling.BILINEAR)
        )


def detect_upright(pyramid: Pyramid, min_side: float) -> list[Face]:
    """The upright faces with a side of about ``min_side`` pixels or more."""
    boxes = _proposals(pyramid, min_side)
    for network, pixels in ((refine, _RNET_SIDE), (locate, _ONET_SIDE)):
        if not len(boxes):
            return []
        squares = _squared(boxes)
        corners = squares[:, 0] + 1j * squares[:, 1]
        sides = squares[:, 2] - squares[:, 0]
        predicted = _predict(network, pyramid, corners, sides, 1j * sides, pixels)
        boxes = squares + sides[:, None] * predicted.shifts
        kept = _non_maximum_suppression(
            boxes, predicted.confidence, _MIN_CONFIDENCE, nested=network is locate
        )
        boxes = boxes[kept]
    points = corners[kept, None] + sides[kept, None] * predicted.points[kept]
    rows = zip(boxes.tolist(), points.tolist(), predicted.confidence[kept].tolist(), strict=True)
    faces = [Face(tuple(box), tuple(landmarks), confidence) for box, landmarks, confidence in rows]
    return [_refine_points(pyramid, face) for face in faces]


def redetect_if_tilted(pyramid: Pyramid, face: Face) -> Face:
    """A tilted face, found again with its surroundings turned upright; any other as it is.

    The networks underrate a large tilt and give it a loose box, so two turns may be needed.
    """
    pixels = _SURROUNDINGS_PIXELS
    searched_direction = 1 + 0j
    if face.turn > _PROFILE_TURN:
        return face
    for _ in range(2):
        if degrees_between(face.direction, searched_direction) < _TILTED_DEGREES:
            break
        searched_direction = face.direction
        across = _SURROUNDINGS * face.side * searched_direction
        corner = face.centre - (1 + 1j) * across / 2
        upright = Pyramid(Image.fromarray(pyramid.patch(corner, across, 1j * across, pixels)))
        found = (one.moved(across / pixels, corner) for one in detect_upright(upright, pixels / 4))
        same = [one for one in found if abs(one.centre - face.centre) < face.side / 2]
        if same and same[0].confidence >= face.confidence - _TILT_TOLERANCE:
            face = same[0]
    return face


def _proposals(pyramid: Pyramid, min_side: float) -> Array:
    """P-Net's boxes (n, 4), from the levels at which its window is about ``min_side`` or more."""
    boxes = [np.empty((0, 4))]
    confidences = [np.empty(0)]
    for level in pyramid.levels:
        scales = np.tile(pyramid.scales(level), 2)
        if _PNET_SIDE / scales[0] < min_side * _SCALE_STEP**0.5:
            continue
        padded = np.pad(np.asarray(level), [(_MARGIN, _MARGIN), (_MARGIN, _MARGIN), (0, 0)], "edge")
        if min(padded.shape[:2]) < _PNET_SIDE:
            continue
        predicted = propose(padded[None])
        confidence, shifts = predicted.confidence[0], predicted.shifts[0]
        rows, columns = np.nonzero(confidence > _MIN_CONFIDENCE)
        origins = _PNET_STRIDE * np.stack([columns, rows], axis=1) - _MARGIN
        windows = np.hstack([origins, origins + _PNET_SIDE])
        boxes.append((windows + _PNET_SIDE * shifts[rows, columns]) / scales)
        confidences.append(confidence[rows, columns])
    found = np.concatenate(boxes)
    return found[_non_maximum_suppression(found, np.concatenate(confidences), 0, nested=False)]


def _predict(
    network: Callable[[Array], Prediction],
    pyramid: Pyramid,
    corners: Array,
    across: Array,
    down: Array,
    pixels: int,
) -> Prediction:
    """A network's output for n squares, each given by its corner and two sides, all (n,)."""
    squares = zip(corners.tolist(), across.tolist(), down.tolist(), strict=True)
    patches = np.array([pyramid.patch(*square, pixels) for square in squares])
    batches = np.array_split(patches, math.ceil(len(patches) / _PATCHES_AT_ONCE))
    outputs = [network(batch) for batch in batches]
    return Prediction(
        confidence=np.concatenate([each.confidence for each in outputs]),
        shifts=np.concatenate([each.shifts for each in outputs]),
        points=np.concatenate([each.points for each in outputs]),
    )


def _refine_points(pyramid: Pyramid, face: Face) -> Face:
    """The face with its points averaged over four upright patches: two sizes, each also mirrored.

    On a single patch, O-Net underrates tilt and its points scatter.
    """
    left, top, right, bottom = face.box
    scale, _ = similarity(ALIGNED_POINTS, face.points)
    side = max(right - left, bottom - top) * scale / (abs(scale) or 1)
    across = side * np.array([1, -1, _LARGER_PATCH, -_LARGER_PATCH])
    down = 1j * side * np.array([1, 1, _LARGER_PATCH, _LARGER_PATCH])
    corners = face.centre - (across + down) / 2
    confidences, _, fractions = _predict(locate, pyramid, corners, across, down, _ONET_SIDE)
    points = corners[:, None] + across[:, None] * fractions.real + down[:, None] * fractions.imag
    points[1::2] = points[1::2, _MIRRORED_POINTS]
    confidence = max(float(confidences.mean()), face.confidence - _MAX_CONFIDENCE_LOSS)
    return Face(face.box, tuple(points.mean(axis=0).tolist()), confidence)


def _squared(boxes: Array) -> Array:
    """Boxes (n, 4), each widened about its centre to a square."""
    centres = (boxes[:, :2] + boxes[:, 2:]) / 2
    half_sides = (boxes[:, 2:] - boxes[:, :2]).max(axis=1, keepdims=True) / 2
    return np.hstack([centres - half_sides, centres + half_sides])


def _non_maximum_suppression(
    boxes: Array, confidence: Array, min_confidence: float, nested: bool
) -> list[int]:
    """The index of the most confident of each group of overlapping boxes (n, 4), best first.

    Overlap is intersection over union, or with ``nested`` over the smaller box.
    """
    valid = (confidence > min_confidence) & (boxes[:, 2:] > boxes[:, :2]).all(axis=1)
    order = np.flatnonzero(valid)[np.argsort(-confidence[valid])][:_MAX_COMPARED_BOXES]
    left, top, right, bottom = boxes[order].T.astype(np.float32)
    areas = (right - left) * (bottom - top)
    shared = (np.minimum.outer(right, right) - np.maximum.outer(left, left)).clip(0)
    shared *= (np.minimum.outer(bottom, bottom) - np.maximum.outer(top, top)).clip(0)
    whole = np.minimum.outer(areas, areas) if nested else np.add.outer(areas, areas) - shared
    overlaps = shared > _MAX_OVERLAP * whole
    suppressed = np.zeros(len(order), bool)
    kept = []
    for rank, index in enumerate(order.tolist()):
        if not suppressed[rank]:
            kept.append(index)
            suppressed |= overlaps[rank]
    return kept[:_MAX_BOXES]
