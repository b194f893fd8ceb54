"""Telling down from across and red from blue in an array's images, which smoothness cannot.

Faces are symmetric and warm, but other things need not be. So a layout is corrected only where the
detector sees faces. Elsewhere the format's convention stands, and a remark says so.
"""

import math

import numpy as np

from engine.common import Array
from engine.datasets.arrays.layout import Layout
from engine.datasets.arrays.smoothness import correlation
from engine.images import scaled_to_bytes, show_faces

_IMAGES = 48


def upright(layout: Layout, stack: Array) -> tuple[Layout, list[str]]:
    """The layout to use for a stack of arrays, and remarks on what it does or leaves in doubt."""
    remarks: list[str] = []
    sample = _sample(layout, stack)
    grey = sample.mean(axis=-1)
    if correlation(grey[:, 1:], grey[:, :-1]) <= 0.3:
        return layout, remarks  # noise has no way up
    turned = _symmetry(grey.mT)
    lead, is_blue = turned - _symmetry(grey), _is_blue(sample)
    warm = scaled_to_bytes(sample[..., ::-1] if is_blue else sample, sample.max() or 1)
    if lead > 0.1 and turned + lead > 0.78 and len(grey) > 3 and _turning_shows_faces(warm):
        layout, warm = layout.exchanged("H", "W"), warm.swapaxes(1, 2)
        remarks.append("They lay on their side, and were turned upright.")
    elif ((lead > 0.02 and turned + lead > 0.55) or layout.size) and not show_faces(warm):
        order = "row by row" if "HW" in str(layout) else "column by column"
        remarks.append(
            f"They were taken {order}, as is usual for the format. If they lie on their side, use "
            f"--layout '{layout.exchanged('H', 'W')}'."
        )
    if is_blue and show_faces(warm):
        layout = layout.exchanged("C", "B")
        remarks.append("The faces were blue, so their channel order was taken for OpenCV's.")
    elif is_blue:
        remarks.append(
            "They are blue, and were taken as RGB. If they come from OpenCV, use "
            f"--layout '{layout.exchanged('C', 'B')}'."
        )
    return layout, remarks


def _sample(layout: Layout, stack: Array) -> Array:
    """Some of the images, at most about 128 pixels wide, as float32 (n, h, w, 1 or 3)."""
    images = [layout.view(each) for each in stack[:_IMAGES]]
    counts = images[0].shape[:-3]
    places = np.unique(np.linspace(0, math.prod(counts) - 1, _IMAGES // len(images), dtype=int))
    picks = np.unravel_index(places, counts) if counts else None
    step = 1 + min(images[0].shape[-3:-1]) // 64
    sample = np.concatenate([each[picks][:, ::step, ::step] for each in images], dtype=np.float32)
    return np.nan_to_num(sample, posinf=0, neginf=0)  # those are refused later


def _turning_shows_faces(images: Array) -> bool:
    return show_faces(images.swapaxes(1, 2)) and not show_faces(images)


def _is_blue(images: Array) -> bool:
    """In the middle of nearly all of them."""
    height, width = images.shape[1:3]
    colours = images[:, height // 3 : -height // 3, width // 3 : -width // 3].sum(axis=(1, 2))
    return bool(np.mean(colours[:, -1] > 1.05 * colours[:, 0]) > 0.9)


def _symmetry(grey: Array) -> float:
    """Between left and right: of where the edges are, and of those in the mean image."""
    slopes = np.array(np.gradient(grey, axis=(1, 2)))
    strengths, means = np.abs(slopes).mean(axis=1), slopes.mean(axis=1)
    places = np.mean([correlation(each, each[:, ::-1]) for each in strengths])
    return float(places + correlation(means, means[..., ::-1] * [[[1]], [[-1]]])) / 2
