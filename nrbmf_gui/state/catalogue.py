"""Faces in the order in which they are listed, ready to be filtered at any size without a wait."""

from collections.abc import Sequence

import numpy as np

from engine.common import Array, folded
from engine.datasets import Dataset, Labelled

_FEW = 3


class Catalogue(Labelled):
    """Its arrays have an entry for each image."""

    def __init__(
        self,
        names: Sequence[str],
        labels: Sequence[str],
        train: Array,
        test: Array,
        dataset: Dataset | None,
    ) -> None:
        self._names, self.labels = names, labels
        self._owners = self.person_indices  # worked out here, on the loading thread
        self.roles = np.full(len(names), "unused")
        self.roles[train], self.roles[test] = "train", "test"
        subjects = (dataset and dataset.subject(name) for name in names)
        self.in_doubt = np.array([bool(subject and subject.doubt) for subject in subjects])
        corrected = dataset.corrected if dataset else ()
        self._is_corrected = np.array([name in corrected for name in names])
        self._searched = [folded(self.description(index)) for index in range(len(names))]

    def description(self, index: int) -> str:
        return f"{self.labels[index]}: {self._names[index]}"

    def listed(self, subset: str, wanted: str) -> tuple[Array, Array]:
        """The images that pass the filters, by person, and the number of each one's group."""
        passes = np.ones(len(self.roles), bool)
        if subset == "doubtful":
            passes = self.in_doubt | self._is_corrected
        elif subset in ("train", "test"):
            passes = self.roles == subset
        if wanted := folded(wanted.strip()):
            passes &= np.array([wanted in text for text in self._searched])
        images = np.flatnonzero(passes)
        images = images[np.argsort(self._owners[images], kind="stable")]
        _, firsts, groups = np.unique(self._owners[images], return_index=True, return_inverse=True)
        kept = np.arange(len(images)) - firsts[groups] < (_FEW if subset == "few" else np.inf)
        return images[kept], groups[kept]
