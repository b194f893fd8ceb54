"""The trace: estimates within iterations, between the exact values of RES."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import engine
from engine.factorization import Solve, SolveSettings, joined
from engine.factorization.starts import plain as starts
from tests import literal
from tests.real_faces import REFERENCE_SETS
from tests.released import RELEASE


@pytest.fixture(scope="module")
def X():
    return engine.to_rb(engine.load_dataset("demo", size=(40, 30)).images[::3])


def errors_of_estimates(X, mask=None, **settings):
    """Each estimate over the RES of its factors, which are formed and multiplied out here."""
    solve, ratios = Solve(X, SolveSettings(**settings), mask=mask), []

    def watch(point, factors, is_lasting):
        if not point.is_exact:
            W, H, _ = factors()
            assert min(W.min(), H.min()) >= 0
            error = X - literal.rb_product_j(W, H)
            ratios.append(point.res / np.linalg.norm(error if mask is None else error[:, ~mask]))

    solve.watcher = watch
    solve.run()
    return np.abs(np.array(ratios) - 1)


def test_each_estimate_is_near_the_res_of_the_factors_that_it_stands_for(X):
    errors = errors_of_estimates(X, rank=12)
    assert len(errors) >= 30
    assert errors.max() < 0.05


@pytest.mark.parametrize("name", ["georgia_tech", "london"])
def test_and_so_it_is_on_real_faces(faces, name):
    spec, size = REFERENCE_SETS[name]
    dataset = engine.load_dataset(faces / name, size)
    X = engine.to_rb(dataset.images[engine.split_dataset(dataset, spec).train], dtype="float32")
    assert errors_of_estimates(X, rank=50).max() < 0.05


@pytest.mark.parametrize("kind", ["plain", "parts", "masked", "huber", "warm", "large", "rbipg"])
def test_every_kind_of_solve_shows_its_descent(X, kind, monkeypatch):
    options = {
        "parts": {"sparsity": 80},
        "masked": {"mask": np.random.default_rng(0).random(X.shape[1:]) < 0.3},
        "huber": {"loss": "huber"},
        "rbipg": {"solver": "rbipg", "max_iter": 40},
    }.get(kind, {})
    if kind == "warm":
        W, H, _ = engine.factorize(X, 12, solver="rbipg", max_iter=6).factors
        options = {"init": (W, H)}
    if kind == "large":
        monkeypatch.setattr(starts, "_FEWEST_IMAGES", 50)
        monkeypatch.setattr(starts, "_IMAGES_A_COMPONENT", 1)
    result = engine.factorize(X, 12, **options)
    seconds, res, is_exact = result.trace.T
    assert_array_equal(res[is_exact == 1], result.res)
    assert (np.diff(seconds) >= 0).all()
    assert len(res) >= 30
    assert res[0] > 1.2 * res[-1]
    assert (result.objective is not None) == (kind in ("parts", "huber"))
    if result.objective is not None:
        assert (result.objective[-1] > res[-1]) == (kind == "parts")


def test_watching_changes_nothing_and_a_lasting_estimate_lasts(X):
    solve, seen = Solve(X, SolveSettings(rank=8, sparsity=70)), []
    solve.watcher = lambda _, factors, lasts: lasts and seen.append((factors, factors().W))
    assert_array_equal(solve.run().W, engine.factorize(X, 8, sparsity=70).W)
    for factors, W in seen[::7]:
        assert_allclose(factors().W, W, atol=1e-6)


def test_a_continued_solve_and_a_model_file_keep_the_trace(X, tmp_path):
    first = engine.factorize(X, 8, max_iter=1)
    second = engine.factorize(X, 8, init=(first.W, first.H))
    both = joined(first, second).trace
    assert_array_equal(both[:, 1:], np.vstack([first.trace, second.trace])[:, 1:])

    dataset = engine.load_dataset("demo", size=(40, 30))
    split = engine.split_dataset(dataset, "first:2")
    model = engine.fit_model(dataset, split, 8, loss="huber", matcher="cosine")
    engine.save_model(model, tmp_path / "a.nrbmf")
    saved, opened = model.factorization, engine.load_model(tmp_path / "a.nrbmf").factorization
    assert_array_equal(opened.trace, saved.trace)
    assert_array_equal(opened.objective, saved.objective)


def test_an_older_model_file_shows_its_iterations():
    result = engine.load_model(RELEASE.parent / "format-1-discriminant.nrbmf").factorization
    assert_array_equal(result.trace.T, [result.elapsed, result.res, np.ones(len(result.res))])


def test_the_coarse_first_iterate_has_its_true_res_and_later_ones_improve_on_it(X):
    coarse, whole = engine.factorize(X, 12, max_iter=1), engine.factorize(X, 12)
    true_res = np.linalg.norm(X - literal.rb_product_j(coarse.W, coarse.H))
    assert coarse.res[0] == whole.res[0] == pytest.approx(true_res, rel=1e-5)
    assert whole.res[-1] < whole.res[1] < coarse.res[0] < 1.15 * whole.res[-1]
