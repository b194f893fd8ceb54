"""Everything that a run leaves behind: enough to show it and to recognise with the dataset gone."""

import os
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from engine.common import Array, InputError, Progress, ignore_progress
from engine.datasets import Dataset, DatasetOptions, Split
from engine.factorization import Factorization
from engine.images import Preprocessing
from engine.recognition import DEFAULT_MATCHER, Gallery, Match, Recognizer, fit_recognizer

Probe = str | os.PathLike[str] | Array
"""An image file, or uint8 pixels (height, width, 3) of any size."""


@dataclass(frozen=True)
class Provenance:
    """Where the training images came from, and what it takes to repeat the run."""

    title: str
    synthetic: bool
    dataset: DatasetOptions
    split_spec: str
    split_seed: int
    same_conditions: bool
    earlier: tuple[tuple[int, int], ...] = ()  # (rank, iterations) of the solves it started from


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    factorization: Factorization
    representation: str
    training: Gallery  # in the order of H's columns
    recognizer: Recognizer | None
    preprocessing: Preprocessing
    provenance: Provenance

    def prepare(self, probes: Probe | Iterable[Probe]) -> Array:
        """One probe or several, given the gallery's preprocessing: uint8 (n, h, w, 3)."""
        if isinstance(probes, str | os.PathLike) or getattr(probes, "ndim", 4) != 4:
            probes = [probes]  # type: ignore[list-item]
        images = [
            self.preprocessing.read(probe)
            if isinstance(probe, str | os.PathLike)
            else self.preprocessing.apply(np.asarray(probe))
            for probe in probes
        ]
        return np.array(images, np.uint8).reshape(-1, *self.preprocessing.size, 3)

    def recognize(self, probes: Probe | Iterable[Probe], top: int = 5) -> list[Match]:
        """A match with ``top`` candidates for each probe."""
        if self.recognizer is None:
            remedy = "choose a matcher" if self.training.people else "fit it on labelled images"
            raise InputError(f"This model has no recognizer; {remedy}.")
        return self.recognizer.recognize(self.prepare(probes), top)


def build_model(
    dataset: Dataset,
    split: Split,
    factorization: Factorization,
    representation: str,
    *,
    matcher: str | None = DEFAULT_MATCHER,
    false_accept: float | None = None,
    earlier: tuple[tuple[int, int], ...] = (),
    progress: Progress = ignore_progress,
) -> Model:
    """The model of a factorization of the split's training images.

    It has no recognizer if ``matcher`` is None, or if no training image has a label.
    """
    height, width = dataset.preprocessing.size
    pixels, count = factorization.W.shape[1], factorization.H.shape[2]
    if (pixels, count) != (height * width, len(split.train)):
        raise InputError(
            f"The factorization is of {count:,} images of {pixels:,} pixels, but the split trains "
            f"on {len(split.train):,} of {height * width:,}; solve again."
        )
    training = Gallery(
        dataset.images[split.train],
        [dataset.labels[index] for index in split.train],
        [dataset.names[index] for index in split.train],
    )
    recognizer = None
    if matcher is not None and training.people:
        recognizer = fit_recognizer(
            factorization.basis,
            representation,
            training,
            matcher,
            false_accept=false_accept,
            progress=progress,
        )
    provenance = Provenance(
        dataset.title,
        dataset.synthetic,
        dataset.options,
        split.spec,
        int(split.seed),
        bool(split.same_conditions),
        tuple((int(rank), int(iterations)) for rank, iterations in earlier),
    )
    return Model(
        factorization, representation, training, recognizer, dataset.preprocessing, provenance
    )
