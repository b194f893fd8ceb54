"""Groups of patches: the plain statement against the algebra, and the kernels against it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import engine
from engine.common import ignore_progress, threads
from engine.demo import demo_picture
from engine.factorization.kernels import patch_solves
from engine.factorization.patches import passes, plain, schedules
from engine.factorization.patches.plain import Factorizing, Filtering, Grouping, Tile
from tests import literal


def noisy(seed, height=40, width=52):
    clean = demo_picture()[150 : 150 + height, 200 : 200 + width] / 255
    return np.float32(clean + np.random.default_rng(seed).normal(0, 0.05, clean.shape)).clip(0, 1)


def tile_of(image, guide, grouping, random):
    references = random.integers(0, np.array(image.shape[:2]) - grouping.side + 1, (6, 2))
    corners = passes.search_corners(references, grouping, image.shape)
    return Tile(image, guide, np.int32(references), np.int32(corners))


@pytest.mark.parametrize("seed", range(24))
def test_the_compiled_pass_is_the_plain_one(seed):
    random = np.random.default_rng(seed)
    size, side = random.integers(1, [40, 52]), int(random.integers(1, 9))
    wanted = Grouping(side, int(random.choice([5, 32, 64, 96])), side, (20, 32), 2, 3)
    grouping, form = passes.fitted(wanted, tuple(size.tolist())), ("full", "pure")[seed % 4 // 2]
    model = Factorizing(int(random.integers(1, 14)), 3, 0.3, 0.1, 0.01, 1e-3, form)
    model = model if seed % 2 else Filtering(0.002)
    tile = tile_of(noisy(seed, *size), noisy(seed + 99, *size), grouping, random)
    ours, expected = (each.estimate_tile(tile, grouping, model) for each in (patch_solves, plain))
    assert_allclose(ours, expected, rtol=2e-3, atol=2e-4 * expected.max())


def test_a_group_is_the_nearest_patches_by_brute_force():
    image, grouping = noisy(0), Grouping(4, 9, 4, (7, 11))
    found = plain.similar_patches(image, np.array([20, 30]), np.array([17, 25]), grouping)
    distances = {
        (y, x): np.sum((image[y : y + 4, x : x + 4] - image[20:24, 30:34]) ** 2)
        for y in range(17, 24)
        for x in range(25, 36)
    }
    assert [*map(tuple, found.tolist())] == sorted(distances, key=distances.get)[:9]


def test_a_groups_fit_is_a_non_negative_product_that_lowers_its_objective():
    patches = plain.patches_at(noisy(1), np.indices((5, 5)).reshape(2, -1).T * 3, 5)
    X, objectives = engine.to_rb(patches.astype(float)), []
    for steps in (1, 2, 5, 20):
        W, H, floor, colours, _ = plain.factorized(patches, Factorizing(4, steps, 0.1, 0.1, 0, 1))
        assert min(W.min(), H.min()) >= 0
        fit = floor + literal.rb_product(W, np.array([H[0], 0 * H[0], H[1], 0 * H[0]]))
        objectives.append(np.sum((X - fit) ** 2) + 0.1 * (np.sum(W**2) + np.sum(H**2)))
    assert objectives == sorted(objectives, reverse=True)
    to_channels = np.vstack([np.full(3, 1 / 3), np.eye(3)])
    expected = np.linalg.lstsq(to_channels, fit.reshape(4, -1))[0].reshape(3, 25, -1).T
    assert_allclose(colours.reshape(expected.shape), expected, atol=1e-5)


def test_the_wiener_filter_shrinks_each_principal_direction():
    pilots, patches = np.random.default_rng(0).random((2, 40, 2, 2, 3))
    variances, axes = np.linalg.eigh(np.cov(pilots.reshape(40, -1).T))
    rows = patches.reshape(40, -1)
    expected = (
        rows.mean(0) + ((rows - rows.mean(0)) @ axes * variances / (variances + 0.05)) @ axes.T
    )
    assert_allclose(plain.filtered(patches, pilots, 0.05).reshape(40, -1), expected)


def test_neither_threads_nor_tiles_change_a_pass(monkeypatch):
    image = noisy(2, 110, 230)
    grouping, model, _, _ = schedules.denoising_passes(0.05, 6, "full")[0]
    results = []
    for cores in (1, 3):
        monkeypatch.setattr(threads, "_core_limit", cores)
        results.append(passes.summed_estimates(image, image, grouping, model, ignore_progress))
    assert_array_equal(*results)
    monkeypatch.setattr(passes, "_TILE_SIDE", 1000)
    whole = passes.summed_estimates(image, image, grouping, model, ignore_progress)
    assert_allclose(results[0], whole, rtol=1e-3)


def test_only_groups_that_touch_a_gap_are_solved():
    image, gaps = noisy(3, 150, 200), np.zeros((150, 200), bool)
    gaps[10:12, 10:12] = gaps[140, 190] = True
    grouping, model, _, _ = schedules.filling_passes(4, "full")[0]
    weights = passes.summed_estimates(image, image, grouping, model, ignore_progress, gaps)[..., 3]
    assert weights[gaps].all()
    assert not weights[40:110].any()
