"""Which pixels of a source's images are missing: one picture, a folder of them, or transparency."""

import hashlib
import math
import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from engine.common import InputError, Progress, counted, file_stamp, some, user_path
from engine.datasets.labels.paths import common_folder
from engine.datasets.sources.listing import list_folder
from engine.datasets.sources.pages import count_pages, is_tiff, with_pages
from engine.datasets.sources.source import Skipped, Source, reader_of
from engine.datasets.tables.matching import NameIndex
from engine.images import (
    Mask,
    MaskMisfit,
    MaskReading,
    Photo,
    Unmasked,
    Unreadable,
    looks_drawn,
    read_mask,
    scaled,
    stretched,
    transparent_part,
)

ALPHA = "alpha"
_PAGE = re.compile(r"(#\d+)?$")
A_MASK = "it is the mask of another image"
ONLY_MASKS = (
    "These pictures are all among the masks; name each mask as a_mask.png is for a.jpg, or keep "
    "the masks in a folder of their own."
)
_MASK_WORD = r"masks?|seg|segmentations?|gt|ground[ _]?truth|annotations?|trimaps?|labels?|matte"
_MASK_NAME = re.compile(rf"(?<![a-z])({_MASK_WORD})(?![a-z])|mask|segmentation", re.IGNORECASE)
_SAMPLED_MASKS = 8  # of each kind of name
_ENDING = re.compile(r"([ _.-]?mask[ _-]?[0-9]*)?(\.\w{2,5})?$", re.IGNORECASE)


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
    by_stem = defaultdict(list)
    for name in pictures:
        by_stem[_stem(name)].append(name)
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
            if len({Path(mask).stem.casefold() for mask in by_stem[stems[0]]}) > 1:
                raise InputError(f"{name} has several masks ({some(by_stem[stems[0]])}); keep one.")
            pairs[name] = by_stem[stems[0]][-1]
    if not pairs and len(names) == 1:
        raise Unmasked(names[0], f"no mask in {folder} has its name")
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
    """The source without the masks that lie among its images, be they named by ``spec`` or not."""
    if spec is not None and spec != ALPHA and Path(spec).is_relative_to(root):
        source = _without_given_masks(source, root, spec)
    if not (masks := _masks_among(source)):
        return source
    left_out = (
        f"Left out, as they look like masks: {counted(len(masks), 'file')} ({some([*masks])})."
    )
    return replace(
        source,
        names=tuple(name for name in source.names if name not in masks),
        skipped=(*source.skipped, *(Skipped(name, A_MASK) for name in masks)),
        warnings=(*source.warnings, left_out),
    )


def _masks_among(source: Source) -> dict[str, None]:
    """Files that are named as masks are, or as another image is, and look drawn as others do not.

    Neither is enough alone: ann_mask.jpg may show Ann in a mask, and a set may be of drawings.
    """
    start, kinds = len(common_folder(source.names)), defaultdict(list)
    uses_of_stem = Counter(name.rpartition(".")[0] or name for name in source.names)
    for name in source.names:
        stem, _, suffix = name.rpartition(".")
        if found := _MASK_NAME.search(name[start:]):
            kinds[found[0].lower()].append(name)
        elif uses_of_stem[stem] > 1 and name not in source.stacks:
            kinds[f".{suffix.lower()}"].append(name)
    masks = dict.fromkeys(
        name for kind in kinds.values() if _are_drawn(source, kind) for name in kind
    )
    others = [name for name in source.names if name not in masks]
    return masks if masks and others and not _are_drawn(source, others) else {}


def _are_drawn(source: Source, names: Sequence[str]) -> bool:
    """Going by a sample, in which a file that cannot be read does not count."""
    verdicts = []
    with closing(source.read(names[:: math.ceil(len(names) / _SAMPLED_MASKS)])) as contents:
        for name, content in contents:
            with suppress(Unreadable):
                verdicts.append(looks_drawn(Photo(content, name)))
            if False in verdicts:
                return False
    return bool(verdicts)


def serves_as_mask(photo: Photo, spec: str | None) -> bool:
    """Whether one of the pictures that a command was given is among the masks of ``spec``."""
    if spec is None:
        return False
    try:
        photo.content  # noqa: B018 (it raises for what its folder's listing has left out)
    except Unreadable as error:
        return error.reason == A_MASK
    masks, path = user_path(spec).resolve(), user_path(photo.name).resolve()
    if path == masks:  # a photograph with a hole erased from it is both
        return looks_drawn(photo) and photo.samples().alpha is None
    if not path.is_relative_to(masks):
        return False
    return is_named_as_mask(path.name) or not any(map(is_named_as_mask, map(str, masks.rglob("*"))))


def _without_given_masks(source: Source, root: str, spec: str) -> Source:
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
