"""Saving and opening models. docs/model-files.md describes the format."""

import math
import os
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from engine.common import Array, allocate, are_all, require_kind, row_batches
from engine.datasets import FACES
from engine.factorization import Ability, Factorization, SolveSettings, StopReason
from engine.images import Box, Preprocessing
from engine.models.container import Container, open_container, starts_as_container, write_container
from engine.models.migration import upgraded
from engine.models.model import Model
from engine.models.picture_fitting import FactorizedPicture
from engine.models.recipe import Recipe
from engine.recognition import MATCHERS, FaceSpace, Gallery, Recognizer

MODEL_SUFFIX = ".nrbmf"
# The dtypes that an array may have in a file.
_BYTES = ("|u1",)
_INDICES = ("<i8",)


def save_model(model: Model | FactorizedPicture, path: str | os.PathLike[str]) -> None:
    """Write a model to one file, which holds its training images and never any code.

    Parameters
    ----------
    model : model
        What `fit_model`, `factorize_picture` or `load_model` gives.
    path : str or path
        The file to write, by convention ending in ".nrbmf". On any failure, an earlier file of
        that name stays whole.

    Returns
    -------
    None

    Raises
    ------
    InputError
        If the file cannot be written.

    Examples
    --------
    >>> import engine
    >>> dataset = engine.load_dataset("demo", size=(20, 15))
    >>> model = engine.fit_model(dataset, engine.split_dataset(dataset), 5, matcher="cosine")
    >>> engine.save_model(model, "demo.nrbmf")
    """
    if isinstance(model, FactorizedPicture):
        model = model.model
    require_kind(model, Model, "model", "fit_model or load_model")
    result, training, gallery = model.factorization, model.training, model.gallery
    manifest: dict[str, Any] = {
        "title": model.title,
        "recipe": model.recipe.record(),
        "preprocessing": asdict(model.preprocessing),
        "stop_reason": result.stop_reason.value,
        "training": {"labels": training.labels, "names": training.names},
        "gallery": {"labels": gallery.labels, "names": gallery.names},
        "fitted": model.recognizer is not None,
        "huber_scale": result.huber_scale,
    }
    if model.recognizer is not None and (box := model.framer.known_face_box()) is not None:
        manifest["face_box"] = box
    arrays = factor_arrays(result) | {"images": training.images}
    if training.missing is not None:
        arrays["missing"] = training.missing
    sources = arrays["gallery/sources"] = _sources(gallery, training)
    arrays["gallery/added"] = gallery.images[sources < 0]
    if model.recognizer is not None:
        state = model.recognizer.fitted.state()
        arrays |= {f"matcher/{name}": value for name, value in state.items()}
    write_container(path, manifest, arrays)


def load_model(path: str | os.PathLike[str]) -> Model:
    """Open a model file of this release or an earlier one. Nothing in it is run.

    Parameters
    ----------
    path : str or path
        A file that `save_model`, ``nrbmf fit`` or the window wrote.

    Returns
    -------
    model
        As `fit_model` gives it. It needs neither its dataset nor its method's file.

    Raises
    ------
    InputError
        If the file is missing, damaged, too large or of a newer format.

    Examples
    --------
    >>> import engine
    >>> dataset = engine.load_dataset("demo", size=(20, 15))
    >>> model = engine.fit_model(dataset, engine.split_dataset(dataset), 5, matcher="cosine")
    >>> engine.save_model(model, "demo.nrbmf")
    >>> engine.load_model("demo.nrbmf").factorization.W.shape
    (4, 300, 5)
    """
    return read_model(path).matched()


def read_model(path: str | os.PathLike[str]) -> Model:
    """The model as it was saved: a safety copy may be from before its matcher was fitted."""
    with open_container(path) as file:
        manifest = upgraded(file.manifest)
        try:
            recipe = Recipe().changed(**_field(manifest, "recipe", dict))
            preprocessing = Preprocessing(**_field(manifest, "preprocessing", dict))
        except TypeError as error:
            raise ValueError("its recipe or preprocessing is malformed") from error
        labels, names = _labels_and_names(manifest, "training")
        images = file.array("images", (len(labels), *preprocessing.size, 3), _BYTES)
        missing = file.array("missing", images.shape[:3], ("|b1",)) if file.has("missing") else None
        content = FACES if recipe.data.content == "auto" else recipe.data.content  # as it once was
        training = Gallery(images, labels, names, missing, content)
        result = read_factorization(file, recipe.solve, math.prod(training.size), len(labels))
        gallery = training.labelled()
        if manifest.get("gallery") is not None:
            labels, names = _labels_and_names(manifest, "gallery")
            gallery = Gallery(
                _gallery_images(file, len(labels), training), labels, names, None, content
            )
        if "" in gallery.labels:
            raise ValueError("a gallery image has no label")
        model = Model(
            recipe,
            _field(manifest, "title", str),
            preprocessing,
            result,
            training,
            gallery,
            face_box=_face_box(manifest),
        )
        return (
            replace(model, recognizer=_recognizer(file, model)) if manifest.get("fitted") else model
        )


