"""Which pixels of a source's images are missing: one picture, a folder of them, or transparency."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from engine.common import InputError, Progress, counted, file_stamp, some
from engine.datasets.sources.folders import list_folder
from engine.datasets.sources.source import Source
from engine.datasets.tables.matching import NameIndex
from engine.images import (
    Mask,
    MaskMisfit,
    MaskReading,
    Photo,
    Unreadable,
    read_mask,
    scaled,
    stretched,
    transparent_part,
)

ALPHA = "alpha"
_ENDING = re.compile(r"([ _.-]?mask)?(\.\w{2,5})?$", re.IGNORECASE)


@dataclass(frozen=True)
class Masks:
    """The masks of a source: one for all its images, a file for each, or their transparency."""

    spec: str
    for_all: Mask | None = field(default=None, compare=False)
    files: Mapping[str, Path] = field(default_factory=dict, compare=False)  # by image
    warnings: tuple[str, ...] = ()
    for_all_stamp: str = field(default="", compare=False)  # from before that file was read

    def of(self, photo: Photo, stretch: bool = True) -> Mask | None:
        """The photo's mask at the photo's own size, if it has one. Raises ``Unreadable``.

        One mask for all images may ``stretch`` to any shape; an image's own has to fit it.
        """
        if self.spec == ALPHA:
            return transparent_part(photo)
        if self.for_all is not None and stretch:
            return self.for_all._replace(missing=stretched(self.for_all.missing, photo.size))
        mask = self.for_all or self._own_mask(photo)
        return mask and mask._replace(missing=scaled(mask.missing, photo))

    def stamp(self, name: str) -> str:
        """Text that changes whenever the mask of this image does."""
        return file_stamp(self.files[name]) if name in self.files else self.for_all_stamp

    def _own_mask(self, photo: Photo) -> Mask | None:
        if (file := self.files.get(photo.name)) is None:
            return None
        try:
            return read_mask(Photo(file, file.name))
        except Unreadable as error:
            raise MaskMisfit(photo.name, f"its mask cannot be read, as {error.reason}") from error


def open_masks(spec: str, names: Sequence[str], progress: Progress) -> Masks:
    """The masks of the images with these names: a picture, a folder of them, or ``ALPHA``."""
    if spec == ALPHA:
        return Masks(spec)
    if Path(spec).is_dir():
        return _paired_by_name(spec, names, progress)
    stamp = file_stamp(spec)
    for_all = read_mask(Photo.of(spec))
    if for_all.missing.all():
        raise InputError(f"The mask {spec} hides everything; mark only the missing pixels.")
    return Masks(spec, for_all, for_all_stamp=stamp)


def mask_summary(readings: Mapping[str, MaskReading]) -> str:
    """A sentence on what was taken for the holes of some images, and on how large those are."""
    kinds = Counter(reading.marks for reading in readings.values())
    share = sum(reading.share for reading in readings.values()) / len(readings)
    marks = [f"{kind} ({count:,})" if len(kinds) > 1 else kind for kind, count in kinds.items()]
    return (
        f"Taken for missing in {counted(len(readings), 'image')}: {some(marks)}, which marks "
        f"{100 * share:.1f} % of {'it' if len(readings) == 1 else 'each on average'}."
    )


def mask_doubts(readings: Mapping[str, MaskReading]) -> Iterator[str]:
    """A warning for each kind of suspicious mask among those of some images."""
    for doubt in dict.fromkeys(reading.doubt for reading in readings.values() if reading.doubt):
        names = [name for name, reading in readings.items() if reading.doubt == doubt]
        yield f"Check the mask of {some(names)}: {doubt}."


def _paired_by_name(folder: str, names: Sequence[str], progress: Progress) -> Masks:
    found = {name: Path(path) for name, path in list_folder(Path(folder), progress).images.items()}
    marked = {name: path for name, path in found.items() if is_named_as_mask(name)}
    by_stem = {_ENDING.sub("", name, 1): path for name, path in (marked or found).items()}
    index = NameIndex(by_stem)
    files: dict[str, Path] = {}
    for name in names:
        if len(stems := index.find(_ENDING.sub("", name, 1))) > 1:
            raise InputError(
                f"The mask of {name} could be {some(stems)}; keep the images' folders."
            )
        if stems:
            files[name] = by_stem[stems[0]]
    if not files:
        raise InputError(f"No picture in {folder} is named as an image is, such as {names[0]}.")
    used = set(files.values())
    unused = [name for name, path in (marked or found).items() if path not in used]
    warning = f"No image has the name of {counted(len(unused), 'mask')} ({some(unused)})."
    return Masks(folder, files=files, warnings=(warning,) if unused else ())


def without_masks(source: Source, root: str, spec: str | None) -> Source:
    """The source without the masks that lie among its images."""
    if spec is None or spec == ALPHA or not Path(spec).is_relative_to(root):
        return source
    place = Path(os.path.relpath(spec, root)).as_posix()

    def is_mask(name: str) -> bool:
        return is_named_as_mask(name) if place == "." else f"{name}/".startswith(f"{place}/")

    names = tuple(name for name in source.names if not is_mask(name))
    if len(names) in (0, len(source.names)) and place == ".":
        raise InputError("Masks among the images need names such as 1_mask.png, for 1.jpg.")
    return replace(source, names=names or source.names)


def is_named_as_mask(name: str) -> bool:
    """Whether a name ends as 1_mask.png does."""
    return bool((ending := _ENDING.search(name)) and ending[1])
