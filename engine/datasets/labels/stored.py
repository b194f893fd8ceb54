"""Choosing among the variables, axes and columns that a source stores."""

from collections.abc import Sequence
from dataclasses import replace

from engine.common import Array, InputError, folded, some
from engine.datasets.labels.guessing import (
    Candidate,
    agree,
    clear_winner,
    close_call,
    is_numeric,
    refutation,
    told_by_faces,
)
from engine.datasets.labels.kinship import kinship
from engine.datasets.labels.rules import Labelling, labelling
from engine.datasets.labels.vocabulary import NAMED, NEVER, STATED, SURE, UNNAMED
from engine.datasets.sources.source import Record, StoredLabels

_MOST_RIVALS = 8


class Stored:
    """``spec`` asks for the best of them, and with ``mark`` and a key for one in particular."""

    def __init__(
        self, spec: str, mark: str, stored: Sequence[StoredLabels], names: Sequence[str]
    ) -> None:
        self._spec, self._stored = spec, sorted(stored, key=lambda each: -each.points)
        self.offers = [
            labelling(
                f"{spec}{mark}{each.key}",
                f"The labels in {each.origin}",
                [each.records.get(name, Record()) for name in names],
                each.warnings
                + (f"The labels are from {each.origin}, beside the dataset.",) * each.is_beside,
            )
            for each in self._stored
        ]

    def named(self, key: str) -> Labelling:
        for each, offer in zip(self._stored, self.offers, strict=True):
            if folded(each.key) == folded(key):
                return offer
        keys = some([each.key for each in self._stored], _MOST_RIVALS) or "none"
        raise InputError(f"No labels are stored as {key!r}; there are: {keys}.")

    def best(self, images: Array) -> Candidate | None:
        """A heading counts unless the pixels back only another; without one, they must decide."""
        rows = [
            (each, offer)
            for each, offer in zip(self._stored, self.offers, strict=True)
            if each.points > NEVER and offer.people
        ]
        if not rows:
            return None
        first, chosen = rows[0]
        contested = first.points < SURE
        rivals = [
            offer
            for each, offer in rows[1:]
            if (contested or each.points == SURE) and not agree(offer, chosen)
        ]
        rivals, doubts = rivals[:_MOST_RIVALS], []
        winner = clear_winner([chosen, *rivals], images) if rivals or first.is_axis else chosen
        is_tied = any(each.points == first.points and offer in rivals for each, offer in rows)
        if first.points < NAMED:
            if winner is None:
                return None
            if others := [offer for offer in (chosen, *rivals) if not agree(offer, winner)]:
                doubts = [told_by_faces(winner, others[0])]
            chosen = winner
        elif (
            winner
            and winner is not chosen
            and (is_tied or not kinship(chosen.labels, images).backed)
        ):
            chosen, doubts = (
                winner,
                [] if is_tied else [told_by_faces(winner, chosen)],
            )
        elif winner is not chosen and (winner or is_tied):
            doubts = [close_call(chosen, winner or rivals[0])]
        if first.points >= STATED and contested and is_numeric(chosen):
            doubts = doubts or list(refutation(chosen, images))
        points = min(first.points, UNNAMED) if first.is_beside else first.points
        return Candidate(
            replace(chosen, spec=self._spec, warnings=(*chosen.warnings, *doubts)), points
        )

    @property
    def doubt(self) -> str:
        """For when none is best."""
        if not self.offers:
            return "This dataset stores no labels; use another label rule, such as auto."
        specs = some(
            [f"--labels '{offer.spec}' ({len(offer.people):,})" for offer in self.offers], 4
        )
        return f"Cannot tell which variable, axis or column holds the people; choose from {specs}."
