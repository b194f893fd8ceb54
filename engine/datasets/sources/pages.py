"""TIFF stacks: each page becomes an image of its own, called FILE#1, FILE#2 and so on."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from engine.common import Progress, natural_key, unwrapped_name
from engine.datasets.sources.source import Contents, Reader, Source
from engine.images import Content, TiffStack, Unreadable, reading

TIFF_SUFFIXES = (".tif", ".tiff")


def is_tiff(name: str) -> bool:
    return unwrapped_name(name).lower().endswith(TIFF_SUFFIXES)


def count_pages(content: Content | Unreadable, name: str) -> int:
    """A damaged file counts as one page, which is reported when it is decoded."""
    if isinstance(content, Path | bytes):
        with suppress(Unreadable), reading(content, name) as file, TiffStack.of(file) as stack:
            return len(stack)
    return 1


def with_pages(source: Source, progress: Progress) -> Source:
    """The same source with the pages of its stacks in their place, and labelled as those are."""
    tiffs = list(filter(is_tiff, source.names))
    if not tiffs:
        return source
    pages: dict[str, tuple[str, int]] = {}  # each one's file, and its index in that
    with closing(source.read(tiffs)) as contents:
        for done, (name, content) in enumerate(contents):
            progress(done, 0)
            if (count := count_pages(content, name)) > 1:
                pages |= {f"{name}#{index + 1}": (name, index) for index in range(count)}
    if not pages:
        return source
    stacks = {name: file for name, (file, _) in pages.items()}
    names = {*source.names, *stacks}.difference(stacks.values())
    return replace(
        source,
        names=tuple(sorted(names, key=natural_key)),
        read=partial(_read, source.read, pages),
        stored=tuple(labels.of_pages(stacks) for labels in source.stored),
        stacks=stacks,
    )


def _read(read: Reader, pages: Mapping[str, tuple[str, int]], names: Sequence[str]) -> Contents:
    wanted: dict[str, list[str]] = defaultdict(list)
    for name in names:
        wanted[pages[name][0] if name in pages else name].append(name)
    with closing(read(list(wanted))) as contents:
        for file, content in contents:
            if wanted[file] == [file]:
                yield file, content
            else:
                yield from _read_stack(content, {name: pages[name][1] for name in wanted[file]})


def _read_stack(content: Content | Unreadable, indices: dict[str, int]) -> Contents:
    """Each page as the bytes of a file of its own, so that nothing later knows of pages."""
    try:
        if not isinstance(content, Path | bytes):
            raise Unreadable("", getattr(content, "reason", "it is no file"))
        with reading(content, "") as file, TiffStack.of(file) as stack:
            for name in list(indices):
                yield name, _page(stack, indices.pop(name), name)
    except Unreadable as error:
        yield from ((name, Unreadable(name, error.reason)) for name in indices)


def _page(stack: TiffStack, index: int, name: str) -> bytes | Unreadable:
    try:
        with reading(b"", name):
            return stack.samples(index).encoded()
    except Unreadable as error:
        return error.detached()
