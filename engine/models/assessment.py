"""A recognizer's results on a split's test images, beside those of the paper's matcher."""

from dataclasses import dataclass

from engine.common import Progress, ignore_progress, rows_of
from engine.datasets import Dataset, Split
from engine.recognition import (
    PAPER_MATCHING,
    Evaluation,
    Recognizer,
    evaluate,
    fit_recognizer,
    recognised,
)


@dataclass(frozen=True)
class Assessment:
    matcher: str
    evaluation: Evaluation
    cosine_accuracy: float

    @property
    def headline(self) -> str:
        evaluation = self.evaluation
        low, high = evaluation.interval
        return (
            f"{evaluation.accuracy:.1f} % of {len(evaluation.labels):,} test images with "
            f"{self.matcher} (95 % interval {low:.1f} to {high:.1f})"
        )

    @property
    def details(self) -> list[str]:
        figures = {
            "The paper's cosine matcher": self.cosine_accuracy,
            "Equal error rate": self.evaluation.eer,
        }
        if rates := self.evaluation.open_set:
            figures["Strangers given a name"] = rates.false_accept
            figures["Known ones called unknown"] = rates.false_reject
        return [f"{name}: {value:.1f} %" for name, value in figures.items() if value is not None]


def assess(
    recognizer: Recognizer, dataset: Dataset, split: Split, progress: Progress = ignore_progress
) -> Assessment:
    images = rows_of(dataset.images, split.test)
    labels = [dataset.labels[index] for index in split.test]
    conditions = [dataset.conditions[index] for index in split.test]
    evaluation = evaluate(recognizer, images, labels, conditions, progress)
    if recognizer.options == PAPER_MATCHING:
        return Assessment(recognizer.matcher, evaluation, evaluation.accuracy)
    space, gallery = recognizer.space, recognizer.gallery
    cosine = fit_recognizer(
        space.basis, space.representation, gallery, PAPER_MATCHING, progress, is_kept=False
    )
    correct = recognised(cosine, images, labels, progress)
    return Assessment(recognizer.matcher, evaluation, 100 * float(correct.mean()))
