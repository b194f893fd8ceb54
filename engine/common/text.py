"""Ordering and comparing names, and mentioning them in messages."""

import re
import unicodedata
from collections.abc import Sequence

_DIGITS = re.compile(r"([0-9]{1,100})")


def natural_key(name: str) -> tuple[list[str | int], str]:
    """A sort key under which s2 comes before s10, and a folder's files stay together."""
    pieces = _DIGITS.split(name.casefold().replace("/", "\0"))
    return [int(piece) if place % 2 else piece for place, piece in enumerate(pieces)], name


def folded(text: str) -> str:
    """``text`` without the differences of letter case, letter width and how accents are stored."""
    return unicodedata.normalize("NFKC", text).casefold()


def printable(name: str) -> str:
    """``name`` with any bytes that the locale could not decode read as UTF-8, or spelled out."""
    try:
        return name.encode(errors="surrogateescape").decode(errors="backslashreplace")
    except UnicodeEncodeError:
        return name.encode(errors="backslashreplace").decode()


def counted(number: int, noun: str) -> str:
    """Such as "1 image" or "3 people"."""
    plural = "people" if noun == "person" else f"{noun}s"
    return f"{number:,} {noun if number == 1 else plural}"


def some(items: Sequence[str], shown: int = 3) -> str:
    """The first few items, and how many more there are."""
    listed = ", ".join(items[:shown])
    return listed if len(items) <= shown else f"{listed} and {len(items) - shown:,} more"


def cause(error: BaseException) -> str:
    """What a library's exception says, on one line."""
    said = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return " ".join(said.split()).rstrip(".")
