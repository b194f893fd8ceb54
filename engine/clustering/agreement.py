"""How well clusters agree with the labels, by the two usual measures."""

from typing import NamedTuple

from engine.common import Array


class Agreement(NamedTuple):
    nmi: float  # the mutual information over the mean of the two entropies: 0 to 1
    accuracy: float  # percent, once clusters and classes are matched one to one

    def __str__(self) -> str:
        return f"NMI {self.nmi:.3f}, matched accuracy {self.accuracy:.1f} %"


def agreement_of(numbers: Array, classes: Array) -> Agreement | None:
    """Over the images that have a class, which -1 is not. None if no image has."""
    is_labelled = classes >= 0
    if not is_labelled.any():
        return None
    from scipy.optimize import linear_sum_assignment
    from sklearn.metrics.cluster import contingency_matrix, normalized_mutual_info_score

    pair = classes[is_labelled], numbers[is_labelled]
    counts = contingency_matrix(*pair)
    matched = counts[linear_sum_assignment(counts, maximize=True)].sum()
    return Agreement(
        float(normalized_mutual_info_score(*pair)), float(100 * matched / counts.sum())
    )
