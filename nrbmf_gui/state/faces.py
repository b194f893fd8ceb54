"""The faces that a run is made from."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from engine.common import Array, composed, row_batches
from engine.datasets import PICTURE, Dataset, Split, Words
from engine.models import Model
from nrbmf_gui.state.catalogue import Catalogue


@dataclass(frozen=True, eq=False)
class Faces:
    """A dataset under one split or, with ``source`` None, the training faces in a model file."""

    title: str
    images: Array
    names: Sequence[str]
    labels: Sequence[str]
    train: Array
    test: Array
    missing: Array | None
    words: Words
    source: tuple[Dataset, Split] | None = None
    catalogue: Catalogue = field(init=False)
    floors: dict[str, Array] = field(default_factory=dict)  # by representation, once computed
    norms: dict[str, float] = field(default_factory=dict)  # ‖X‖, likewise

    def __post_init__(self) -> None:
        catalogue = Catalogue(self.names, self.labels, self.train, self.test, self.dataset)
        object.__setattr__(self, "catalogue", catalogue)

    @classmethod
    def of_dataset(cls, dataset: Dataset, split: Split) -> "Faces":
        contents = dataset.images, dataset.names, dataset.labels
        return cls(
            dataset.title,
            *contents,
            split.train,
            split.test,
            dataset.missing,
            dataset.words,
            (dataset, split),
        )

    @classmethod
    def of_model(cls, model: Model, known: "Faces | None" = None) -> "Faces":
        if known is not None and known.trained(model):
            return known
        training, everyone = model.training, np.arange(len(model.training.names))
        contents = training.images, training.names, training.labels
        return cls(model.title, *contents, everyone, everyone[:0], training.missing, model.words)

    @property
    def dataset(self) -> Dataset | None:
        return self.source[0] if self.source else None

    @property
    def content(self) -> str:
        return self.words.content

    @property
    def is_picture(self) -> bool:
        """Whether it is one picture, whose columns play the images."""
        return self.content == PICTURE

    @property
    def size(self) -> tuple[int, int]:
        return self.images.shape[1], self.images.shape[2]

    def trained(self, model: Model) -> bool:
        """Whether these are the very training images of a model."""
        if (self.missing is None) != (model.training.missing is None):
            return False
        labels = [self.labels[index] for index in self.train]
        images = model.training.images
        return labels == [*map(composed, model.training.labels)] and all(
            np.array_equal(self.images[self.train[part]], images[part])
            for part in row_batches(images)
        )
