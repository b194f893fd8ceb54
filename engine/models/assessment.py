"""A model's three accuracies on a split's test images, which have the same names everywhere.

By the encodings   the paper's cosine, which says how good the factorization is. It comes first.
With the matcher   how well the model can name people.
By the regions     how much of that the matcher gets with no basis at all, if it has regions.
"""

from dataclasses import dataclass

import numpy as np

from engine.common import Array, Progress, ignore_progress, stage
from engine.datasets import Dataset, Split
from engine.models.model import Model
from engine.recognition import (
    MATCHERS,
    PAPER_MATCHING,
    Evaluation,
    FaceSpace,
    Gallery,
    Recognizer,
    evaluate,
    evaluate_with_regions,
    fit_recognizer,
    wilson_interval,
)

BY_ENCODINGS, BY_REGIONS = "by the encodings", "by the regions alone"


def with_matcher(matcher: str) -> str:
    return f"with the matcher {matcher}"


@dataclass(frozen=True)
class Assessment:
    by_encodings: Evaluation
    matcher: str
    evaluation: Evaluation  # with that matcher
    regions_accuracy: float | None

    @property
    def has_other_matcher(self) -> bool:
        """Whether the ``evaluation`` is not just that by the encodings."""
        return self.matcher != PAPER_MATCHING.matcher or self.evaluation.open_set is not None

    @property
    def figures(self) -> dict[str, float | None]:
        return {
            "cosine_accuracy": self.by_encodings.accuracy,
            "accuracy": self.evaluation.accuracy,
            "regions_accuracy": self.regions_accuracy,
        }

    @property
    def matcher_lines(self) -> list[str]:
        """What stands beside the ``encodings_line``."""
        lines = [f"{self.evaluation.accuracy:.1f} % {with_matcher(self.matcher)}"]
        if self.regions_accuracy is not None:
            lines.append(f"{self.regions_accuracy:.1f} % {BY_REGIONS}, which use no basis")
        return lines

    @property
    def details(self) -> list[str]:
        """Of the matcher."""
        low, high = self.evaluation.interval
        eer = _percentages({"Equal error rate": self.evaluation.eer})
        return [f"95 % interval: {low:.1f} to {high:.1f}", *eer, *self.open_set_lines]

    @property
    def open_set_lines(self) -> list[str]:
        if (rates := self.evaluation.open_set) is None:
            return []
        return _percentages(
            {
                "Strangers given a name": rates.false_accept,
                "Known ones called unknown": rates.false_reject,
            }
        )


def _percentages(figures: dict[str, float | None]) -> list[str]:
    return [f"{name}: {value:.1f} %" for name, value in figures.items() if value is not None]


def encodings_line(correct: Array) -> str:
    """The factorization's own accuracy, from whether each test image was named rightly."""
    low, high = wilson_interval(int(correct.sum()), len(correct))
    return (
        f"{100 * correct.mean():.1f} % of {len(correct):,} test images {BY_ENCODINGS} "
        f"(the paper's cosine; 95 % interval {low:.1f} to {high:.1f})"
    )


def encodings_recognizer(model: Model, progress: Progress = ignore_progress) -> Recognizer:
    """The paper's matcher, which has nothing to learn and so is ready at once."""
    if model.recognizer is not None and model.recognizer.options == PAPER_MATCHING:
        return model.recognizer
    basis, form = model.factorization.basis, model.representation
    return fit_recognizer(basis, form, model.gallery, PAPER_MATCHING, progress, is_kept=False)


def encodings_in(recognizer: Recognizer) -> Array:
    """All that an ``encodings_recognizer`` has worked out."""
    return recognizer.fitted.state()["encodings"]


def with_encodings(model: Model, encodings: Array) -> Recognizer:
    """Undo ``encodings_in``."""
    if model.recognizer is not None and model.recognizer.options == PAPER_MATCHING:
        return model.recognizer
    space = FaceSpace(model.factorization.basis, model.representation, model.gallery.size)
    if encodings.shape != (len(model.gallery.names), space.features):
        raise ValueError("its encodings are of other images")
    state = {"encodings": encodings, "impostors": np.empty(0)}
    kind = MATCHERS[PAPER_MATCHING.matcher].kind
    fitted = kind.restore(space, model.gallery, lambda name, *_: state[name])
    return Recognizer(space, model.gallery, PAPER_MATCHING, fitted)


def assess(
    model: Model,
    dataset: Dataset,
    split: Split,
    progress: Progress = ignore_progress,
    by_encodings: Recognizer | None = None,
) -> Assessment:
    """Of a ``matched`` model. Its ``encodings_recognizer`` is made if it is not given."""
    recognizer, probes = model.require_recognizer(), Gallery.probes_of(dataset, split)
    images, labels = probes.images, probes.labels
    conditions = [dataset.conditions[index] for index in split.test]
    evaluation, regions_accuracy = evaluate_with_regions(
        recognizer, images, labels, conditions, stage(progress, 0, 0.75)
    )
    if recognizer.options == PAPER_MATCHING:
        return Assessment(evaluation, recognizer.matcher, evaluation, None)

    by_encodings = by_encodings or encodings_recognizer(model, stage(progress, 0.75, 0.85))
    own = evaluate(by_encodings, images, labels, conditions, stage(progress, 0.85, 1))
    return Assessment(own, recognizer.matcher, evaluation, regions_accuracy)
