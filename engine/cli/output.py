"""Printing for people, for programs, and progress for terminals."""

import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

from engine.common import Progress, plain

tqdm.monitor_interval = 0  # its watchdog thread would outlive the command


def complain(kind: str, message: str) -> None:
    print(f"nrbmf: {kind}: {plain(message)}", file=sys.stderr)


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def print_facts(facts: Iterable[tuple[str, str]]) -> None:
    for name, value in facts:
        print(f"{name:<12}{plain(value)}")


@contextmanager
def progress_bar(title: str) -> Iterator[Progress]:
    """A bar on a terminal's standard error, and nothing anywhere else."""
    with tqdm(desc=title, leave=False, disable=None, unit="") as bar:

        def progress(done: int, total: int) -> None:
            bar.total = total or None
            bar.update(done - bar.n)

        yield progress
