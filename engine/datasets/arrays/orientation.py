"""A layout corrected for images that lie on their side, or have their blue channel first.

Smoothness can tell neither. Faces are symmetric and warm, but other things need not be, so a layout
is corrected only where the detector sees faces. Elsewhere the format's convention stands, and a
remark says so.
"""

import math

import numpy as np

from engine.common import Array
from engine.datasets.arrays.layout import Layout
from engine.datasets.arrays.neighbours import correlation
from engine.images import scaled_to_bytes, show_faces

_SAMPLE_IMAGES = 48  # bounds the time
_SAMPLE_SIDE = 64  # pixels; the shorter side is strided down to at most this

# The thresholds are round figures. The gain is how much more symmetric the images become when they
# are transposed, and the evidence is their symmetry then, plus that gain.
_NOISE_CORRELATION = 0.3  # between neighbouring rows; up to it, there is no picture to turn
_GAIN_TO_TURN = 0.1
_EVIDENCE_TO_TURN = 0.78
_MIN_IMAGES_TO_TURN = 4
_GAIN_TO_REMARK = 0.02
_EVIDENCE_TO_REMARK = 0.55
_BLUE_RATIO = 1.05  # of the last channel to the first, above which an image is blue
_BLUE_SHARE = 0.9  # of the images


def correct_orientation(layout: Layout, stack: Array) -> tuple[Layout, list[str]]:
    """The layout to use for a stack of arrays, and remarks on what it does or leaves in doubt."""
    remarks: list[str] = []
    sample = _sample(layout, stack)
    grey = sample.mean(axis=-1)
    if correlation(grey[:, 1:], grey[:, :-1]) <= _NOISE_CORRELATION:
        return layout, remarks
    transposed_symmetry = _symmetry(grey.mT)
    gain = transposed_symmetry - _symmetry(grey)
    evidence = transposed_symmetry + gain
    looks_sideways = gain > _GAIN_TO_TURN and evidence > _EVIDENCE_TO_TURN
    may_be_sideways = gain > _GAIN_TO_REMARK and evidence > _EVIDENCE_TO_REMARK
    is_blue = _is_blue(sample)
    rgb = scaled_to_bytes(sample[..., ::-1] if is_blue else sample, sample.max() or 1)
    if looks_sideways and len(grey) >= _MIN_IMAGES_TO_TURN and _turning_shows_faces(rgb):
        layout = layout.exchanged("H", "W")
        rgb = rgb.swapaxes(1, 2)
        remarks.append("They lay on their side, and were turned upright.")
    elif (may_be_sideways or layout.size) and not show_faces(rgb):
        order = "row by row" if "HW" in str(layout) else "column by column"
        remarks.append(
            f"They were taken {order}, as is usual for the format. If they lie on their side, use "
            f"--layout '{layout.exchanged('H', 'W')}'."
        )
    if is_blue and show_faces(rgb):
        layout = layout.exchanged("C", "B")
        remarks.append("The faces were blue, so their channel order was taken for OpenCV's.")
    elif is_blue:
        remarks.append(
            "They are blue, and were taken as RGB. If they come from OpenCV, use "
            f"--layout '{layout.exchanged('C', 'B')}'."
        )
    return layout, remarks


def _sample(layout: Layout, stack: Array) -> Array:
    """Some of the images, reduced, as float32 (n, h, w, 1 or 3)."""
    images = [layout.view(each) for each in stack[:_SAMPLE_IMAGES]]
    counts = images[0].shape[:-3]
    places = np.unique(
        np.linspace(0, math.prod(counts) - 1, _SAMPLE_IMAGES // len(images), dtype=int)
    )
    picks = np.unravel_index(places, counts) if counts else None
    step = 1 + min(images[0].shape[-3:-1]) // _SAMPLE_SIDE
    sample = np.concatenate([each[picks][:, ::step, ::step] for each in images], dtype=np.float32)
    return np.nan_to_num(sample, posinf=0, neginf=0)  # those are refused later


def _turning_shows_faces(images: Array) -> bool:
    return show_faces(images.swapaxes(1, 2)) and not show_faces(images)


def _is_blue(images: Array) -> bool:
    """Whether nearly all of the images (n, h, w, channels) are blue in the middle."""
    height, width = images.shape[1:3]
    colours = images[:, height // 3 : -height // 3, width // 3 : -width // 3].sum(axis=(1, 2))
    return bool(np.mean(colours[:, -1] > _BLUE_RATIO * colours[:, 0]) > _BLUE_SHARE)


def _symmetry(grey: Array) -> float:
    """The left-right symmetry of images (n, h, w), from -1 to 1.

    It averages that of the mean edge strength and that of the mean image's gradient.
    """
    gradients = np.array(np.gradient(grey, axis=(1, 2)))  # (2, n, h, w): down, then across
    strengths = np.abs(gradients).mean(axis=1)
    strength_symmetry = np.mean([correlation(each, each[:, ::-1]) for each in strengths])
    mean_gradient = gradients.mean(axis=1)
    mirrored = mean_gradient[..., ::-1] * [[[1]], [[-1]]]  # a mirror negates the slope across
    return float(strength_symmetry + correlation(mean_gradient, mirrored)) / 2
