"""The labelling that a source's variables, axes or columns give, by name or by a best guess."""

from collections.abc import Sequence
from dataclasses import replace

from engine.common import Array, InputError, folded, some
from engine.datasets.labels.guessing import (
    close_call_warning,
    decided_by_pixels_warning,
    refutation_warnings,
    same_grouping,
    winner_by_pixels,
)
from engine.datasets.labels.label_consistency import label_consistency
from engine.datasets.labels.rules import Labelling, make_labelling
from engine.datasets.labels.scoring import Candidate, is_numeric
from engine.datasets.labels.vocabulary import (
    ATTRIBUTE_HEADING,
    DECISIVE,
    LABEL_HEADING,
    NEUTRAL_HEADING,
    PERSON_HEADING,
)
from engine.datasets.sources.source import Record, StoredLabels

_MAX_RIVALS = 8  # labellings that are checked against the pixels; bounds the time
_KEYS_SHOWN = 8  # in a message
_SPECS_SHOWN = 4  # in a message


class StoredLabellings:
    """A labelling of the images ``names`` for each of some stored labels, best heading first.

    The label rule ``spec`` asks for the best one, and ``spec + separator + key`` for a given one.
    """

    def __init__(
        self, spec: str, separator: str, stored: Sequence[StoredLabels], names: Sequence[str]
    ) -> None:
        self._spec = spec
        self._stored = sorted(stored, key=lambda each: -each.points)
        self.labellings = [
            _as_labelling(each, f"{spec}{separator}{each.key}", names) for each in self._stored
        ]

    def named(self, key: str) -> Labelling:
        """The one with this key, in any letter case."""
        for stored, labelling in zip(self._stored, self.labellings, strict=True):
            if folded(stored.key) == folded(key):
                return labelling
        keys = some([each.key for each in self._stored], _KEYS_SHOWN) or "none"
        raise InputError(f"No labels are stored as {key!r}; there are: {keys}.")

    def best(self, images: Array) -> Candidate | None:
        """The one that most likely names the people in uint8 images (N, h, w, 3), if any does.

        A heading counts unless the pixels support only a rival. Without one, they must decide.
        """
        usable = [
            (stored, labelling)
            for stored, labelling in zip(self._stored, self.labellings, strict=True)
            if stored.points > ATTRIBUTE_HEADING and labelling.people
        ]
        if not usable:
            return None
        first, chosen = usable[0]
        is_contested = first.points < PERSON_HEADING
        rivals = [
            labelling
            for stored, labelling in usable[1:]
            if (is_contested or stored.points == PERSON_HEADING)
            and not same_grouping(labelling, chosen)
        ][:_MAX_RIVALS]
        winner = winner_by_pixels([chosen, *rivals], images) if rivals or first.is_axis else chosen
        is_tied = any(
            stored.points == first.points and labelling in rivals for stored, labelling in usable
        )
        doubts = []
        if first.points < LABEL_HEADING:
            if winner is None:
                return None
            if others := [each for each in (chosen, *rivals) if not same_grouping(each, winner)]:
                doubts = [decided_by_pixels_warning(winner, others[0])]
            chosen = winner
        elif winner is None:
            if is_tied:
                doubts = [close_call_warning(chosen, rivals[0])]
        elif winner is not chosen:
            if is_tied:
                chosen = winner
            elif label_consistency(chosen.labels, images).supported:
                doubts = [close_call_warning(chosen, winner)]
            else:
                doubts = [decided_by_pixels_warning(winner, chosen)]
                chosen = winner
        if first.points >= DECISIVE and is_contested and is_numeric(chosen):
            doubts = doubts or list(refutation_warnings(chosen, images))
        points = min(first.points, NEUTRAL_HEADING) if first.is_beside else first.points
        chosen = replace(chosen, spec=self._spec, warnings=(*chosen.warnings, *doubts))
        return Candidate(chosen, points)

    @property
    def undecided_message(self) -> str:
        """What to tell the user when ``best`` gives None."""
        if not self.labellings:
            return "This dataset stores no labels; use another label rule, such as auto."
        choices = [f"--labels '{each.spec}' ({len(each.people):,})" for each in self.labellings]
        specs = some(choices, _SPECS_SHOWN)
        return f"Cannot tell which variable, axis or column holds the people; choose from {specs}."


def _as_labelling(stored: StoredLabels, spec: str, names: Sequence[str]) -> Labelling:
    warnings = stored.warnings
    if stored.is_beside:
        warnings += (f"The labels are from {stored.origin}, beside the dataset.",)
    records = [stored.records.get(name, Record()) for name in names]
    return make_labelling(spec, f"The labels in {stored.origin}", records, warnings)
