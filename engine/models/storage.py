"""Saving and opening models. docs/model-files.md describes the format."""

import os
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np

from engine.algebra import REPRESENTATIONS
from engine.common import Array
from engine.datasets import DatasetOptions
from engine.factorization import METHODS, Factorization, SolveSettings, StopReason
from engine.images import Preprocessing
from engine.models.container import Container, open_container, starts_as_container, write_container
from engine.models.model import Model, Provenance
from engine.recognition import FaceSpace, Gallery, Recognizer, matcher_named

MODEL_SUFFIX = ".nrbmf"
_BYTES, _INDICES = ("|u1",), ("<i8",)


def save_model(model: Model, path: str | os.PathLike[str]) -> None:
    """Write one file, which holds face images. On any failure an earlier file stays whole."""
    result, training, recognizer = model.factorization, model.training, model.recognizer
    manifest = {
        "representation": model.representation,
        "settings": asdict(result.settings),
        "stop_reason": result.stop_reason.value,
        "centred": result.mean is not None,
        "preprocessing": asdict(model.preprocessing),
        "provenance": asdict(model.provenance) | {"dataset": model.provenance.dataset.to_dict()},
        "training": {"labels": training.labels, "names": training.names},
        "recognizer": None,
    }
    arrays = {"W": result.W, "H": result.H, "res": result.res, "elapsed": result.elapsed}
    if result.mean is not None:
        arrays["mean"] = result.mean
    arrays["images"] = training.images
    if recognizer is not None:
        rate = recognizer.false_accept
        manifest["recognizer"] = {
            "matcher": recognizer.matcher,
            "false_accept": None if rate is None else float(rate),
            "labels": recognizer.gallery.labels,
            "names": recognizer.gallery.names,
        }
        sources = arrays["gallery/sources"] = _sources(recognizer.gallery, training)
        arrays["gallery/added"] = recognizer.gallery.images[sources < 0]
        arrays |= {f"matcher/{name}": value for name, value in recognizer.fitted.state().items()}
    write_container(path, manifest, arrays)


def load_model(path: str | os.PathLike[str]) -> Model:
    """Open a model. A damaged, oversized or newer file raises ``InputError`` with the cause."""
    with open_container(path) as file:
        representation = _field(file.manifest, "representation", str)
        if representation not in REPRESENTATIONS:
            raise ValueError("its representation is neither full nor pure")
        preprocessing = _record(file.manifest, "preprocessing", Preprocessing)
        labels, names = _labels_and_names(_field(file.manifest, "training", dict))
        images = file.array("images", (len(labels), *preprocessing.size, 3), _BYTES)
        training = Gallery(images, labels, names)
        factorization = _factorization(file, training)
        space = FaceSpace(factorization.basis, representation, training.size)
        recognizer = _recognizer(file, space, training)
        provenance = _provenance(_field(file.manifest, "provenance", dict))
    return Model(factorization, representation, training, recognizer, preprocessing, provenance)


def is_model_file(path: str | os.PathLike[str]) -> bool:
    """Whether ``load_model`` is the one to open this, going by its suffix or its first bytes."""
    file = Path(path)
    try:
        if file.suffix.lower() == MODEL_SUFFIX:
            return not file.is_dir()
        return file.is_file() and starts_as_container(file)
    except OSError:
        return False


def _sources(gallery: Gallery, training: Gallery) -> Array:
    """For each gallery image, its index among the training images, or -1 if it was added later."""
    places = {name: place for place, name in enumerate(training.names)}
    sources = np.full(len(gallery.images), -1, np.int64)
    for index, (name, image) in enumerate(zip(gallery.names, gallery.images, strict=True)):
        if name in places and np.array_equal(image, training.images[places[name]]):
            sources[index] = places.pop(name)
    return sources


def _factorization(file: Container, training: Gallery) -> Factorization:
    settings = _record(file.manifest, "settings", SolveSettings)
    channels = len(METHODS[settings.method].algebra.coefficient_channels)
    pixels = training.size[0] * training.size[1]
    res = file.array("res", (None,))
    if not len(res):
        raise ValueError("its RES history is empty")
    return Factorization(
        file.array("W", (4, pixels, settings.rank)),
        file.array("H", (channels, settings.rank, len(training.images))),
        res,
        file.array("elapsed", res.shape),
        StopReason(_field(file.manifest, "stop_reason", str)),
        settings,
        file.array("mean", (4, pixels, 1)) if _field(file.manifest, "centred", bool) else None,
    )


def _recognizer(file: Container, space: FaceSpace, training: Gallery) -> Recognizer | None:
    record = _field(file.manifest, "recognizer", dict, type(None))
    if record is None:
        return None
    labels, names = _labels_and_names(record)
    if "" in labels:
        raise ValueError("a gallery image has no label")
    gallery = Gallery(_gallery_images(file, len(labels), training), labels, names)
    entry = matcher_named(_field(record, "matcher", str))
    fitted = entry.kind.restore(
        space, len(labels), lambda name, shape: file.array(f"matcher/{name}", shape)
    )
    if len(gallery.people) > 1 and not len(fitted.impostor_scores):
        raise ValueError("its matcher has no impostor scores")
    rate = _field(record, "false_accept", float, type(None))
    return Recognizer(space, gallery, entry.name, fitted, rate)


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
    images = training.images[sources.clip(0)]
    images[added] = extra
    return images


def _provenance(record: dict[str, Any]) -> Provenance:
    earlier = _field(record, "earlier", list)
    if not all(isinstance(pair, list) and list(map(type, pair)) == [int, int] for pair in earlier):
        raise ValueError("its earlier solves are not pairs of whole numbers")
    return Provenance(
        _field(record, "title", str),
        _field(record, "synthetic", bool),
        DatasetOptions.from_dict(_field(record, "dataset", dict)),
        _field(record, "split_spec", str),
        _field(record, "split_seed", int),
        _field(record, "same_conditions", bool),
        tuple(map(tuple, earlier)),
    )


def _labels_and_names(record: dict[str, Any]) -> tuple[list[str], list[str]]:
    labels, names = _field(record, "labels", list), _field(record, "names", list)
    if not labels or not all(isinstance(text, str) for text in labels + names):
        raise ValueError("its labels and names are not lists of text")
    return labels, names


def _record(manifest: dict[str, Any], key: str, kind: type) -> Any:
    """Build a dataclass that checks its own values."""
    values = _field(manifest, key, dict)
    try:
        return kind(**{field.name: values[field.name] for field in fields(kind)})
    except (KeyError, TypeError) as error:
        raise ValueError(f"{key} is incomplete or holds a value of the wrong type") from error


def _field(record: dict[str, Any], key: str, *kinds: type) -> Any:
    if key not in record or type(record[key]) not in kinds:
        raise ValueError(f"{key} is missing or of the wrong type")
    return record[key]
