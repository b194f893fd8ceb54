"""The matchers that the window, the command line and the comparison all offer."""

from dataclasses import dataclass

from engine.common import InputError
from engine.recognition.matchers.base import Matcher
from engine.recognition.matchers.cosine import Cosine
from engine.recognition.matchers.discriminant import Discriminant
from engine.recognition.matchers.robust import Robust


@dataclass(frozen=True)
class MatcherEntry:
    name: str
    title: str
    summary: str
    kind: type[Matcher]


_ALL = (
    MatcherEntry(
        "cosine", "Cosine", "The paper's matcher: the cosine between two encodings.", Cosine
    ),
    MatcherEntry(
        "discriminant",
        "Discriminant",
        "Learns how one person's pictures vary, and compares what is left.",
        Discriminant,
    ),
    MatcherEntry(
        "robust",
        "Robust",
        "Sets aside the band that sunglasses or a scarf hide, and allows for hard light.",
        Robust,
    ),
)
MATCHERS = {entry.name: entry for entry in _ALL}
DEFAULT_MATCHER = "discriminant"


def matcher_named(name: str) -> MatcherEntry:
    if name not in MATCHERS:
        raise InputError(f"There is no matcher {name!r}; choose from {', '.join(MATCHERS)}.")
    return MATCHERS[name]
