"""Saving and opening models. docs/model-files.md describes the format."""

import math
import os
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from engine.common import Array, allocate, are_all, require_kind, row_batches
from engine.datasets import FACES
from engine.factorization import Curves, Factorization, SolveSettings, StopReason
from engine.images import Box, Preprocessing
from engine.models.container import Stored, open_container, starts_as_container, write_container
from engine.models.model import Model
from engine.models.recipe import DatasetRecipe
from engine.pictures import (
    FactorizedPicture,
    Mending,
    Picture,
    PictureRecipe,
    RestoredPicture,
    result_of,
)
from engine.recognition import MATCHERS, FaceSpace, Gallery, Recognizer
from engine.runs import Solution

MODEL_SUFFIX = ".nrbmf"
_PICTURE = "picture"  # the content of a file's recipe, if its run is of one picture
# The dtypes that an array may have in a file.
_DEEP = ("<u2", "<i2", "<u4", "<i4", "<f2", "<f4", "<f8")
_BYTES = ("|u1",)
_INDICES = ("<i8",)


def save_model(model: Solution, path: str | os.PathLike[str]) -> None:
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
    require_kind(model, Solution, "model", "fit_model or load_model")
    write_container(path, *model_contents(model))


def model_contents(model: Solution) -> tuple[dict[str, Any], dict[str, Array]]:
    """Its manifest and its arrays."""
    result = model.factorization
    manifest = {"title": model.title, "recipe": model.recipe.record(), **factor_facts(result)}
    keys, arrays = _of_model(model) if isinstance(model, Model) else _of_picture(model)
    return manifest | keys, factor_arrays(result) | arrays


def _of_model(model: Model) -> tuple[dict[str, Any], dict[str, Array]]:
    training, gallery = model.training, model.gallery
    manifest: dict[str, Any] = {
        "preprocessing": asdict(model.preprocessing),
        "training": {"labels": training.labels, "names": training.names},
        "gallery": {"labels": gallery.labels, "names": gallery.names},
        "fitted": model.recognizer is not None,
    }
    arrays = {"images": training.images}
    if training.missing is not None:
        arrays["missing"] = training.missing
    sources = arrays["gallery/sources"] = _sources(gallery, training)
    arrays["gallery/added"] = gallery.images[sources < 0]
    if model.recognizer is not None:
        if (box := model.framer.known_face_box()) is not None:
            manifest["face_box"] = box
        state = model.recognizer.fitted.state()
        arrays |= {f"matcher/{name}": value for name, value in state.items()}
    return manifest, arrays


def _of_picture(model: Solution) -> tuple[dict[str, Any], dict[str, Array]]:
    """The format holds a picture's columns as its images."""
    assert isinstance(model, FactorizedPicture)
    picture, recipe = model.training, model.recipe.record()
    height, width = picture.size
    recipe["content"], recipe["masks"] = _PICTURE, recipe.pop("mask")
    manifest: dict[str, Any] = {
        "recipe": recipe,
        "preprocessing": asdict(Preprocessing((height, 1))),
        "training": {"labels": [""] * width, "names": [f"column {n + 1}" for n in range(width)]},
    }
    arrays = {"images": picture.columns}
    if picture.missing is not None:
        arrays["missing"] = picture.missing.T[:, :, None]
    if picture.truth is not None:
        arrays["truth"] = picture.truth
    if isinstance(model, RestoredPicture):
        mending = model.mending
        manifest["restored"] = {"white": mending.white, "noise": mending.noise}
        arrays |= {
            f"restored/{name}": getattr(mending, name) for name in ("image", "alone", "filled")
        }
        if mending.tones.dtype != np.uint8:
            arrays["restored/tones"] = mending.tones
    return manifest, arrays


