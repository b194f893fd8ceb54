"""The unfitted basis, and bases that hold nothing."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import nnls

import engine


@pytest.mark.parametrize("seed", range(4))
def test_only_h_is_fitted_to_a_basis_that_owes_nothing_to_the_data(seed):
    X, other = np.random.default_rng(seed).random((2, 4, 30, 9)) ** 4
    result = engine.factorize(X, 2 + 2 * seed, solver="random", seed=seed)
    assert_array_equal(
        result.W, engine.factorize(other, 2 + 2 * seed, solver="random", seed=seed).W
    )
    assert 0.4 < result.W.mean() < 0.6

    # W·j has the channels (W2, W3, W0, W1).
    real = np.hstack([each.reshape(120, -1) for each in (result.W, result.W[[2, 3, 0, 1]])])
    fits = [nnls(real, column) for column in X.reshape(120, 9).T]
    assert_allclose(result.H.reshape(-1, 9), np.transpose([h for h, _ in fits]), atol=1e-6)
    assert result.res[-1] == pytest.approx(np.linalg.norm([miss for _, miss in fits]))


@pytest.mark.parametrize(
    ("dead", "said"), [([1], "1 dead component, of 3"), ([0, 1, 2], "are zero")]
)
@pytest.mark.parametrize("factor", "WH")
def test_dead_components_are_named(factor, dead, said):
    @engine.method(algebra="rb")
    def sick(X, rank, seed):
        W, H = np.ones((4, 6, 3)), np.ones((2, 3, 5))
        (W.swapaxes(1, 2) if factor == "W" else H)[:, dead] = 0
        return W, H

    with pytest.warns(UserWarning, match=said):
        engine.factorize(np.ones((4, 6, 5)), 3, solver=sick)
