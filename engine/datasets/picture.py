"""One picture as a dataset: its w columns are the images, each of h x 1 pixels.

So X is the picture itself, (4, h, w), and all that works on a dataset's X works on it.
"""

from dataclasses import replace

import numpy as np

from engine.common import Array, InputError, ignore_progress
from engine.datasets.dataset import Dataset
from engine.datasets.decoded import Decoded, DecodingPlan, ImageInfo, Pixels
from engine.datasets.framing import Framing
from engine.datasets.labels.rules import LabelRule
from engine.datasets.masks import mask_doubts, open_masks
from engine.datasets.options import PICTURE, DatasetOptions
from engine.datasets.sources.source import Source, reader_of
from engine.datasets.words import Words
from engine.images import Photo, Preprocessing

ALPHA_REMARK = "PSNR and SSIM take transparent pixels as white, so they say nothing of this fill."


def as_columns(planes: Array) -> Array:
    """(h, w, ...) as (w, h, 1, ...)."""
    return np.ascontiguousarray(planes.swapaxes(0, 1))[:, :, None]


def as_planes(columns: Array) -> Array:
    """Undo ``as_columns``, as a view."""
    return columns[:, :, 0].swapaxes(0, 1)


def picture_dataset(
    photo: Photo, title: str, options: DatasetOptions, mask: Array | None = None
) -> Dataset:
    """What the options' masks mark, what they hide at random, and any ``mask`` are all missing.

    The images keep what lies under those, to measure a fill by. No solver looks at it.
    """
    pixels = np.asarray(photo.picture().image)
    height, width, _ = pixels.shape
    missing = np.zeros((height, width), bool) if mask is None else mask > 0
    masks, reading = None, None
    warnings = [f"{photo.caution}."] if photo.caution else []
    if options.masks is not None:
        masks = open_masks(options.masks, [photo.name], ignore_progress)
        if (marked := masks.of(photo, stretch=False)) is None:
            lack = "no mask has its name" if masks.files else "it has no transparency"
            raise InputError(f"Cannot mask {photo.name}: {lack}.")
        missing |= marked.missing
        reading = marked.reading
        warnings += mask_doubts({photo.name: reading})
    if options.missing:
        drawn = np.random.default_rng(options.missing_seed).random((height, width))
        missing |= drawn < options.missing / 100
    if missing.all():
        raise InputError(f"The mask hides all of {title}; leave some pixels to go by.")
    if deep := photo.deep_samples():
        if (judged := deep.judged_by(~missing)).white != deep.white:
            pixels = judged.srgb()
        warnings.append(
            f"{title} has {8 * deep.tones.itemsize} bits a channel, but is factorized and measured "
            "at 8."
        )

    images, hidden = as_columns(pixels), as_columns(missing) if missing.any() else None
    images.flags.writeable = False
    names, blanks = tuple(f"column {n + 1}" for n in range(width)), ("",) * width
    plan = DecodingPlan(Preprocessing((height, 1)), {}, masks, True, Framing("none"), PICTURE)
    info = dict.fromkeys(names, ImageInfo((height, 1), None))
    source = Source((photo.name,), reader_of({photo.name: photo.content}))
    return Dataset(
        title=title,
        images=images,
        names=names,
        labels=blanks,
        conditions=blanks,
        roles=blanks,
        duplicates=(),
        skipped=(),
        warnings=(*warnings,),
        options=replace(options, content=PICTURE, size=None, labels="none", frame="none"),
        words=Words(PICTURE),
        label_rule=LabelRule("none", "No labels", 0),
        label_choices=(),
        protocols=(),
        decoded=Decoded(source, plan, Pixels(names, images, hidden, info, ()), {}),
        missing=hidden,
    )


def picture_summary(picture: Dataset) -> str:
    """Such as "320 high, 480 wide, 75 % missing"."""
    width, height, _, _ = picture.images.shape
    missing = "" if picture.missing is None else f", {100 * picture.missing.mean():.3g} % missing"
    return f"{height:,} high, {width:,} wide{missing}"
