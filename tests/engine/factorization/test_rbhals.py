import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import nnls

from engine import factorize, to_rb
from engine.algebra import rb
from engine.algebra.representation import ImageMatrix
from engine.factorization import kernels
from engine.factorization.blocks import data, products, threads
from engine.factorization.metrics import component_energies, kkt_residual, res_floors
from engine.factorization.result import StopReason
from engine.factorization.settings import SolveSettings
from engine.factorization.solve import Solve
from engine.factorization.starts import plain as starts
from tests import literal


@pytest.fixture(scope="module")
def X():
    """Large enough to be sketched in both directions, and not a whole number of tiles."""
    random = np.random.default_rng(0)
    product = literal.rb_product_j(
        random.random((4, 900, 10)) ** 3, random.random((2, 10, 60)) ** 3
    )
    return product / product.max() + 0.02 * random.random(product.shape)


@pytest.mark.parametrize(("rank", "count"), [(1, 5), (2, 32), (3, 1), (11, 37)])
def test_a_sweep_solves_each_components_nnls_exactly(rank, count):
    random = np.random.default_rng(rank)
    W, H, X = map(random.random, [(4, 15, rank), (2, rank, count), (4, 15, count)])
    X *= rank * random.random((4, 1, count)) * 2
    basis, swept = rb.decouple(W), rb.decouple(H)
    kernels.hals_update(swept, basis.mT @ basis, basis.mT @ rb.decouple(X), 1)
    for k in range(rank):
        H[:, k] = 0
        rest = X - literal.rb_product_j(W, H)
        design = np.array([W[:, :, k].ravel(), W[[2, 3, 0, 1], :, k].ravel()]).T
        H[:, k] = np.array([nnls(design, rest[:, :, n].ravel())[0] for n in range(count)]).T
    assert_allclose(rb.couple(swept, channels=2), H, atol=1e-10)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("columns", [slice(0, 32), slice(32, 45)])
def test_an_update_pushes_within_the_cone_and_touches_only_its_columns(dtype, columns):
    random = np.random.default_rng(0)
    start, cross, anchor = (rb.decouple(random.random((2, 5, 45), dtype)) for _ in range(3))
    basis, made = random.random((2, 5, 9), dtype), np.full((2, 2, 5, 45), -7, dtype)
    outputs = {"solved": made[0], "extrapolated": made[1], "before": anchor}
    kernels.hals_update(
        start, basis @ basis.mT, 9 * cross, 2, **outputs, weight=0.5, columns=columns
    )
    solved, pushed, anchor = (rb.couple(part[..., columns], 2) for part in (*made, anchor))
    assert_allclose(pushed, (solved + 0.5 * (solved - anchor)).clip(0), atol=1e-5)
    assert (np.delete(made, columns, axis=3) == -7).all()


def test_a_helpers_error_reaches_the_caller(monkeypatch):
    monkeypatch.setattr(threads, "core_count", lambda: 2)
    caller, both_began = threading.current_thread(), threading.Barrier(2)

    def work(_):
        both_began.wait(30)
        if threading.current_thread() is not caller:
            raise MemoryError

    with threads.helper_threads():
        with pytest.raises(MemoryError):
            threads.share_out(work, range(2))
        assert threads.share_out(abs, range(-9, 0)) == [*range(9, 0, -1)]


def test_every_reported_res_is_that_of_factors_one_can_have(X):
    history = factorize(X, 6, max_iter=12, tol=0).res
    for iterations in (1, 2, 3, 4, 8, 12):
        result = factorize(X, 6, max_iter=iterations, tol=0)
        true_res = np.linalg.norm(X - literal.rb_product_j(result.W, result.H))
        assert history[iterations - 1] == pytest.approx(true_res, rel=1e-4)


def test_it_ends_near_the_floor_and_below_the_papers_solver(X):
    result = factorize(X, 6)
    assert result.stop_reason is StopReason.CONVERGED
    assert res_floors(X)[6] < result.res[-1] < factorize(X, 6, solver="rbipg", max_iter=100).res[-1]
    assert result.res[-1] < 1.01 * factorize(X, 6, max_iter=300, tol=0).res[-1]


