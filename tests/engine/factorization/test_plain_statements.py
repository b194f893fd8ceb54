"""The tuned solver, held against its statements in plain NumPy."""

import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import engine
from engine.examples.multiplicative import mu
from engine.examples.plain_rbhals import butterfly, extrapolated, plain_rbhals, update
from engine.factorization import kernels
from engine.factorization.blocks import solver
from engine.factorization.kernels import in_numpy
from engine.factorization.methods.rbhals import StopRule


@pytest.fixture(scope="module")
def X():
    random = np.random.default_rng(0)
    W, H = random.random((4, 30, 6)) ** 3, random.random((6, 40)) ** 3
    return W @ H + 0.01 * random.random((4, 30, 40))


@pytest.mark.parametrize("kernel", [kernels, in_numpy], ids=["compiled", "numpy"])
@pytest.mark.parametrize("seed", range(3))
def test_one_tuned_update_is_the_plain_one(kernel, seed):
    random = np.random.default_rng(seed)
    F, before, other = (butterfly(random.random((2, 7, 64))) for _ in range(3))
    gram, cross = other @ other.mT, other @ butterfly(9 * random.random((2, 64, 64)) ** 4)
    solved, ahead = np.empty_like(F), np.empty_like(F)
    kernel.hals_update(
        F, gram, cross, 3, solved=solved, extrapolated=ahead, before=before, weight=0.6
    )
    plain = update(F, gram, cross, sweeps=3)
    assert (np.abs(plain[1]) == plain[0]).any()  # the constraint is at work
    assert_allclose(solved, plain, atol=1e-10)
    assert_allclose(ahead, extrapolated(plain, before, 0.6), atol=1e-10)


def test_the_examples_descend_and_plain_rbhals_ends_where_the_tuned_one_does(X):
    plain, tuned, real = (
        engine.factorize(X, 4, solver=each, tol=0, max_iter=100)
        for each in (plain_rbhals, "rbhals", mu)
    )
    assert plain.res[-1] == pytest.approx(tuned.res[-1], rel=0.02)
    for result in (plain, real):
        assert np.diff(result.res).max() < 1e-9
        assert min(result.W.min(), result.H.min()) >= 0
    best_real = np.linalg.norm(np.linalg.svd(X.reshape(-1, 40), compute_uv=False)[4:])
    assert real.res[-1] < 1.05 * best_real


def test_extrapolation_gains_on_plain_steps(X, monkeypatch):
    def res():
        return [engine.factorize(X, 6, seed=s, tol=0, max_iter=25).res[-1] for s in range(5)]

    pushed = res()
    monkeypatch.setattr(solver, "_FIRST_WEIGHT", 0.0)
    assert np.median(pushed) < 0.8 * np.median(res())


def test_the_stop_rule_sums_a_window_of_gains_and_forgives_a_lone_failure():
    rule, stalled = StopRule(tol=0.01, window=2, converges_slowly=False), []
    for gain, was_kept in [(0.01, True), (0.075, True), (0, False), (0.01, True), (0.06, True)]:
        rule.record(gain, was_kept)
        stalled.append(rule.has_stalled)
    assert stalled == [False, False, False, False, True]


SCRIPT = """
import sys, numpy as np, engine
images = np.random.default_rng(0).integers(0, 256, (12, 6, 5, 3), np.uint8)
dataset = engine.load_dataset(images, size=(6, 5))
X, mask = engine.to_rb(images), images[..., 0].reshape(12, -1).T < 20
for options in ({"loss": "huber", "mask": mask}, {"solver": "rbipg"}, {"solver": "qipg"}):
    print(engine.factorize(X, 3, max_iter=6, tol=0, dtype="float64", **options).res[-1])
print(engine.fit_model(dataset, engine.split_dataset(dataset, "all"), 3).factorization.res[-1])
"""


def test_every_solver_gives_the_same_without_the_compiler():
    def res(disabled):
        environment = os.environ | {"NUMBA_DISABLE_JIT": disabled}
        output = subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment)
        return [float(line) for line in output.split()]

    assert_allclose(res("1"), res("0"), rtol=1e-4)
