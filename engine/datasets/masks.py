"""Which pixels of a source's images are missing: one picture, a folder of them, or transparency."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from engine.common import Array, InputError, Progress, counted, some
from engine.datasets.sources.folders import list_folder
from engine.datasets.sources.source import Source
from engine.datasets.tables.matching import NameIndex
from engine.images import (
    MaskMisfit,
    Photo,
    Unreadable,
    scaled,
    stretched,
    transparent_pixels,
    white_pixels,
)

ALPHA = "alpha"
_ENDING = re.compile(r"([ _.-]?mask)?(\.\w{2,5})?$", re.IGNORECASE)


@dataclass(frozen=True)
class Masks:
    spec: str
    for_all: Array | None = field(default=None, compare=False)
    files: Mapping[str, Path] = field(default_factory=dict, compare=False)  # by image
    warnings: tuple[str, ...] = ()

    def of(self, photo: Photo) -> Array | None:
        """At the photo's own size. Raises ``Unreadable``."""
        if self.spec == ALPHA:
            return transparent_pixels(photo)
        if self.for_all is not None:
            return stretched(self.for_all, photo.size)
        if (file := self.files.get(photo.name)) is None:
            return None
        try:
            return scaled(white_pixels(Photo(file, file.name)), photo)
        except MaskMisfit:
            raise
        except Unreadable as error:
            raise MaskMisfit(photo.name, f"its mask cannot be read, as {error.reason}") from error


def open_masks(spec: str, source: Source, progress: Progress) -> Masks:
    if spec == ALPHA:
        return Masks(spec)
    if not Path(spec).is_dir():
        for_all = white_pixels(Photo.of(spec))
        if for_all.all():
            raise InputError(f"The mask {spec} hides everything; only missing pixels are white.")
        return Masks(spec, for_all)
    found = {name: Path(path) for name, path in list_folder(Path(spec), progress).images.items()}
    marked = {name: path for name, path in found.items() if _is_marked(name)}
    by_stem = {_ENDING.sub("", name, 1): path for name, path in (marked or found).items()}
    index = NameIndex(by_stem)
    files: dict[str, Path] = {}
    for name in source.names:
        if len(stems := index.find(_ENDING.sub("", name, 1))) > 1:
            raise InputError(
                f"The mask of {name} could be {some(stems)}; keep the images' folders."
            )
        if stems:
            files[name] = by_stem[stems[0]]
    if not files:
        raise InputError(
            f"No picture in {spec} is named as an image is, such as {source.names[0]}."
        )
    used = set(files.values())
    unused = [name for name, path in (marked or found).items() if path not in used]
    remark = f"No image has the name of {counted(len(unused), 'mask')} ({some(unused)})."
    return Masks(spec, None, files, (remark,) * bool(unused))


def without_masks(source: Source, root: str, spec: str | None) -> Source:
    """Masks that lie among the images are not images."""
    if spec is None or spec == ALPHA or not Path(spec).is_relative_to(root):
        return source
    place = Path(os.path.relpath(spec, root)).as_posix()

    def is_mask(name: str) -> bool:
        return _is_marked(name) if place == "." else f"{name}/".startswith(f"{place}/")

    names = tuple(name for name in source.names if not is_mask(name))
    if len(names) in (0, len(source.names)) and place == ".":
        raise InputError("Masks among the images need names such as 1_mask.png, for 1.jpg.")
    return replace(source, names=names or source.names)


def _is_marked(name: str) -> bool:
    return bool((ending := _ENDING.search(name)) and ending[1])
