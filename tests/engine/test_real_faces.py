import numpy as np
import pytest

import engine
from engine.factorization.metrics import res_floors
from tests.real_faces import REFERENCE_SETS


# The norms and floors come from an independent implementation.
@pytest.mark.parametrize(
    ("name", "norm", "floor", "most_res"),
    [("georgia_tech", 1059.9, 166.5, 180.0), ("london", 2693.0, 219.6, 237.5)],
)
def test_the_reference_sets_give_the_reference_figures(faces, name, norm, floor, most_res):
    spec, size = REFERENCE_SETS[name]
    dataset = engine.load_dataset(faces / name, size)
    X = engine.to_rb(dataset.images[engine.split_dataset(dataset, spec).train], "full")
    assert np.linalg.norm(X) == pytest.approx(norm, abs=0.1)
    assert res_floors(X)[50] == pytest.approx(floor, abs=0.1)
    assert engine.factorize(X, 50).res[-1] <= most_res
