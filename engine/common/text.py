"""Ordering and comparing names, and mentioning them in messages."""

import io
import os
import re
import sys
import unicodedata
from collections.abc import Sequence

_DIGITS = re.compile(r"([0-9]{1,100})")
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def natural_key(name: str) -> str:
    """A sort key under which s2 comes before s10, and a folder's files stay together.

    It is one string, as those sort quickly, and no other thread runs during a sort.
    """
    spelled = _DIGITS.sub(_by_length, name.casefold().replace("/", "\2"))
    return f"{spelled}\0{name}"


def _by_length(number: re.Match[str]) -> str:
    digits = number[0].lstrip("0")
    return f"\1{chr(len(digits))}{digits}"


def folded(text: str) -> str:
    """``text`` without the differences of letter case, letter width and how accents are stored."""
    return unicodedata.normalize("NFKC", text).casefold()


def composed(text: str) -> str:
    """``text`` with its accents stored as a keyboard types them, and not as macOS may."""
    return unicodedata.normalize("NFC", text)


def plain(text: str) -> str:
    """``text`` on one line, with nothing left in it that a terminal or a spreadsheet would obey."""
    return _CONTROL_CHARACTERS.sub(lambda found: repr(found[0])[1:-1], text)


def printable(name: str) -> str:
    """``name`` with any bytes that the locale could not decode read as UTF-8, or spelled out."""
    try:
        return name.encode(errors="surrogateescape").decode(errors="backslashreplace")
    except UnicodeEncodeError:
        return name.encode(errors="backslashreplace").decode()


def counted(number: int, noun: str) -> str:
    """Such as "1 image" or "3 people"."""
    return f"{number:,} {noun if number == 1 else plural(noun)}"


def plural(noun: str) -> str:
    return {"person": "people", "class": "classes"}.get(noun, f"{noun}s")


def some(items: Sequence[str], shown: int = 3) -> str:
    """The first few items, and how many more there are."""
    listed = ", ".join(items[:shown])
    return listed if len(items) <= shown else f"{listed} and {len(items) - shown:,} more"


def one_line(text: str) -> str:
    """``text`` with line breaks, control characters and undecodable bytes spelled out."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in printable(text))


def prepare_streams() -> None:
    """So that printing never fails, whatever the text, and in a window that has no streams.

    Windows gives a file or a pipe a code page of 256 letters, so there they get UTF-8.
    """
    for name in ("stdout", "stderr"):
        if (stream := getattr(sys, name)) is None:
            setattr(sys, name, stream := open(os.devnull, "w"))  # noqa: PTH123, SIM115
        if isinstance(stream, io.TextIOWrapper):
            is_narrow = sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ
            stream.reconfigure(encoding="utf-8" if is_narrow else None, errors="backslashreplace")
