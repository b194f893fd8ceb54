import numpy as np
import pytest
from numpy.testing import assert_array_equal

from engine import InputError, factorize
from engine.factorization.blocks import data
from engine.factorization.blocks.completion import LOSSES, Loss
from engine.factorization.metrics import basis_sparsity
from engine.factorization.starts import plain as starts
from tests import literal

SHAPES = [(60, 30), (900, 50)]  # the second is sketched


def clean(pixels, images, seed=0):
    random = np.random.default_rng(seed)
    X = literal.rb_product_j(random.random((4, pixels, 4)) ** 2, random.random((2, 4, images)) ** 2)
    return X / X.max() + 0.02 * random.random(X.shape)


def some(share, shape, seed=1):
    return np.random.default_rng(seed).random(shape) < share


def literal_loss(X, result, mask=None, scale=None):
    moduli = np.sqrt(((X - literal.rb_product_j(result.W, result.H)) ** 2).sum(axis=0))
    moduli = moduli.ravel() if mask is None else moduli[~mask]
    return sum(r * r if scale is None or r <= scale else 2 * scale * r - scale**2 for r in moduli)


def error(X, result):
    return np.sqrt(literal_loss(X, result))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("loss", "share"), [("squares", 0.3), ("huber", 0), ("huber", 0.3)])
def test_the_literal_objective_descends(shape, loss, share):
    X, mask, costs = np.where(some(0.05, shape, 2), 1, clean(*shape)), some(share, shape), []
    for count in range(1, 11):
        result = factorize(X, 4, mask=mask, loss=loss, max_iter=count, tol=0, dtype="float64")
        costs.append(literal_loss(X, result, mask, result.huber_scale))
        assert result.res[-1] ** 2 == pytest.approx(literal_loss(X, result, mask))
    assert np.diff(costs).max() <= 1e-9
    assert costs[-1] < 0.97 * costs[0]


@pytest.mark.parametrize("shape", SHAPES)
def test_what_is_under_a_mask_has_no_effect_and_is_recovered(shape):
    X, mask = clean(*shape), some(0.3, shape)
    results = [factorize(np.where(mask, under, X), 4, mask=mask) for under in (np.nan, -5, 1e30)]
    for result in results[1:]:
        assert_array_equal(result.W, results[0].W)
    assert error(X, results[0]) < 1.35 * factorize(X, 4).res[-1]


@pytest.mark.parametrize("solver", ["rbhals", "rbipg"])
def test_an_empty_mask_gives_the_plain_result(solver):
    X, options = clean(900, 50), {"solver": solver, "max_iter": 5}
    masked, plain = factorize(X, 4, mask=some(0, (900, 50)), **options), factorize(X, 4, **options)
    assert_array_equal(masked.W, plain.W)
    assert_array_equal(masked.res, plain.res)


@pytest.mark.parametrize("shape", SHAPES)
def test_huber_is_not_misled_by_outliers_and_goes_on_from_where_it_was(shape):
    X = clean(*shape)
    spoiled = np.where(some(0.05, shape), 1, X)
    robust = factorize(spoiled, 4, loss="huber")
    assert error(X, robust) < 0.25 * error(X, factorize(spoiled, 4))
    again = factorize(spoiled, 4, loss="huber", init=(robust.W, robust.H), max_iter=1)
    assert error(X, again) < 1.02 * error(X, robust)


@pytest.mark.parametrize("shape", SHAPES)
def test_masks_huber_and_sparsity_work_together(shape):
    result = factorize(clean(*shape), 4, mask=some(0.2, shape), loss="huber", sparsity=50)
    assert basis_sparsity(result) == pytest.approx(50, abs=2)


def test_a_large_set_in_many_blocks_does_as_well(monkeypatch):
    X, mask = clean(200, 400), some(0.3, (200, 400))
    spoiled = np.where(some(0.05, mask.shape, 2), 1, X)
    whole = factorize(spoiled, 4, mask=mask, loss="huber")
    monkeypatch.setattr(starts, "_FEWEST_IMAGES", 150)
    monkeypatch.setattr(data, "_ONE_BLOCK_PIXELS", 0)
    monkeypatch.setattr(data, "_BLOCK_PIXELS", 0)
    assert error(X, factorize(spoiled, 4, mask=mask, loss="huber")) < 1.25 * error(X, whole)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_pixel_or_an_image_that_is_wholly_missing_does_no_harm(shape):
    X, mask = clean(*shape), some(0, shape)
    mask[7] = mask[:, 3] = True
    result = factorize(X, 4, mask=mask)
    assert result.W[:, 7].max() < 1e-3 * result.W.max()
    assert result.res[-1] < 1.1 * factorize(X, 4).res[-1]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"mask": np.zeros((5, 6), bool)}, r"shape \(6, 5\)"),
        ({"mask": np.zeros((6, 5))}, "booleans"),
        ({"mask": np.ones((6, 5), bool)}, "hides everything"),
        ({"mask": np.eye(6, 5, dtype=bool), "solver": "pca"}, "PCA cannot solve with missing"),
        ({"loss": "huber", "solver": "rbipg"}, "RBIPG cannot use the Huber loss"),
        ({"loss": "l1"}, "squares or huber"),
    ],
)
def test_bad_input_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        factorize(np.ones((4, 6, 5)), 2, **options)


def test_hubers_delta_settles_at_twice_the_median_residual():
    random = np.random.default_rng(0)
    X = random.random((4, 60, 2)) @ random.random((2, 50)) + 0.1 * random.random((4, 60, 50))
    result = factorize(X, 2, loss="huber", tol=0, max_iter=80)
    residuals = np.linalg.norm(X - result.basis.decode(result.H), axis=0)
    assert result.huber_scale == pytest.approx(2 * np.median(residuals), rel=0.15)


def test_a_loss_on_offer_is_one_that_the_solver_uses(monkeypatch):
    seen = []
    monkeypatch.setitem(LOSSES, "new", Loss("New", lambda *_: seen.append("δ") or 0.1))
    assert factorize(clean(30, 20), 2, loss="new", max_iter=3).huber_scale == 0.1
    assert seen
