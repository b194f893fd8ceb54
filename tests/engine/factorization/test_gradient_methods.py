from itertools import islice

import numpy as np
import pytest
from numpy.testing import assert_allclose

from engine import factorize, to_rb
from engine.algebra import ImageMatrix
from engine.factorization import Solve, SolveSettings, checks
from engine.factorization.metrics import gradients
from engine.factorization.result import StopReason
from tests import literal


def problem(seed, channels, pure=False, scale=1.0):
    random = np.random.default_rng(seed)
    X = random.random((4, 14, 9))
    X[0] *= not pure
    return X, scale * random.random((4, 14, 3)), scale * random.random((channels, 3, 9))


def follow(model, X, W, H, iterations=30, **options):
    steps = list(islice(literal.projected_gradient(model, X, W, H, **options), iterations))
    return *steps[-1][:2], [res for _, _, res in steps]


def assert_same(result, W, H, res):
    assert_allclose(result.res, res, rtol=0, atol=1e-8)
    assert_allclose(result.W, W, rtol=0, atol=1e-8)
    assert_allclose(result.H, H, rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("solver", "model", "channels", "improved"),
    [
        ("rbipg", literal.NRBMF, 2, True),
        ("rbpg", literal.NRBMF, 2, False),
        ("qipg", literal.QNQMF, 4, True),
    ],
)
@pytest.mark.parametrize("pure", [False, True])
@pytest.mark.parametrize(("seed", "scale"), [(0, 1), (1, 0.05), (2, 3)])
def test_iterates_follow_the_literal_algorithm(
    solver, model, channels, improved, pure, seed, scale
):
    X, W, H = problem(seed, channels, pure, scale)
    result = factorize(X, 3, solver=solver, init=(W, H), max_iter=30)
    assert_same(result, *follow(model, X, W, H, improved=improved))


@pytest.mark.parametrize("pure", [False, True])
def test_ripg_is_a_literal_nmf_of_each_channel(pure):
    X, W, H = problem(3, 4, pure)
    expected_W, expected_H, squares = np.zeros_like(W), np.zeros_like(H), 0
    for c in range(pure, 4):
        expected_W[c], expected_H[c], res = follow(literal.NMF, X[c], W[c], H[c], tol=0)
        squares += np.square(res)
    result = factorize(X, 3, solver="ripg", init=(W, H), max_iter=30, tol=0)
    assert_same(result, expected_W, expected_H, np.sqrt(squares))


@pytest.mark.parametrize("pure", [False, True])
def test_ripg_v_is_a_literal_nmf_of_the_stacked_channels(pure):
    X, W, H = problem(4, 1, pure)
    stacked, coefficients, res = follow(literal.NMF, np.vstack(X[pure:]), np.vstack(W[pure:]), H[0])
    expected = np.zeros_like(W)
    expected[pure:] = stacked.reshape(-1, 14, 3)
    result = factorize(X, 3, solver="ripg-v", init=(W, H), max_iter=30)
    assert_same(result, expected, coefficients[None], res)


@pytest.mark.parametrize(
    ("solver", "model", "channels"), [("rbipg", literal.NRBMF, 2), ("qipg", literal.QNQMF, 4)]
)
@pytest.mark.parametrize("tol", [3e-2, 1e-2, 3e-3])
def test_the_stop_test_is_the_papers(solver, model, channels, tol):
    X, W, H = problem(5, channels)
    result = factorize(X, 3, solver=solver, init=(W, H), tol=tol)
    assert len(result.res) == len(follow(model, X, W, H, 400, tol=tol)[2]) < 400
    assert result.stop_reason is StopReason.CONVERGED


def test_the_start_does_not_handicap_qipg():
    random = np.random.default_rng(0)
    X = random.random((4, 200, 1)) * random.random((4, 1, 40)) + random.random((4, 200, 40)) / 10
    ours, rival = (factorize(X, 20, solver=name, max_iter=100) for name in ("rbipg", "qipg"))
    assert rival.res[-1] < 1.1 * ours.res[-1]


def test_an_all_zero_iterate_is_survived():
    X = np.random.default_rng(0).random((4, 40, 30)) / 10
    assert not factorize(X, 20, solver="rbipg", max_iter=1).W.any()
    assert factorize(X, 20, solver="rbipg", max_iter=20).res[-1] < 0.6 * np.linalg.norm(X)


@pytest.mark.parametrize(
    ("model", "channels"), [(literal.NRBMF, 2), (literal.QNQMF, 4)], ids=["rb", "quaternion"]
)
def test_gradients_match_finite_differences(model, channels):
    X, W, H = problem(6, channels)

    def objective(W, H):
        return np.sum((X - model.product(W, H)) ** 2) / 2

    in_basis = literal.finite_differences(lambda moved: objective(moved, H), W)
    in_coefficients = literal.finite_differences(lambda moved: objective(W, moved), H)
    error = model.product(W, H) - X
    assert_allclose(model.basis_gradient(error, H), in_basis, atol=1e-6)
    assert_allclose(model.coefficient_gradient(error, W), in_coefficients, atol=1e-6)
    if model is literal.NRBMF:
        assert_allclose(gradients(X, W, H)[0], in_basis, atol=1e-6)
        assert_allclose(gradients(X, W, H)[1], in_coefficients, atol=1e-6)


@pytest.mark.parametrize("solver", ["rbipg", "qipg", "ripg", "ripg-v"])
def test_many_8_bit_images_held_as_float32_give_the_same_iterates(solver, monkeypatch):
    images = np.random.default_rng(0).integers(0, 256, (30, 40, 30, 3), np.uint8)
    monkeypatch.setattr(checks, "_LEAST_NARROW", 1)
    narrow = Solve(ImageMatrix(images, "full"), SolveSettings(solver, 4, max_iter=15)).run()
    wide = factorize(to_rb(images), 4, solver=solver, max_iter=15)
    assert narrow.W.dtype == np.float64
    assert 0 < np.abs(narrow.W - wide.W).max() < 1e-4 * np.abs(wide.W).max()
    assert_allclose(narrow.res, wide.res, rtol=1e-5)
