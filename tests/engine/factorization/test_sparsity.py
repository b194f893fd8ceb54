import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linear_sum_assignment, minimize

from engine import InputError, factorize, to_rb
from engine.algebra import rb
from engine.demo.faces import demo_faces
from engine.factorization import kernels
from engine.factorization.blocks.sparsity_penalty import SparsityPenalty, row_norms
from engine.factorization.metrics import basis_sparsity, component_energies, contributions
from engine.factorization.warm_start import resized_factors
from tests import literal
from tests.known_parts import known_parts


def objective(X, W, H, weight):
    """As docs/method.md states it, with every row of H scaled to norm 1 first."""
    sizes = np.sqrt((H**2).sum(axis=(0, 2)))
    P = np.concatenate([W[0] + W[2], W[1] + W[3]]) * sizes
    overlap = sum(P[:, k] @ P[:, j] for k in range(len(sizes)) for j in range(k))
    return np.sum((X - literal.rb_product_j(W, H)) ** 2) + weight * overlap


def problem(seed, weight):
    random, penalty = np.random.default_rng(seed), SparsityPenalty(50)
    penalty.weight = weight
    W, H = random.random((4, 4, 3)), random.random((2, 3, 7)) * [[0.3], [1], [2]]
    return 5 * random.random((4, 4, 7)), W, H, penalty


@pytest.mark.parametrize("weight", [0.05, 0.7])
@pytest.mark.parametrize("seed", range(3))
def test_the_penalised_update_is_the_literal_minimum_for_each_component(seed, weight):
    X, W, H, penalty = problem(seed, weight)
    swept, rows = rb.decouple(W).mT.copy(), rb.decouple(H)
    gram = penalty.gram_for_basis(rows @ rows.mT)
    kernels.hals_update(swept, gram, rows @ rb.decouple(X).mT, 1)
    for k in range(3):

        def cost(column, k=k):
            W[:, :, k] = column.reshape(4, 4)
            return objective(X, W, H, weight)

        cost(minimize(cost, np.ones(16), bounds=[(0, None)] * 16, tol=1e-14, jac="3-point").x)
    assert_allclose(rb.couple(swept.mT, channels=4), W, atol=1e-4)


@pytest.mark.parametrize("seed", range(10))
def test_the_update_of_h_lowers_the_penalised_objective(seed):
    X, W, H, penalty = problem(seed, 1.0)
    basis, rows, costs = rb.decouple(W), rb.decouple(H), [objective(X, W, H, 1.0)]
    for _ in range(20):
        gram = penalty.gram_for_coefficients(basis.mT @ basis, row_norms(rows @ rows.mT))
        kernels.hals_update(rows, gram, basis.mT @ rb.decouple(X), 2)
        costs.append(objective(X, W, rb.couple(rows, channels=2), 1.0))
    assert np.diff(costs).max() < 1e-9


@pytest.mark.parametrize(("count", "side"), [(8, 18), (12, 36), (20, 36), (24, 48)])
def test_known_parts_are_recovered(count, side):
    images, parts = known_parts(count, side=side, noise=8, seed=count)
    result = factorize(to_rb(images), count, sparsity=100 * (1 - 1 / count))
    found = contributions(result.factors, result.basis.algebra)[1:].T.reshape(count, -1)
    cosines = unit(found) @ unit(parts.reshape(count, -1)).T
    assert np.mean(cosines[linear_sum_assignment(-cosines)] >= 0.95) >= 0.95


def unit(rows):
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


@pytest.fixture(scope="module")
def images():
    return demo_faces().images[::2, ::2, ::2]


@pytest.mark.parametrize("form", ["full", "pure"])
@pytest.mark.parametrize("percent", [70, 85])
def test_the_share_of_zeros_is_reached_and_no_component_dies(images, form, percent):
    result = factorize(to_rb(images, form), 16, sparsity=percent)
    energies = component_energies(result)
    assert basis_sparsity(result) == pytest.approx(percent, abs=1)
    assert (result.stop_reason, result.warnings) == ("converged", ())
    assert energies.min() > 1e-4 * energies.sum()


@pytest.mark.parametrize("rank", [10, 16, 20])
def test_a_stopped_solve_goes_on_at_any_rank(images, rank):
    X = to_rb(images)
    with pytest.warns(UserWarning, match="ended too soon"):
        stopped = factorize(X, 16, sparsity=85, callback=lambda *_: True)
    result = factorize(X, rank, sparsity=85, init=resized_factors(stopped, rank))
    assert basis_sparsity(result) == pytest.approx(85, abs=1)


def test_going_on_from_a_finished_solve_keeps_its_parts(images):
    X = to_rb(images)
    first = factorize(X, 16, sparsity=85)
    step = factorize(X, 16, sparsity=85, init=(first.W, first.H), max_iter=1)
    assert step.res[-1] == pytest.approx(first.res[-1], rel=0.01)
    assert basis_sparsity(step) == pytest.approx(85, abs=1.5)


@pytest.mark.parametrize(
    ("rank", "percent", "why"), [(8, 0, "no penalty"), (8, 99, "nearest"), (1, 50, "nearest")]
)
def test_a_share_out_of_reach_gives_the_nearest_and_says_so(images, rank, percent, why):
    with pytest.warns(UserWarning, match=why):
        result = factorize(to_rb(images), rank, sparsity=percent)
    assert result.stop_reason == "converged"
    assert component_energies(result).min() > 0
    if percent == 99:
        assert basis_sparsity(result) > 100 * (1 - 1 / rank) - 0.5


@pytest.mark.parametrize("percent", [-1, 99.5, float("nan"), "85", True])
def test_a_sparsity_outside_its_range_is_refused(percent):
    with pytest.raises(InputError, match="0 to 99"):
        factorize(np.ones((4, 5, 5)), 2, sparsity=percent)


def test_a_method_that_cannot_do_it_says_so():
    with pytest.raises(InputError, match="RBIPG cannot steer the sparsity"):
        factorize(np.ones((4, 5, 5)), 2, sparsity=80, solver="rbipg")


def test_true_colours_add_up_to_the_mean_face_and_ignore_the_turn_by_j(images):
    result = factorize(to_rb(images), 6, dtype="float64")
    W, H, algebra = result.W, result.H, result.basis.algebra
    added = contributions(result.factors, algebra)
    assert_allclose(added.sum(axis=2), literal.rb_product_j(W, H).mean(axis=2), atol=1e-12)
    assert_allclose(contributions((W[[2, 3, 0, 1]], H[::-1], None), algebra), added, atol=1e-12)
