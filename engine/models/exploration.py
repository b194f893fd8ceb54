"""Looking into a model: what its components add, what one image is made of, and who uses what."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from engine.algebra import Algebra, to_images, to_rb
from engine.common import Array
from engine.factorization import Factors, component_energies, contributions
from engine.runs import thinning

if TYPE_CHECKING:
    from engine.models.model import Model


def reconstruction(model: "Model", coefficients: Array) -> Array:
    """The uint8 image that one column of coefficients (channels, l) makes."""
    product = model.factorization.basis.decode(coefficients[:, :, None])
    return to_images(product, model.training.size)[0]


def face_error(model: "Model", face: int) -> Array:
    """For each pixel (h, w) of a training face, the modulus of X - WH; 0 if it is missing."""
    result = model.factorization
    X = to_rb(model.training.images[face, None], model.representation)
    error = X - result.basis.decode(result.H[:, :, face, None])
    moduli = np.linalg.norm(error, axis=0).reshape(model.training.size)
    missing = model.training.missing
    return moduli if missing is None else moduli * ~missing[face]


def face_trust(model: "Model", face: int) -> Array | None:
    """The weight (h, w) that the solve gave each pixel of a training face; None if all had 1."""
    scale, missing = model.factorization.huber_scale, model.training.missing
    if scale is None and missing is None:
        return None
    trust = np.ones(model.training.size) if missing is None else 1.0 - missing[face]
    return trust if scale is None else trust * scale / np.maximum(face_error(model, face), scale)


def components_of(model: "Model", face: int) -> Array:
    """All components, ordered by how much each puts into one training face."""
    result = model.factorization
    energies = component_energies(replace(result, H=result.H[:, :, face, None]))
    return np.argsort(-energies, kind="stable")


def faces_by_use(model: "Model", component: int) -> Array:
    """The training faces, from the one with the largest coefficients on a component down."""
    weights = np.linalg.norm(model.factorization.H[:, component], axis=0)
    return np.argsort(-weights, kind="stable")


def mean_contributions(
    factors: Factors, algebra: Algebra, size: tuple[int, int], most_bytes: int | None = None
) -> tuple[Array, tuple[int, int]]:
    """What each component adds to the mean image as (4, h·w, l), with h and w, thinned to fit."""
    rank = factors.W.shape[2]
    step, small = thinning(rank, size, most_bytes)
    W = factors.W.reshape(4, *size, rank)[:, ::step, ::step].reshape(4, -1, rank)
    return contributions(factors._replace(W=W), algebra), small


def separations(H: Array, people: Array) -> Array:
    """(l,): the share of each component's variance that lies between the classes.

    It is less what chance would give (ε²), since any few images have a mean of their own.
    """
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
