"""Printing for people, for programs, and progress for terminals."""

import ctypes
import io
import json
import os
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from contextvars import ContextVar
from typing import TYPE_CHECKING, TextIO

from engine.common import Progress, ignore_progress, plain

if TYPE_CHECKING:
    from engine.images import Unreadable

_json_stream: ContextVar[TextIO] = ContextVar("json_stream")


def complain(kind: str, message: str) -> None:
    print(f"nrbmf: {kind}: {plain(message)}", file=sys.stderr)


@contextmanager
def warnings_as_lines() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: complain("warning", str(message))
        yield


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2, allow_nan=False), file=_json_stream.get(sys.stdout))


@contextmanager
def only_json_on_stdout() -> Iterator[None]:
    """What anything else prints, such as a user's method or its child, goes to standard error."""
    token = _json_stream.set(held := io.StringIO())
    try:
        with _descriptor_on_stderr(), redirect_stdout(sys.stderr):
            yield
    finally:
        _json_stream.reset(token)
        print(held.getvalue(), end="")


@contextmanager
def _descriptor_on_stderr() -> Iterator[None]:
    """Child processes and compiled code write to descriptor 1, whatever ``sys.stdout`` is."""
    sys.stdout.flush()
    kept = os.dup(1)
    with suppress(OSError):  # there is no standard error
        os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)


def print_facts(facts: Iterable[tuple[str, str]]) -> None:
    for name, value in facts:
        print(f"{name:<12}{plain(value)}")


@contextmanager
def progress_bar(title: str) -> Iterator[Progress]:
    """A bar on a terminal's standard error, and nothing anywhere else."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield ignore_progress
        return
    from tqdm import tqdm

    tqdm.monitor_interval = 0  # its watchdog thread would outlive the command
    with tqdm(desc=title, leave=False, unit="") as bar:

        def progress(done: int, total: int) -> None:
            bar.total = total or None
            bar.update(done - bar.n)

        yield progress


def report_unreadable(errors: Sequence["Unreadable"], named: Sequence[str], some_read: bool) -> int:
    """Gives the exit status. As in a dataset, a stray file in a folder is only skipped."""
    is_fault = not some_read or any(error.name in named for error in errors)
    for error in errors:
        complain("error" if is_fault else "warning", str(error))
    return 2 if is_fault else 0
