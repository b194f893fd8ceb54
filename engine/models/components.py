"""A basis made ready to explore: its pictures, and the ways to order them."""

from dataclasses import dataclass

import numpy as np
from PIL import Image

from engine.common import Array
from engine.datasets import PICTURE, as_planes
from engine.factorization import component_energies
from engine.models.model import Model
from engine.models.pictures import (
    added_pictures,
    centres,
    channel_pictures,
    colour_pictures,
    owner_map,
)

_BANDS = 8  # in which components count as side by side


@dataclass(frozen=True, eq=False)
class Components:
    """Pictures are uint8 (l, h, w, 3)."""

    colours: Array
    on_mean_face: Array
    channels: tuple[Array, ...]
    owners: Array  # (h, w): the component that adds most to each pixel
    owner_map: Array
    energies: Array  # shares, which sum to 1
    separations: Array  # the share of each one's variance that lies between people
    centres: Array

    @classmethod
    def of(cls, model: Model) -> "Components":
        result, training = model.factorization, model.training
        added, size = added_pictures(
            result.factors, result.basis.algebra, training.size, training.content
        )
        face, channels, energies = training.mean_face, result.W, component_energies(result)
        if training.content == PICTURE:
            whole = Image.fromarray(as_planes(training.images))
            face, channels = np.asarray(whole.resize(size[::-1])), added
        return cls(
            colour_pictures(added, size),
            colour_pictures(added, size, face),
            tuple(channel_pictures(planes, size) for planes in channels),
            *owner_map(added, face),
            energies / (energies.sum() or 1),
            _separations(result.H, model.training.person_indices),
            centres(added, size),
        )

    def order(self, by: str) -> Array:
        """By "energy", "position" (as one reads), "people" or "number"."""
        down, across = self.centres
        keys = {
            "energy": -self.energies,
            "position": np.floor(_BANDS * down) + across,
            "people": -self.separations,
            "number": np.zeros_like(down),
        }
        return np.argsort(keys[by], kind="stable")


def _separations(H: Array, people: Array) -> Array:
    """Less what chance would give (ε²), since any few images have a mean of their own."""
    owners = people[people >= 0]
    counts, shares = np.bincount(owners), np.zeros(H.shape[1])
    if not 1 < len(counts) < len(owners):
        return shares
    for k in range(len(shares)):
        rows = H[:, k, people >= 0].astype(np.float64)
        rows -= rows.mean(axis=1, keepdims=True)
        between = sum((np.bincount(owners, row) ** 2 / counts).sum() for row in rows)
        shares[k] = between / ((rows**2).sum() or 1)
    return (1 - (1 - shares) * (len(owners) - 1) / (len(owners) - len(counts))).clip(0, 1)