def load_model(path: str | os.PathLike[str]) -> Model | FactorizedPicture:
    """Open a model file of this release or an earlier one. Nothing in it is run.

    Parameters
    ----------
    path : str or path
        A file that `save_model`, ``nrbmf fit`` or the window wrote.

    Returns
    -------
    model
        As `fit_model` or `factorize_picture` gave it. It needs neither its data nor its method's
        file.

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


def read_model(path: str | os.PathLike[str]) -> Model | FactorizedPicture:
    """The model as it was saved, which may be from before its matcher was fitted."""
    with open_container(path) as file:
        return model_in(file)


def model_in(file: Stored, training: Gallery | None = None) -> Model | FactorizedPicture:
    """Undo ``model_contents``. With its ``training`` images given, they need not be stored."""
    manifest = _upgraded(file.manifest)
    record, title = _field(manifest, "recipe", dict), _field(manifest, "title", str)
    try:
        recipe = recipe_in(record)
        preprocessing = Preprocessing(**_field(manifest, "preprocessing", dict))
    except TypeError as error:
        raise ValueError("its recipe or preprocessing is malformed") from error
    content = record.get("content") or "auto"
    content = FACES if content == "auto" else content  # as it once was
    training = training or _training(file, manifest, preprocessing.size, content)
    if isinstance(recipe, PictureRecipe):
        return _picture_in(file, title, recipe, training)

    result = read_factorization(
        file, recipe.solve, math.prod(preprocessing.size), len(training.images)
    )
    gallery = training.labelled()
    if manifest.get("gallery") is not None:
        labels, names = _labels_and_names(manifest, "gallery")
        gallery = Gallery(
            _gallery_images(file, len(labels), training), labels, names, None, content
        )
    if "" in gallery.labels:
        raise ValueError("a gallery image has no label")
    face_box = _face_box(manifest)
    model = Model(recipe, title, preprocessing, result, training, gallery, face_box=face_box)
    return replace(model, recognizer=_recognizer(file, model)) if manifest.get("fitted") else model


def _picture_in(
    file: Stored, title: str, recipe: PictureRecipe, columns: Gallery
) -> FactorizedPicture:
    if columns.size[1] != 1:
        raise ValueError("its images are not a picture's columns")
    pixels = columns.images[:, :, 0].swapaxes(0, 1)
    gaps = None if columns.missing is None else columns.missing[:, :, 0].T
    truth = file.array("truth", pixels.shape, _BYTES) if file.has("truth") else None
    picture = Picture(title, pixels, gaps, recipe.data, truth=truth)
    if recipe.solve.method.has_layers:
        return FactorizedPicture.of(
            picture, recipe, read_factorization(file, recipe.solve, *picture.size)
        )

    image, alone = (
        file.array(f"restored/{name}", pixels.shape, _BYTES) for name in ("image", "alone")
    )
    facts, tones, white = _field(file.manifest, "restored", dict), image, 255.0
    if file.has("restored/tones"):
        tones = file.array("restored/tones", (*picture.size, None), _DEEP)
        white = _field(facts, "white", float)
    filled = file.array("restored/filled", picture.size, ("|b1",))
    noise = None if facts.get("noise") is None else _field(facts, "noise", float)
    res = file.array("res", (None,))
    history = np.column_stack([file.array("elapsed", res.shape), res])
    mending = Mending(tones, white, image, alone, filled, noise)
    reason = StopReason(_field(file.manifest, "stop_reason", str))
    return RestoredPicture.of(picture, recipe, result_of(picture, recipe, mending, history, reason))


def _training(
    file: Stored, manifest: dict[str, Any], size: tuple[int, int], content: str
) -> Gallery:
    labels, names = _labels_and_names(manifest, "training")
    images = file.array("images", (len(labels), *size, 3), _BYTES)
    missing = file.array("missing", images.shape[:3], ("|b1",)) if file.has("missing") else None
    return Gallery(images, labels, names, missing, content)


def load_dataset_model(path: str | os.PathLike[str]) -> Model:
    """For recognising or restoring, which the model of one picture refuses."""
    model = load_model(path)
    return model if isinstance(model, Model) else model.recognize()


def recipe_in(record: dict[str, Any]) -> DatasetRecipe | PictureRecipe:
    """From its record. Earlier releases wrote the options of both kinds into that of either."""
    is_of_picture = record.get("content", _PICTURE if "mask" in record else "") == _PICTURE
    kind = PictureRecipe if is_of_picture else DatasetRecipe
    others = (PictureRecipe.declared() | DatasetRecipe.declared()).keys() - kind.declared().keys()
    record = {"mask": record.get("masks")} | record
    return kind().changed(**{name: value for name, value in record.items() if name not in others})


def factor_facts(result: Factorization) -> dict[str, Any]:
    """What a manifest holds beside the ``factor_arrays``."""
    facts = {"stop_reason": result.stop_reason.value, "huber_scale": result.huber_scale}
    return facts | {"curves": result.curves} if result.curves else facts


def curves_in(manifest: dict[str, Any]) -> Curves:
    try:
        return {
            name: tuple((int(iteration), float(value)) for iteration, value in points)
            for name, points in manifest.get("curves", {}).items()
        }
    except (AttributeError, TypeError, OverflowError) as error:
        raise ValueError("its curves are not pairs of numbers") from error


def factor_arrays(result: Factorization) -> dict[str, Array]:
    arrays = {name: getattr(result, name) for name in ("W", "H", "res", "elapsed", "mean")}
    arrays["estimates"] = result.estimates if len(result.estimates) else None
    arrays["objective"] = result.objective
    return {name: array for name, array in arrays.items() if array is not None}


def read_factorization(
    file: Stored, settings: SolveSettings, pixels: int, images: int
) -> Factorization:
    """Undo ``factor_arrays`` and ``factor_facts``."""
    method = settings.method
    res = file.array("res", (None,))
    if not len(res):
        raise ValueError("its RES history is empty")
    if (scale := file.manifest.get("huber_scale")) is not None:
        if not 0 < _field(file.manifest, "huber_scale", float) < math.inf:
            raise ValueError("its Huber scale is out of range")
    has_mean = method.centres or file.has("mean")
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
        curves_in(file.manifest),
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


def _recognizer(file: Stored, model: Model) -> Recognizer:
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


def _gallery_images(file: Stored, count: int, training: Gallery) -> Array:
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


def _upgraded(manifest: dict[str, Any]) -> dict[str, Any]:
    """Brings format 1 up to date. Later formats only add keys and arrays."""
    try:
        return _from_format_1(manifest) if manifest["format"] == 1 else manifest
    except (KeyError, TypeError) as error:
        raise ValueError("its manifest is incomplete or holds a value of the wrong type") from error


def _from_format_1(manifest: dict[str, Any]) -> dict[str, Any]:
    source, recognizer = manifest["provenance"], manifest["recognizer"]
    recipe = {
        **source["dataset"],
        **manifest["settings"],
        **{name: source[name] for name in ("split_seed", "same_conditions")},
        **{name: recognizer[name] for name in ("matcher", "false_accept") if recognizer},
        "split": source["split_spec"],
        "after": source["earlier"],
        "representation": manifest["representation"],
    }
    fitted = recognizer is not None
    return manifest | {
        "recipe": recipe,
        "title": source["title"],
        "gallery": recognizer,
        "fitted": fitted,
    }
