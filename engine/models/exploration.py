"""Looking into a model: what one face is made of, and who uses one component."""

from dataclasses import replace

import numpy as np

from engine.algebra import to_images, to_rb
from engine.common import Array
from engine.factorization import component_energies
from engine.models.model import Model


def reconstruction(model: Model, coefficients: Array) -> Array:
    """The uint8 image that one column of coefficients (channels, l) makes."""
    product = model.factorization.basis.decode(coefficients[:, :, None])
    return to_images(product, model.training.size)[0]


def face_error(model: Model, face: int) -> Array:
    """For each pixel (h, w) of a training face, the modulus of X - WH; 0 if it is missing."""
    result = model.factorization
    X = to_rb(model.training.images[face, None], model.representation)
    error = X - result.basis.decode(result.H[:, :, face, None])
    moduli, missing = (
        np.linalg.norm(error, axis=0).reshape(model.training.size),
        model.training.missing,
    )
    return moduli if missing is None else moduli * ~missing[face]


def face_trust(model: Model, face: int) -> Array | None:
    """The weight (h, w) that the solve gave each pixel of a training face; None if all had 1."""
    scale, missing = model.factorization.huber_scale, model.training.missing
    if scale is None and missing is None:
        return None
    trust = np.ones(model.training.size) if missing is None else 1.0 - missing[face]
    return trust if scale is None else trust * scale / np.maximum(face_error(model, face), scale)


def components_of(model: Model, face: int) -> Array:
    """All components, ordered by how much each puts into one training face."""
    result = model.factorization
    energies = component_energies(replace(result, H=result.H[:, :, face, None]))
    return np.argsort(-energies, kind="stable")


def faces_by_use(model: Model, component: int) -> Array:
    """The training faces, from the one with the largest coefficients on a component down."""
    weights = np.linalg.norm(model.factorization.H[:, component], axis=0)
    return np.argsort(-weights, kind="stable")