def factor_arrays(result: Factorization) -> dict[str, Array]:
    arrays = {name: getattr(result, name) for name in ("W", "H", "res", "elapsed", "mean")}
    arrays["estimates"] = result.estimates if len(result.estimates) else None
    arrays["objective"] = result.objective
    return {name: array for name, array in arrays.items() if array is not None}


def read_factorization(
    file: Container, settings: SolveSettings, pixels: int, images: int
) -> Factorization:
    """Undo ``factor_arrays``. The manifest has the ``stop_reason``."""
    method = settings.method
    res = file.array("res", (None,))
    if not len(res):
        raise ValueError("its RES history is empty")
    if (scale := file.manifest.get("huber_scale")) is not None:
        if not 0 < _field(file.manifest, "huber_scale", float) < math.inf:
            raise ValueError("its Huber scale is out of range")
    has_mean = method.can(Ability.MEAN) or file.has("mean")
    estimates = file.array("estimates", (None, 2)) if file.has("estimates") else np.empty((0, 2))
    points = len(res) + len(estimates)
    return Factorization(
        file.array("W", (4, pixels, settings.rank)),
        file.array("H", (len(method.algebra.coefficient_channels), settings.rank, images)),
        res,
        file.array("elapsed", res.shape),
        StopReason(_field(file.manifest, "stop_reason", str)),
        settings.resolved(),
        file.array("mean", (4, pixels, 1)) if has_mean else None,
        scale,
        estimates,
        file.array("objective", (points,)) if file.has("objective") else None,
    )


def is_model_file(path: str | os.PathLike[str]) -> bool:
    """Whether ``load_model`` is the one to open this, going by its suffix or its first bytes."""
    file = Path(os.path.expanduser(path))  # noqa: PTH111 (never raises)
    try:
        if file.suffix.lower() == MODEL_SUFFIX:
            return not file.is_dir()
        return file.is_file() and starts_as_container(file)
    except OSError:
        return False


def _sources(gallery: Gallery, training: Gallery) -> Array:
    """For each gallery image, its index among the training images, or -1 if it was added later."""
    if gallery is training:
        return np.arange(len(training.images), dtype=np.int64)
    places = {name: place for place, name in enumerate(training.names)}
    sources = np.full(len(gallery.images), -1, np.int64)
    for index, (name, image) in enumerate(zip(gallery.names, gallery.images, strict=True)):
        if name in places and np.array_equal(image, training.images[places[name]]):
            sources[index] = places.pop(name)
    return sources


def _recognizer(file: Container, model: Model) -> Recognizer:
    gallery, options = model.gallery, model.recipe.matching
    if not gallery.people:
        raise ValueError("its gallery is empty")
    space = FaceSpace(model.factorization.basis, model.representation, gallery.size)
    fitted = MATCHERS[options.matcher].kind.restore(
        space, gallery, lambda name, shape: file.array(f"matcher/{name}", shape)
    )
    if len(gallery.people) > 1 and not len(fitted.impostor_scores):
        raise ValueError("its matcher has no impostor scores")
    return Recognizer(space, gallery, options, fitted)


def _gallery_images(file: Container, count: int, training: Gallery) -> Array:
    sources = file.array("gallery/sources", (count,), _INDICES)
    if np.array_equal(sources, np.arange(len(training.images))):
        return training.images
    added = sources < 0
    shared = sources[~added]
    # Repeats could make a small file unfold into any amount of memory.
    if shared.max(initial=0) >= len(training.images) or len(np.unique(shared)) < len(shared):
        raise ValueError("its gallery points at training images that it does not have")
    extra = file.array("gallery/added", (int(added.sum()), *training.size, 3), _BYTES)
    images = allocate((count, *extra.shape[1:]), np.uint8)
    for part in row_batches(images):
        images[part] = training.images[sources[part].clip(0)]
    images[added] = extra
    return images


def _face_box(manifest: dict[str, Any]) -> Box | None:
    if (box := manifest.get("face_box")) is None:
        return None
    if not (are_all(box, float, 4) and box[0] < box[2] and box[1] < box[3]):
        raise ValueError("its face box is not a box")
    return box[0], box[1], box[2], box[3]


def _labels_and_names(manifest: dict[str, Any], key: str) -> tuple[list[str], list[str]]:
    record = _field(manifest, key, dict)
    labels, names = _field(record, "labels", list), _field(record, "names", list)
    if not are_all(labels + names, str) or (key == "training" and not labels):
        raise ValueError("its labels and names are not lists of text")
    return labels, names


def _field(record: dict[str, Any], key: str, kind: type) -> Any:
    if type(record.get(key)) is not kind:
        raise ValueError(f"{key} is missing or of the wrong type")
    return record[key]
