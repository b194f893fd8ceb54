"""A ``Dataset`` from a path or from images, and a revised one without decoding it again."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from engine.common import (
    Array,
    InputError,
    Progress,
    ignore_progress,
)
from engine.datasets.arrays.layout import AUTO
from engine.datasets.assembling import added_name, assembled
from engine.datasets.dataset import Dataset
from engine.datasets.decoded import Decoded
from engine.datasets.decoding import decode_source
from engine.datasets.in_memory import memory_source
from engine.datasets.labels.choosing import choose_labels
from engine.datasets.masks import ALPHA, without_masks
from engine.datasets.opening import open_source
from engine.datasets.options import (
    IN_MEMORY,
    DatasetOptions,
    absolute_path,
)
from engine.images import Box, ImageLike, Photo, Preprocessing, Unreadable

_LISTING_OPTIONS = {"source", "layout", "masks"}  # the options that decide which images there are
_OPTIONS_OF_EDITS = {"excluded", "corrections", "added", "min_images"}  # these need no source


def load_dataset(
    path: str | os.PathLike[str] | ArrayLike | Sequence[ImageLike],
    size: tuple[int, int] | None = None,
    labels: str | Sequence[object] = "auto",
    *,
    content: str = "auto",
    fit: str = "stretch",
    crop: Box | None = None,
    frame: str = "none",
    min_images: int = 1,
    excluded: tuple[str, ...] = (),
    corrections: Mapping[str, str] | tuple[tuple[str, str], ...] = (),
    eyes: tuple[tuple[str, float, float, float, float], ...] = (),
    added: Sequence[tuple[str, str]] = (),
    layout: str = AUTO,
    masks: str | os.PathLike[str] | None = None,
) -> Dataset:
    """Read images, bring them to one size, and label each with its person.

    Parameters
    ----------
    path : str, path-like, array-like or sequence of images
        A folder, a zip or tar archive, an array file (.mat, .npz, .npy, .h5), a TIFF stack,
        Parquet files, CIFAR's binary batches, or a table that names images. ``"demo"`` gives
        synthetic faces, and ``"demo-objects"`` synthetic objects. It may also be the images
        themselves: one array in any layout, or a list of paths, PIL images or uint8 arrays.
    size : (int, int), optional
        The height and width of the result. The default is the paper's for AR and KDEF, 80 x 64
        for framed faces, and otherwise 80 high at the images' typical aspect. By default,
        smaller images keep their size.
    labels : str or sequence, default "auto"
        The rule that tells who is in each image, such as ``"folder"``, ``"prefix"``,
        ``"regex:PATTERN"``, ``"csv:FILE"``, ``"stored:NAME"`` or ``"none"``; docs/datasets.md
        lists them all. ``"auto"`` chooses by the names and the pixels. If ``path`` is the images
        themselves, this may be one label for each.
    content : {"auto", "faces", "other"}, default "auto"
        What the images show. With "other", no face is ever looked for, and messages speak of
        classes. "auto" decides from a sample.
    fit : {"stretch", "pad"}, default "stretch"
        Stretch each image to the size, as in the paper, or keep its aspect and pad it with black.
    crop : (float, float, float, float), optional
        The left, top, right and bottom of the part to keep, in fractions of each image. With a
        ``frame``, it only says where to look for the face.
    frame : {"none", "box", "aligned", "auto"}, default "none"
        Leave each image whole, cut it to its face's box, or align it by the eyes, nose and mouth.
        ``"auto"`` chooses one of these from a sample. Framing skips images that show no face.
    min_images : int, default 1
        Leave out people with fewer images than this.
    excluded : tuple of str, default ()
        The names of images to leave out, or their folders, or patterns such as ``"*_old.jpg"``.
    corrections : mapping or tuple of (str, str), default ()
        The right person for some image names, in place of what the rule gives.
    eyes : tuple of (str, float, float, float, float), default ()
        Rows of (name, x1, y1, x2, y2) that frame an image by these eyes, in fractions of its
        width and height. The eye on the left of the upright face comes first. Without a
        ``frame``, they have no effect.
    added : list of (str, str), default ()
        Further images, each as its file and its label. They are only brought to the size, so they
        must be framed as the others are. They train under every split.
    layout : str, default "auto"
        The axes of an array: N counts images, H runs down, W across, and C over RGB (B over BGR),
        as in ``"NHWC"``. ``"N(WH):32x32"`` is one flattened image a row, and ``"faces=HWN"`` also
        names the variable. ``"auto"`` takes the layout that gives the smoothest pictures.
    masks : str or path-like, optional
        Which pixels are missing: one mask picture for all the images, a folder of masks that are
        named as the images are, or ``"alpha"`` for each image's transparent part.

    Returns
    -------
    Dataset
        With these attributes:

        images : ndarray of uint8, shape (N, height, width, 3)
            In sRGB, and read-only.
        labels : tuple of str
            The person in each image, or ``""`` for no label.
        names : tuple of str
            Each image's relative path, in natural order. Images without one are numbered.
        skipped : tuple
            What was left out, each with a ``path`` and a ``reason``.
        warnings : tuple of str
            What deserves a look, such as guessed labels or duplicates.
        content : str
            ``"faces"`` or ``"other"``.
        frame : str
            The framing that was used: ``"none"``, ``"box"`` or ``"aligned"``.
        no_face : tuple of str
            The names of the images that were skipped because no face was found.

    Raises
    ------
    InputError
        If an option is invalid, the source cannot be read or exceeds a limit, the labels do not
        fit the images, or no image is left. A single unreadable image is only skipped.

    Examples
    --------
    >>> import engine
    >>> dataset = engine.load_dataset("demo", size=(20, 15))
    >>> dataset.images.shape
    (360, 20, 15, 3)
    >>> dataset.names[0], dataset.labels[0]
    ('synthetic_01/01.png', 'synthetic_01')

    Images that are already in memory take a list of labels:

    >>> own = engine.load_dataset(dataset.images[10:14], labels=["ann", "ann", "bob", "bob"])
    >>> own.labels
    ('ann', 'ann', 'bob', 'bob')
    """
    # The options' checks accept wider types than their fields hold.
    values: dict[str, Any] = {
        "size": size,
        "labels": labels,
        "content": content,
        "fit": fit,
        "crop": crop,
        "frame": frame,
        "min_images": min_images,
        "excluded": excluded,
        "corrections": corrections,
        "eyes": eyes,
        "added": added,
        "layout": layout,
        "masks": masks,
    }
    if isinstance(path, str | os.PathLike):
        return open_dataset(DatasetOptions(source=os.fspath(path), **values))
    label_list = None
    if not isinstance(labels, str | None):
        label_list = labels
        values["labels"] = "stored"
    options = _with_absolute_paths(DatasetOptions(source=IN_MEMORY, **values))
    source = memory_source(path, label_list, options.layout)
    return _labelled(decode_source(source, options, ignore_progress), options)


def open_dataset(options: DatasetOptions, progress: Progress = ignore_progress) -> Dataset:
    """The dataset that the options describe: its source listed, decoded and labelled."""
    options = _with_absolute_paths(options)
    source = open_source(options.source, progress, options.layout)
    source = without_masks(source, options.source, options.masks)
    return _labelled(decode_source(source, options, progress), options)


def revise_dataset(
    dataset: Dataset, options: DatasetOptions, progress: Progress = ignore_progress
) -> Dataset:
    """What ``open_dataset`` would give, but decoded again only if the pixels would differ."""
    options = _with_absolute_paths(options)
    changed = {
        name for name, value in vars(dataset.options).items() if vars(options)[name] != value
    }
    before = dataset.decoded
    if changed <= _OPTIONS_OF_EDITS:
        added = _added_images(options, before, dataset.added)
        return assembled(before, dataset.labelling, dataset.label_choices, options, added)
    if changed & _LISTING_OPTIONS or before.source.is_recalled:
        return open_dataset(options, progress)
    return _labelled(decode_source(before.source, options, progress, before), options)


def original_photo(dataset: Dataset, name: str) -> Photo:
    """One of the source's images as it came, whether or not it was left out."""
    (photo,) = original_photos(dataset, [name])
    return photo


