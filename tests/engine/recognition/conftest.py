from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

from engine.algebra.representation import to_rb
from engine.common.threads import serial_blas
from engine.datasets.loading import load_dataset
from engine.factorization.solve import factorize
from engine.recognition.gallery import Gallery
from tests.models import recognizer_of


@pytest.fixture(autouse=True)
def _one_blas_thread():
    """On a busy machine, threads make the many tiny solves here several times slower."""
    with serial_blas():
        yield


@pytest.fixture(scope="session")
@serial_blas()
def demo():
    """The demo's first sitting as a gallery and its second as probes, with nobody occluded."""
    dataset = load_dataset("demo", (40, 30))
    place = np.arange(len(dataset.names)) % 12
    labels, names = np.array(dataset.labels), np.array(dataset.names)
    gallery, probes, occluded = (
        Gallery(dataset.images[chosen], labels[chosen], names[chosen])
        for chosen in (place < 5, (place > 5) & (place < 11), place % 6 == 5)
    )
    basis = factorize(to_rb(gallery.images), 12, solver="rbipg", max_iter=60).basis
    return SimpleNamespace(
        gallery=gallery,
        probes=probes,
        occluded=occluded,
        basis=basis,
        recognizer=cache(lambda matcher: recognizer_of(basis, "full", gallery, matcher)),
    )
