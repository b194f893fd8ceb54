"""The options of matching: the matchers on offer, and the false-accept rate of a threshold."""

from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

from engine.common import InputError, OneOf, Options, option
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
    has_regions: bool = False  # which vote without the basis


MATCHERS = {
    "cosine": MatcherEntry(Cosine, "The paper's matcher: the cosine between two encodings."),
    "discriminant": MatcherEntry(
        Discriminant, "Learns how the images of one label vary, and compares what is left."
    ),
    "robust": MatcherEntry(
        Robust, "Sets aside the band that sunglasses or a scarf hide, and allows for hard light."
    ),
    "combined": MatcherEntry(
        Combined,
        "Every region votes, and the whole image: for any probe, covered, grey or plain.",
        fewest_people=5,
        takes_grey=True,
        has_regions=True,
    ),
}


def _checked_rate(rate: Any) -> float:
    if not isinstance(rate, Real) or not 0 < float(rate) < 1:
        raise InputError(
            f"The false-accept rate must lie between 0 and 1, such as 0.05, not {rate!r}."
        )
    return float(rate)


@dataclass(frozen=True)
class MatchOptions(Options):
    matcher: str = option("combined", OneOf("matcher", MATCHERS), "how to score", remembered=True)
    false_accept: float | None = option(
        None,
        _checked_rate,
        "answer unknown, naming about this fraction of strangers (such as 0.05)",
        "RATE",
        read=float,
    )

    def require_people(self, count: int) -> None:
        """Refuse a false-accept rate for a gallery in which nobody can play a stranger."""
        if self.false_accept is not None and count < 2:
            raise InputError(
                "A false-accept rate cannot be calibrated on one class; add one or turn it off."
            )


PAPER_MATCHING = MatchOptions("cosine")
