"""A model's occlusion detector, kept in the cache since it takes seconds to train.

Whatever goes wrong with its file costs a new training and nothing else.
"""

import hashlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from engine.common import (
    COVER_FINDERS,
    Array,
    InputError,
    Progress,
    atomic_write,
    make_private_folder,
    mark_used,
    row_batches,
)
from engine.factorization import Basis
from engine.restoration.network import Network
from engine.restoration.occlusion_detection import OcclusionDetector
from engine.restoration.occlusion_features import OcclusionFeatures
from engine.restoration.prior import Prior


def cached_detector(basis: Basis, prior: Prior, progress: Progress) -> OcclusionDetector:
    path = COVER_FINDERS.folder / _digest(basis, prior.images) / "networks.npz"
    with suppress(Exception), np.load(path) as file:  # absent or damaged
        count = len({name.partition("/")[0] for name in file})
        networks = tuple(
            Network.from_arrays([file[name] for name in file if name.startswith(f"{stage}/")])
            for stage in range(count)
        )
        mark_used(path.parent)
        return OcclusionDetector(OcclusionFeatures(prior), networks)

    detector = OcclusionDetector.fit(prior, progress)
    arrays: dict[str, Any] = {
        f"{stage}/{place}": array
        for stage, network in enumerate(detector.networks)
        for place, array in enumerate(network.arrays)
    }
    with suppress(OSError, InputError):
        make_private_folder(path.parent)
        with atomic_write(path, private=True) as output:
            np.savez(output, **arrays)
        COVER_FINDERS.trim(path.parent)
    return detector


def _digest(basis: Basis, images: Array) -> str:
    """Of all that decides the training, this package's code included."""
    digest = hashlib.sha256(repr((basis.algebra.name, images.shape)).encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    for array in (basis.W, images, *([] if basis.mean is None else [basis.mean])):
        for part in row_batches(array):
            digest.update(array[part].tobytes())
    return digest.hexdigest()[:24]
