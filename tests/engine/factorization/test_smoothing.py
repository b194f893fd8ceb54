"""The graph penalty, against its literal statement."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize

import engine
from engine.algebra import ImageMatrix, rb
from engine.common import ignore_progress
from engine.factorization import Solve, SolveSettings, graphs, neighbour_graph
from engine.factorization.blocks import data, smoothing
from engine.factorization.graphs import laplacians_for


@pytest.fixture(scope="module")
def images():
    return engine.load_dataset("demo-objects", (24, 24)).images[::3]


def literal_graph(images):
    rows = images.reshape(len(images), -1).astype(float)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    cosines = rows @ rows.T - 2 * np.eye(len(rows))
    edges = np.zeros_like(cosines)
    for image, nearest in enumerate(np.argsort(-cosines)[:, :5]):
        edges[image, nearest] = edges[nearest, image] = 1
    return edges


def literal_chain(length):
    differences = np.diff(np.eye(length), axis=0)
    L = differences.T @ differences
    return 0.05 * L + 0.03 * L @ L


def literal_objective(X, W, H, L_H, L_W=None, mask=None):
    total = 0.0
    known = 1 if mask is None else np.tile(~mask, (2, 1))
    for S, P, Q in zip(*(rb.decouple(each.astype(float)) for each in (X, W, H)), strict=True):
        total += np.sum(known * (S - P @ Q) ** 2)
        for p, q in zip(P.T, Q, strict=True):
            total += (p @ p) * (q @ L_H @ q)
            if L_W is not None:
                total += (q @ q) * sum(channel @ L_W @ channel for channel in p.reshape(2, -1))
    return total / 2


def test_the_graph_joins_each_image_to_its_five_nearest():
    images = np.random.default_rng(0).integers(0, 256, (250, 4, 3, 3), np.uint8)
    for X in (ImageMatrix(images, "pure"), engine.to_rb(images)):
        assert_array_equal(neighbour_graph(X).toarray(), literal_graph(images))


def test_the_search_among_many_images_finds_nearly_the_same(images, monkeypatch):
    monkeypatch.setattr(graphs, "_MOST_EXACT", 10)
    monkeypatch.setattr(graphs, "_VALUES_AT_ONCE", 2**14)
    found, exact = neighbour_graph(ImageMatrix(images, "full")).toarray(), literal_graph(images)
    assert (found * exact).sum() > 0.98 * exact.sum()


def test_repeated_updates_reach_the_literal_minimum(monkeypatch):
    random = np.random.default_rng(1)
    X, W, H = random.random((4, 6, 9)), random.random((4, 6, 2)), random.random((2, 2, 9))
    L = laplacians_for(X, "neighbours", 2.0, ignore_progress).of_images
    best = minimize(
        lambda h: literal_objective(X, W, h.reshape(H.shape), L.toarray()),
        H.ravel(),
        bounds=[(0, None)] * H.size,
        options={"ftol": 1e-15, "gtol": 1e-9},
    )
    P = rb.decouple(W)
    gram, cross, start = P.mT @ P, P.mT @ rb.decouple(X), rb.decouple(H).mT.copy()
    monkeypatch.setattr(smoothing, "SWEEPS", 1)
    smoother, objectives = smoothing.Smoother(L, float), []
    for _ in range(1500):
        F = smoother.updated(start, gram, cross, smoothing.squared_norms(gram), slice(None))
        objectives.append(literal_objective(X, W, rb.couple(F, 2), L.toarray()))
    assert np.diff(objectives).max() < 1e-12
    assert_allclose(rb.couple(F, 2).ravel(), best.x, atol=1e-4)


@pytest.mark.parametrize("case", ["sketch", "small", "pure", "blocks", "masked", "chains"])
def test_the_objective_is_the_literal_one_and_never_rises(images, case, monkeypatch):
    graph, mask = "neighbours", None
    if case == "sketch":
        images = engine.load_dataset("demo-objects", (32, 32)).images[::3]
    if case == "blocks":
        monkeypatch.setattr(data, "_ONE_BLOCK_PIXELS", 0)
        monkeypatch.setattr(data, "_BLOCK_PIXELS", 0)
        monkeypatch.setattr(data, "FEWEST_IMAGES", 40)
    if case == "chains":
        graph, images = "chains", images[0, :, :, None]
    X = ImageMatrix(images, "pure" if case == "pure" else "full")
    if case == "masked":
        mask = np.random.default_rng(0).random(X.shape[1:]) < 0.2
    settings = SolveSettings(rank=6, smoothing=3, graph=graph, max_iter=25, tol=0, dtype="float64")
    solve, objectives = Solve(X, settings, mask=mask), []
    L_H, L_W = literal_chain(24) * 3, literal_chain(24) * 3
    if case != "chains":
        edges = literal_graph(images)
        L_H, L_W = 3 / 5 * (np.diag(edges.sum(axis=1)) - edges), None
    for _ in solve:
        W, H, _ = solve.factors()
        objectives.append(literal_objective(X[:, :, :], W, H, L_H, L_W, mask))
    assert np.diff(objectives).max() < 1e-9 * objectives[0]
    assert objectives[-1] < objectives[0]
    assert solve.result().objective[-1] ** 2 == pytest.approx(
        objectives[-1], rel=1e-3 if case == "masked" else 1e-5
    )


def test_off_changes_nothing_and_other_methods_refuse(images):
    X = engine.to_rb(images)
    assert_array_equal(engine.factorize(X, 5, smoothing=0).W, engine.factorize(X, 5).W)
    with pytest.raises(
        engine.InputError, match="cannot smooth along a graph; use the method rbhals"
    ):
        engine.factorize(X, 5, solver="rbipg", smoothing=1)
    with pytest.raises(engine.InputError, match="smoothing must be"):
        engine.factorize(X, 5, smoothing=-1)


def test_it_goes_on_from_a_stop_and_with_parts(images):
    X = engine.to_rb(images)
    first = engine.factorize(X, 8, smoothing=3, callback=lambda *_: True)
    second = engine.factorize(X, 8, smoothing=3, init=(first.W, first.H))
    assert second.objective[-1] < first.objective[-1]
    assert 100 * np.mean(engine.factorize(X, 8, smoothing=3, sparsity=75).W == 0) == pytest.approx(
        75, abs=2
    )