def original_photos(
    dataset: Dataset, names: Sequence[str], progress: Progress = ignore_progress
) -> Iterator[Photo]:
    """In the order in which they are quickest to reach."""
    yield from (Photo(dataset.added[name], name) for name in names if name in dataset.added)
    if not (names := [name for name in names if name not in dataset.added]):
        return
    with closing(dataset.decoded.source.read(names)) as contents:
        for done, (name, content) in enumerate(contents):
            progress(done, len(names))
            if isinstance(content, Unreadable):
                raise content
            yield Photo(content, name)


def _with_absolute_paths(options: DatasetOptions) -> DatasetOptions:
    kind, _, table = options.labels.partition(":")
    return replace(
        options,
        source=absolute_path(options.source),
        labels=f"csv:{absolute_path(table)}" if kind == "csv" else options.labels,
        added=tuple((absolute_path(file), label) for file, label in options.added),
        masks=options.masks and (ALPHA if options.masks == ALPHA else absolute_path(options.masks)),
    )


def _labelled(decoded: Decoded, options: DatasetOptions) -> Dataset:
    pixels = decoded.pixels
    labelling, choices = choose_labels(options.labels, pixels.names, pixels.images, decoded.source)
    return assembled(decoded, labelling, choices, options, _added_images(options, decoded, {}))


def _added_images(
    options: DatasetOptions, decoded: Decoded, known: Mapping[str, Array]
) -> dict[str, Array]:
    """By name. Those that are ``known`` are not read again."""
    resizing = Preprocessing(decoded.plan.preprocessing.size)
    files = {added_name(file): file for file, _ in options.added}
    if len(files.keys() - set(decoded.pixels.names)) < len(options.added):
        raise InputError("Two of the added images have one name; rename one of the files.")
    return {
        name: known[name] if name in known else resizing.take(Photo.of(file), None)[0]
        for name, file in files.items()
    }
