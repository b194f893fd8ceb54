"""Telling what kind of source a path is, and listing it."""

from pathlib import Path

from engine.datasets.options import DEMO
from engine.datasets.sources.folders import file_reader, list_folder
from engine.datasets.sources.source import Record, Source, StoredLabels, array_reader
from engine.datasets.text import natural_key
from engine.errors import InputError
from engine.progress import Progress


def open_source(source: str, progress: Progress) -> Source:
    if source == DEMO:
        return _demo(progress)
    listing = list_folder(Path(source), progress)
    if not listing.images:
        raise InputError(f"{source} holds no images.")
    names = tuple(sorted(listing.images, key=natural_key))
    return Source(names, file_reader(listing.images), skipped=tuple(listing.skipped))


def _demo(progress: Progress) -> Source:
    from engine.datasets.demo.faces import demo_faces

    faces = demo_faces(progress=progress)
    records = dict(zip(faces.names, map(Record, faces.labels, faces.conditions), strict=True))
    return Source(
        tuple(sorted(faces.names, key=natural_key)),
        array_reader(faces.names, faces.images),
        StoredLabels("the synthetic demo", records),
    )
