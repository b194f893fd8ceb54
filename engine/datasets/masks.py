"""Which pixels of a source's images are missing: one picture, a folder of them, or transparency."""

import hashlib
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from engine.common import InputError, Progress, counted, file_stamp, some
from engine.datasets.sources.listing import list_folder
from engine.datasets.sources.pages import count_pages, is_tiff, with_pages
from engine.datasets.sources.source import Source, reader_of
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
_PAGE = re.compile(r"(#\d+)?$")
_ENDING = re.compile(r"([ _.-]?mask)?(\.\w{2,5})?$", re.IGNORECASE)


@dataclass(frozen=True)
class Masks:
    """The masks of a source: one for all its images, a file for each, or their transparency."""

    spec: str
    for_all: Mask | None = field(default=None, compare=False)
    files: Mapping[str, Path | bytes] = field(default_factory=dict, compare=False)  # by image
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
        file = self.files.get(name)
        if isinstance(file, bytes):  # a page of a stack
            return hashlib.sha256(file).hexdigest()
        return self.for_all_stamp if file is None else file_stamp(file)

    def _own_mask(self, photo: Photo) -> Mask | None:
        if (file := self.files.get(photo.name)) is None:
            return None
        try:
            return read_mask(Photo(file, getattr(file, "name", f"the mask of {photo.name}")))
        except Unreadable as error:
            raise MaskMisfit(photo.name, f"its mask cannot be read, as {error.reason}") from error


def open_masks(spec: str, names: Sequence[str], progress: Progress) -> Masks:
    """The masks of the images with these names: a picture, a stack, a folder, or ``ALPHA``."""
    if spec == ALPHA:
        return Masks(spec)
    if Path(spec).is_dir():
        return _paired_by_name(spec, names, progress)
    if has_many_masks(spec):
        return _paired_in_order(spec, names, progress)
    stamp = file_stamp(spec)
    for_all = read_mask(Photo.of(spec))
    if for_all.missing.all():
        raise InputError(f"The mask {spec} hides everything; mark only the missing pixels.")
    return Masks(spec, for_all, for_all_stamp=stamp)


def has_many_masks(spec: str) -> bool:
    """Whether it is a folder or a TIFF stack, whose masks have to be paired with images."""
    return Path(spec).is_dir() or (is_tiff(spec) and count_pages(Path(spec), spec) > 1)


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


def _paired_in_order(stack: str, names: Sequence[str], progress: Progress) -> Masks:
    """The first page is the mask of the first image, and so on."""
    pages = _mask_pictures({Path(stack).name: stack}, progress)
    if len(pages) != len(names):
        raise InputError(
            f"{stack} holds {counted(len(pages), 'mask')} for {counted(len(names), 'image')}; give "
            "one mask for all, or one for each."
        )
    return Masks(stack, files=dict(zip(names, pages.values(), strict=True)))


def _paired_by_name(folder: str, names: Sequence[str], progress: Progress) -> Masks:
    """Each image takes the mask with its name. A page of a stack may take that of the stack."""
    paths = list_folder(Path(folder), progress).images
    marked = {name: path for name, path in paths.items() if is_named_as_mask(name)}
    pictures = _mask_pictures(marked or paths, progress)
    by_stem = {_stem(name): name for name in pictures}
    index = NameIndex(by_stem)
    pairs: dict[str, str] = {}  # each image's mask
    for name in names:
        spellings = (name, _stem(name), _stem(_PAGE.sub("", name, 1)))
        stems = next(filter(None, map(index.find, spellings)), [])
        if len(stems) > 1:
            raise InputError(
                f"The mask of {name} could be {some(stems)}; keep the images' folders."
            )
        if stems:
            pairs[name] = by_stem[stems[0]]
    if not pairs:
        raise InputError(f"No picture in {folder} is named as an image is, such as {names[0]}.")
    files = {name: pictures[mask] for name, mask in pairs.items()}
    return Masks(folder, files=files, warnings=tuple(_pairing_doubts(pairs, pictures)))


def _pairing_doubts(pairs: Mapping[str, str], masks: Iterable[str]) -> Iterator[str]:
    """Warnings of masks that serve no image, and of those that serve several files."""
    served = {(_PAGE.sub("", name, 1), mask) for name, mask in pairs.items()}
    uses = Counter(mask for _, mask in served)
    if unused := [mask for mask in masks if not uses[mask]]:
        yield f"No image has the name of {counted(len(unused), 'mask')} ({some(unused)})."
    if shared := sorted(mask for mask, count in uses.items() if count > 1):
        yield f"Several images have the name of the mask {some(shared)}, and all of them took it."


def _mask_pictures(paths: Mapping[str, str], progress: Progress) -> dict[str, Path | bytes]:
    """The files by name, with the content of each stack's pages in its place."""
    source = with_pages(Source(tuple(paths), reader_of(paths)), progress)
    pages: dict[str, Path | bytes] = {}
    for name, content in source.read(list(source.stacks)):
        if isinstance(content, Unreadable):
            raise InputError(f"The mask {name} cannot be read, as {content.reason}.")
        if isinstance(content, bytes):
            pages[name] = content
    return {name: pages.get(name) or Path(paths[name]) for name in source.names}


def _stem(name: str) -> str:
    """1 for 1.jpg and for 1_mask.png, and 1#2 for the second page of 1.tif."""
    file = _PAGE.sub("", name, 1)
    return _ENDING.sub("", file, 1) + name[len(file) :]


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
