"""The options of matching: which matcher, and the false-accept rate of its threshold."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

from engine.common import InputError, OneOf, Options, option
from engine.recognition.matchers.registry import MATCHERS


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
                "A false-accept rate cannot be calibrated on one person; add one or turn it off."
            )


PAPER_MATCHING = MatchOptions("cosine")
