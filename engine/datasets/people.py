"""The people that a list of labels names."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from engine.common import Array, natural_key


class Labelled:
    """Mixed into a class with a label for each image; "" is no label."""

    labels: Sequence[str]

    @cached_property
    def people(self) -> tuple[str, ...]:
        return tuple(sorted(set(self.labels) - {""}, key=natural_key))

    @cached_property
    def person_indices(self) -> Array:
        """Each image's place in ``people``, or -1 if it has no label."""
        places = {person: place for place, person in enumerate(self.people)}
        return np.array([places.get(label, -1) for label in self.labels], np.intp)
