from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from engine import factorize
from engine.algebra.representation import ImageMatrix, to_rb
from engine.factorization import metrics
from engine.factorization.metrics import kkt_residual, res_floors
from engine.factorization.registry import METHODS
from tests import literal


@pytest.mark.parametrize("shape", [(4, 600, 7), (4, 3, 600), (4, 6, 9)])
def test_floors_are_the_tails_of_the_two_svds(shape):
    X = np.random.default_rng(0).random(shape)
    S, D = np.vstack(X[:2] + X[2:]), np.vstack(X[:2] - X[2:])
    squares = np.linalg.svdvals(S) ** 2 + np.linalg.svdvals(D) ** 2
    expected = [np.sqrt(squares[rank:].sum() / 2) for rank in range(min(shape[1:]) + 1)]
    assert_allclose(metrics.res_floors(X), expected, atol=1e-6)


def test_sparsity_counts_what_the_paper_counts():
    W, H = np.ones((4, 5, 1)), np.array([[[0, 9e-6, 2e-5, 1]], [[1, 1, 1, 0]]])
    W[0] = 0
    result = replace(factorize(np.ones((4, 5, 4)), 1, max_iter=1), W=W, H=H)
    assert metrics.sec(result) == (50 + 25) / 2
    assert metrics.basis_sparsity(result) == 25


def test_a_channel_that_is_not_fitted_does_not_count_as_sparse():
    X = np.random.default_rng(0).random((4, 12, 8))
    X[0] = 0
    result = factorize(X, 2, solver="ripg", max_iter=20)
    assert metrics.sec(result) == pytest.approx(100 * np.mean(result.H[1:] < 1e-5))
    assert metrics.basis_sparsity(result) == pytest.approx(100 * np.mean(result.W[1:] == 0))


@pytest.mark.parametrize("solver", METHODS)
def test_a_components_energy_is_the_squared_norm_of_its_own_product(solver):
    result = factorize(np.random.default_rng(0).random((4, 12, 8)), 3, solver=solver, max_iter=9)
    multiply = result.basis.algebra.multiply
    expected = [np.sum(multiply(result.W[:, :, [k]], result.H[:, [k]]) ** 2) for k in range(3)]
    assert_allclose(metrics.component_energies(result), expected, rtol=1e-5)


def test_the_kkt_residual_is_zero_only_at_a_stationary_point():
    random = np.random.default_rng(0)
    W, H = random.random((4, 300, 2)), random.random((2, 2, 5))
    X = literal.rb_product_j(W, H)
    assert metrics.kkt_residual(X, W, H) == pytest.approx(0, abs=1e-9)
    assert metrics.kkt_residual(X, W, H / 2) > 1


def test_slices_of_the_images_give_what_the_whole_matrix_gives():
    random = np.random.default_rng(0)
    W = random.random((4, 600, 2))
    for shape in ((5, 30, 20, 3), (600, 2, 1, 3)):
        images = random.integers(0, 256, shape, np.uint8)
        X, lazy = to_rb(images, dtype=np.float32), ImageMatrix(images, "full")
        factors = W[:, : X.shape[1]], random.random((2, 2, len(images)))
        np.testing.assert_array_equal(res_floors(lazy), res_floors(X))
        assert kkt_residual(lazy, *factors) == kkt_residual(X, *factors)
