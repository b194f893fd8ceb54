"""The entry point: parse, run, and turn every expected failure into one line."""

import argparse
import gc
import importlib
import os
import re
import signal
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from errno import EINVAL
from typing import NoReturn

from engine.cli.output import complain, only_json_on_stdout
from engine.common import RELEASE, InputError, cause, prepare_streams, require_spared, writing_to

COMMANDS = (  # each is a module here, whose docstring is its help
    *("inspect", "evaluate", "fit", "recognize", "restore", "cluster", "picture", "rank"),
    *("compare", "reproduce", "runs", "export", "examples", "cache"),
)
_OUTPUTS = ("output", "csv", "export")
_ALLOCATIONS_A_COLLECTION = 200_000


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def build_parser(names: Sequence[str] = COMMANDS) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="nrbmf",
        description="Non-negative reduced biquaternion matrix factorization of colour images.",
    )
    parser.add_argument("--version", action="version", version=f"nrbmf {RELEASE}")
    commands = parser.add_subparsers(title="commands", dest="command", required=True)
    for name in names:
        module = importlib.import_module(f"engine.cli.{name}")
        # Without abbreviations, a new option cannot break a command that works today.
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        command.add_argument("--json", action="store_true", help="print JSON")
        command.set_defaults(run=module.run)
        module.add_arguments(command)
    return parser


def run_and_exit() -> NoReturn:
    """The process's own entry. Collecting the compiler's objects would only delay its end."""
    gc.set_threshold(_ALLOCATIONS_A_COLLECTION)
    status = main()
    gc.freeze()
    sys.exit(status)


def _run(arguments: argparse.Namespace) -> int | None:
    """Any file that an argument names is an input, unless that argument is one of ``_OUTPUTS``.

    Inputs are not listed, since one that a new command forgot to list could be written over.
    """
    words: dict[bool, list[str]] = {True: [], False: []}
    for name in vars(arguments).keys() - {"command", "name"}:
        words[name in _OUTPUTS] += _texts_in(getattr(arguments, name))
    # Such as csv:FILE#COLUMN, factors:FILE, and FILE.py:NAME among other methods.
    parts = (part for word in words[False] for part in re.split(r"^\w\w+:|[,#]|:\w+$", word))
    with writing_to(words[True]), only_json_on_stdout() if arguments.json else nullcontext():
        require_spared([*words[False], *filter(None, parts)])
        return arguments.run(arguments)


def _texts_in(value: object) -> list[str]:
    if isinstance(value, list | tuple):
        return [text for item in value for text in _texts_in(item)]
    return [text] if isinstance(text := getattr(value, "source", value), str) else []


def main(argv: Sequence[str] | None = None) -> int:
    prepare_streams()
    on_terminate = signal.signal(signal.SIGTERM, signal.default_int_handler)
    remedy = "smaller pictures, or fewer at a time"
    try:
        try:
            words = sys.argv[1:] if argv is None else argv
            named = [word for word in words[:1] if word in COMMANDS]  # only that one is imported
            arguments = build_parser(named or COMMANDS).parse_args(words)
            remedy = "a smaller --size or fewer images" if "size" in arguments else remedy
            status = _run(arguments)
        finally:
            sys.stdout.flush()
    except InputError as error:
        complain("error", str(error))
        return 2
    except MemoryError:
        complain("error", f"Out of memory; use {remedy}.")
        return 2
    except KeyboardInterrupt:
        complain("stopped", "interrupted.")
        return 130
    except OSError as error:
        # Or what is left in the buffer would fail again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        is_windows_pipe = sys.platform == "win32" and (error.errno, error.filename) == (
            EINVAL,
            None,
        )
        if isinstance(error, BrokenPipeError) or is_windows_pipe:  # as with `| head`
            return 141
        complain("error", f"Cannot write {error.filename or 'the output'}: {cause(error)}.")
        return 2
    finally:
        signal.signal(signal.SIGTERM, on_terminate)
    return status or 0
