"""The matchers that the window, the command line and the comparison all offer."""

from typing import NamedTuple

from engine.recognition.matchers.base import Matcher
from engine.recognition.matchers.cosine import Cosine
from engine.recognition.matchers.discriminant import Discriminant
from engine.recognition.matchers.robust import Robust


class MatcherEntry(NamedTuple):
    kind: type[Matcher]
    summary: str


MATCHERS = {
    "cosine": MatcherEntry(Cosine, "The paper's matcher: the cosine between two encodings."),
    "discriminant": MatcherEntry(
        Discriminant, "Learns how one person's pictures vary, and compares what is left."
    ),
    "robust": MatcherEntry(
        Robust, "Sets aside the band that sunglasses or a scarf hide, and allows for hard light."
    ),
}