@pytest.mark.parametrize("pixels", [200, 900])
def test_cutting_the_data_into_blocks_and_panels_changes_nothing(monkeypatch, pixels):
    X = np.random.default_rng(4).random((4, pixels, 300))
    monkeypatch.setattr(products, "_has_small_kernels", lambda: False)
    whole = factorize(X, 5, max_iter=5, dtype="float64")
    monkeypatch.setattr(products, "_has_small_kernels", lambda: True)
    monkeypatch.setattr(data, "_ONE_BLOCK_PIXELS", 0)
    monkeypatch.setattr(data, "_BLOCK_PIXELS", 0)
    assert len(data.DataBlocks(X).spans) == 3
    cut = factorize(X, 5, max_iter=5, dtype="float64")
    assert_allclose(cut.W, whole.W, atol=1e-7)
    assert_allclose(cut.res, whole.res, rtol=1e-9)


@pytest.mark.parametrize("form", ["full", "pure"])
def test_images_give_the_factors_that_their_x_gives(form):
    images = np.random.default_rng(5).integers(0, 256, (40, 31, 29, 3), np.uint8)
    direct = Solve(ImageMatrix(images, form), SolveSettings(rank=5)).run()
    assert_array_equal(direct.W, factorize(to_rb(images, form, dtype=np.float32), 5).W)


def test_a_large_set_is_begun_on_a_sample_and_finished_on_the_whole(X, monkeypatch):
    many = np.concatenate([X, X[:, :, ::-1] * 0.9, X * 0.8, X * 0.7, X * 0.6], axis=2)
    plain = factorize(many, 6)
    monkeypatch.setattr(starts, "_FEWEST_IMAGES", 100)
    sampled = factorize(many, 6)
    assert sampled.res[0] != plain.res[0]
    assert sampled.res[-1] == pytest.approx(plain.res[-1], rel=0.01)
    true_res = np.linalg.norm(many - literal.rb_product_j(sampled.W, sampled.H))
    assert sampled.res[-1] == pytest.approx(true_res, rel=1e-5)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("level", [0, 77, 255])
def test_identical_images_can_be_sketched(dtype, level):
    X = to_rb(np.full((120, 40, 40, 3), level, np.uint8))
    assert factorize(X, 50, max_iter=4, dtype=dtype).res[-1] <= 1e-2 * np.linalg.norm(X)


def test_it_reaches_a_stationary_point():
    X = np.random.default_rng(1).random((4, 30, 12))
    result = factorize(X, 3, max_iter=1000, tol=0, dtype="float64")
    assert kkt_residual(X, result.W, result.H) < 1e-4


def test_the_result_does_not_depend_on_the_number_of_cores(X, monkeypatch):
    results = []
    for cores in (1, 3):
        monkeypatch.setattr(threads, "core_count", lambda cores=cores: cores)
        results.append(factorize(X, 6, max_iter=5))
    assert_array_equal(results[0].W, results[1].W)


@pytest.mark.parametrize("iterations", [1, 30])
def test_dead_components_revive_and_drifted_scales_are_reset(X, iterations):
    random = np.random.default_rng(2)
    W, H = random.random((4, 900, 6)) / 20, random.random((2, 6, 60))
    W[:, :, :2], H[:, :2] = 0, 0
    W[:, :, 2] *= 1e6
    H[:, 2] /= 1e6
    result = factorize(X, 6, init=(W, H), max_iter=iterations)
    assert_allclose(np.linalg.norm(np.hstack(result.H), axis=1), 1, rtol=1e-5)
    assert component_energies(result).min() > 1e-6 * np.sum(X**2)
    assert iterations == 1 or result.res[-1] < 1.03 * factorize(X, 6).res[-1]


def test_grey_images_give_usable_encodings():
    greys = np.random.default_rng(3).integers(0, 256, (20, 30, 30, 1), np.uint8).repeat(3, axis=3)
    X = to_rb(greys, "full")
    result = factorize(X, 5)
    codes = result.basis.encode(X)
    assert np.linalg.norm(X - result.basis.decode(codes)) <= result.res[-1] * (1 + 1e-5)
    assert np.abs(codes).max() < 10 * result.H.max()
