import numpy as np
import pytest
from numpy.testing import assert_allclose

import engine
from engine import factorize
from engine.factorization import truncated
from tests import literal


def complex_adjoint(A):
    first, second = A[0] + 1j * A[1], A[2] + 1j * A[3]
    return np.block([[first, second], [-second.conj(), first.conj()]])


def centred(X):
    return X - X.mean(axis=2, keepdims=True)


def assert_orthonormal(W):
    gram = literal.hamilton_product(literal.hamilton_adjoint(W), W)
    assert_allclose(gram[0], np.eye(W.shape[2]), atol=1e-9)
    assert_allclose(gram[1:], 0, atol=1e-9)


@pytest.mark.parametrize("shape", [(4, 20, 9), (4, 6, 15)])
def test_qpca_is_the_truncated_svd_of_the_complex_adjoint(shape):
    X = np.random.default_rng(0).random(shape)
    result = factorize(X, 3, solver="qpca")
    U, values, V = np.linalg.svd(complex_adjoint(centred(X)), full_matrices=False)
    fitted = literal.hamilton_product(result.W, result.H)
    assert_allclose(complex_adjoint(fitted), U[:, :6] * values[:6] @ V[:6], atol=1e-9)
    assert result.res[-1] == pytest.approx(np.linalg.norm(values[6::2]))
    assert_orthonormal(result.W)
    assert_allclose(result.basis.encode(X), result.H, atol=1e-9)


def test_qpca_stays_orthonormal_where_singular_values_repeat():
    X = np.zeros((4, 8, 8))
    X[1] = X[2] = np.eye(8)
    assert_orthonormal(factorize(X, 5, solver="qpca").W)


@pytest.mark.parametrize("shape", [(4, 20, 9), (4, 3, 15)])
def test_pca_is_the_truncated_svd_of_the_stacked_channels(shape):
    X = np.random.default_rng(1).random(shape)
    result = factorize(X, 3, solver="pca")
    U, values, V = np.linalg.svd(np.vstack(centred(X)), full_matrices=False)
    assert_allclose(np.vstack(result.W) @ result.H[0], U[:, :3] * values[:3] @ V[:3], atol=1e-9)
    assert result.res[-1] == pytest.approx(np.linalg.norm(values[3:]))


@pytest.mark.parametrize("solver", ["pca", "qpca"])
def test_a_truncated_solve_is_the_solve_at_the_lower_rank(solver):
    X = np.random.default_rng(5).random((4, 30, 12))
    small = engine.factorize(X, 3, solver=solver)
    cut = truncated(engine.factorize(X, 8, solver=solver), small.settings)
    for name in ("W", "H", "res"):
        np.testing.assert_allclose(getattr(cut, name), getattr(small, name), atol=1e-9)
