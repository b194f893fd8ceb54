"""The photos of probes, which may come from anything that a dataset can."""

import glob
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from PIL import Image

from engine.common import (
    InputError,
    OutputIsInput,
    Progress,
    cause,
    ignore_progress,
    natural_key,
    reported,
    user_path,
)
from engine.datasets.masks import without_masks
from engine.datasets.opening import is_dataset, open_source
from engine.datasets.sources.listing import is_beside_images
from engine.images import Photo, Unreadable


def listed_probes(probes: object) -> Sequence[Any]:
    """One probe or several, as a list. An array of 2 or 3 axes is one image."""
    is_one_array = getattr(probes, "ndim", None) in (0, 2, 3)
    is_one = is_one_array or isinstance(probes, str | bytes | Image.Image)
    return list(probes) if isinstance(probes, Iterable) and not is_one else [probes]


def probe_photos(probes: Sequence[object], progress: Progress = ignore_progress) -> Iterator[Photo]:
    """The photos of each probe: an image, or a folder, archive, array file, table or pattern."""
    for probe in reported(probes, progress):
        if isinstance(probe, str | os.PathLike):
            for path in _expand_pattern(probe):
                if is_dataset(str(user_path(path))):
                    yield from _photos_of_dataset(path, progress)
                else:
                    yield Photo.of(path)
        else:
            yield Photo.of(probe)


def _expand_pattern(probe: str | os.PathLike[str]) -> list[str]:
    """The paths that a pattern matches, or else itself. Windows' shells leave this to programs."""
    path = str(user_path(probe))
    found = [] if os.path.lexists(path) else glob.glob(path, recursive=True)  # noqa: PTH207
    files = [each for each in found if not is_beside_images(os.path.basename(each))]  # noqa: PTH119
    files = [each for each in files if not ("**" in path and os.path.isdir(each))]  # noqa: PTH112
    return sorted(files, key=natural_key) or [os.fspath(probe)]


def _photos_of_dataset(path: str, progress: Progress) -> Iterator[Photo]:
    try:
        source = open_source(os.path.abspath(user_path(path)), progress)  # noqa: PTH100
        source = without_masks(source, path, None)
    except OutputIsInput:
        raise
    except InputError as error:
        yield Photo(Unreadable(path, cause(error)), path)
        return
    folder = path.rstrip("/\\")
    if source.names[0].startswith(f"{Path(folder).name}#"):  # these name their file already
        folder = str(Path(folder).parent)
    for name, reason in source.skipped:
        yield Photo(Unreadable(f"{folder}/{name}", reason), f"{folder}/{name}")
    with closing(source.read(source.names)) as contents:
        for done, (name, content) in enumerate(contents):
            progress(done, len(source.names))
            yield Photo(content, f"{folder}/{name}")
