"""A floor under the combined matcher's impostor scores, for galleries of few people.

A few people cannot show what strangers will reach. A stranger's score is the best of many chance
scores, so it is modelled by Gumbel's law. Where a person's own images agree closely, so will a
look-alike's, and the law is stretched.
"""

import numpy as np

from engine.common import Array

FEW_PEOPLE = 10  # a gallery with fewer gets the floor
_QUANTILES = 1000  # the floor is given at the probabilities 1/1000 to 999/1000

# Fitted to galleries of 2 to 10 people with 1 to 6 images each, from five sets.
_GUMBEL_LOCATION = 3.4  # for very many people
_LOCATION_DROP = 4  # over the number of people, is taken from that
_GUMBEL_SCALE = 0.65
_USUAL_GENUINE_SCORE = 11.5  # above it, the law is stretched by the square of the ratio
_MISSING_PERSON_GAIN = 2  # over the number of people, as an impostor met one fewer than a stranger


def floored_impostor_scores(scores: Array, people: int, genuine_score: float) -> Array:
    """(999,): at each quantile, the greater of the observed ``scores`` and Gumbel's law.

    ``genuine_score`` is the median score of a gallery image for its own person, without itself.
    """
    probabilities = np.arange(1, _QUANTILES) / _QUANTILES
    location = _GUMBEL_LOCATION - _LOCATION_DROP / people
    gumbel = location - _GUMBEL_SCALE * np.log(-np.log(probabilities))
    stretch = max(1, genuine_score / _USUAL_GENUINE_SCORE) ** 2
    observed = np.quantile(scores, probabilities) + _MISSING_PERSON_GAIN / people
    return np.maximum(observed, gumbel * stretch)
