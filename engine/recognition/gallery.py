"""The faces that probes are compared with."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.common import Array, InputError, natural_key


@dataclass(frozen=True, eq=False, repr=False)
class Gallery:
    """uint8 images (n, h, w, 3), each with a name and a label; "" is no label."""

    images: Array
    labels: Sequence[str]
    names: Sequence[str]

    def __post_init__(self) -> None:
        require_images(self.images)
        for field in ("labels", "names"):
            texts = tuple(map(str, getattr(self, field)))
            if len(texts) != len(self.images):
                raise InputError(
                    f"There are {len(texts)} {field} for {len(self.images)} images; give one each."
                )
            object.__setattr__(self, field, texts)

    @property
    def size(self) -> tuple[int, int]:
        return self.images.shape[1], self.images.shape[2]

    @cached_property
    def people(self) -> tuple[str, ...]:
        return tuple(sorted(set(self.labels) - {""}, key=natural_key))

    @cached_property
    def person_indices(self) -> Array:
        """Each image's place in ``people``, or -1 if it has no label."""
        places = {person: place for place, person in enumerate(self.people)}
        return np.array([places.get(label, -1) for label in self.labels], np.intp)

    def labelled(self) -> "Gallery":
        kept = np.flatnonzero(self.person_indices >= 0).tolist()
        if len(kept) == len(self.images):
            return self
        return Gallery(
            self.images[kept], [self.labels[i] for i in kept], [self.names[i] for i in kept]
        )


def require_images(images: Array, size: tuple[int, int] | None = None) -> None:
    """Refuse anything but uint8 (n, height, width, 3), of the given size if there is one."""
    is_array = isinstance(images, np.ndarray)
    is_stack = is_array and images.dtype == np.uint8 and images.ndim == 4 and images.shape[3] == 3
    if not is_stack or size not in (None, images.shape[1:3]):
        height, width = size or ("height", "width")
        found = f"{images.dtype} of shape {images.shape}" if is_array else type(images).__name__
        raise InputError(f"Images must be uint8 of shape (n, {height}, {width}, 3), not {found}.")
