"""The matchers that the window, the command line and the comparison all offer."""

from typing import NamedTuple

from engine.recognition.matchers.base import Matcher
from engine.recognition.matchers.combined import Combined
from engine.recognition.matchers.cosine import Cosine
from engine.recognition.matchers.discriminant import Discriminant
from engine.recognition.matchers.robust import Robust


class MatcherEntry(NamedTuple):
    kind: type[Matcher]
    summary: str
    fewest_people: int = 10  # in a gallery, for the threshold to hold its false-accept rate
    takes_grey: bool = False  # whether it can match grey probes with a colour gallery


MATCHERS = {
    "cosine": MatcherEntry(Cosine, "The paper's matcher: the cosine between two encodings."),
    "discriminant": MatcherEntry(
        Discriminant, "Learns how one person's pictures vary, and compares what is left."
    ),
    "robust": MatcherEntry(
        Robust, "Sets aside the band that sunglasses or a scarf hide, and allows for hard light."
    ),
    "combined": MatcherEntry(
        Combined,
        "Every region votes, and the whole face: for any probe, covered, grey or plain.",
        fewest_people=5,
        takes_grey=True,
    ),
}
