"""A function applied to each of a source's images, on every core."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing

from engine.common import Progress, in_parallel
from engine.datasets.sources.source import Source
from engine.images import Content, Photo, Unreadable

_MAX_THREADS = 8
_BATCH_IMAGES = 8  # handing images over singly costs a tenth of the time of decoding them
_BATCH_BYTES = 2**21  # of file contents, at which a batch is closed; bounds the memory

_Batch = list[tuple[str, Content | Unreadable]]


def for_each_photo(
    source: Source, names: Sequence[str], use: Callable[[Photo], object], progress: Progress
) -> dict[str, Unreadable]:
    """Call ``use`` on pool threads for each image, and return those that it could not read."""
    failures: dict[str, Unreadable] = {}
    tried: list[str] = []

    def work(batch: _Batch, check: Progress) -> None:
        for name, content in batch:
            check(0, 0)
            try:
                use(Photo(content, name))
            except Unreadable as error:
                failures[name] = error.detached()
            tried.append(name)

    def report(*_: int) -> None:
        progress(len(tried), len(names))

    # An array's images are too quickly done for threads to do more than hinder each other.
    threads = 1 if source.layouts else _MAX_THREADS
    batch_size = min(_BATCH_IMAGES, math.ceil(len(names) / threads))
    with closing(source.read(names)) as contents:
        list(in_parallel(work, _batches(contents, batch_size), report, threads))
    report()
    return failures


def _batches(
    contents: Iterator[tuple[str, Content | Unreadable]], batch_size: int
) -> Iterator[_Batch]:
    batch: _Batch = []
    batch_bytes = 0
    for name, content in contents:
        batch.append((name, content))
        batch_bytes += len(content) if isinstance(content, bytes) else 0
        if len(batch) == batch_size or batch_bytes > _BATCH_BYTES:
            yield batch
            batch = []
            batch_bytes = 0
    if batch:
        yield batch
