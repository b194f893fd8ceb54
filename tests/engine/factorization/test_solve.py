import numpy as np
import pytest
from numpy.testing import assert_array_equal

from engine import InputError, factorize
from engine.factorization import checks
from engine.factorization.registry import METHODS
from engine.factorization.result import StopReason
from engine.factorization.settings import SolveSettings
from engine.factorization.solve import Solve
from engine.factorization.warm_start import joined, replayed_start, resized_factors
from tests import literal

ITERATIVE = [name for name, method in METHODS.items() if method.iterative]
X = np.random.default_rng(0).random((4, 24, 10))


def awkward_data(kind, pixels):
    data = np.random.default_rng(1).random((4, pixels, 10))
    if kind == "black border":
        data[:, : pixels // 2] = 0
    elif kind == "black image":
        data[:, :, 0] = 0
    elif kind == "constant":
        data[:] = 0.5
    elif kind == "duplicates":
        data[:, :, 2:] = data[:, :, :1]
    elif kind == "all zero":
        data[:] = 0
    elif kind == "pure":
        data[0] = 0
    elif kind == "one bright pixel":
        data[:] = 0
        data[1, 3, 3] = 1
    return data


@pytest.mark.parametrize("solver", METHODS)
@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize(
    "kind",
    [
        "black border",
        "black image",
        "constant",
        "duplicates",
        "all zero",
        "pure",
        "one bright pixel",
    ],
)
@pytest.mark.filterwarnings("ignore:The basis")  # such data leave components dead
def test_awkward_data_give_sound_results_and_no_numerical_warning(solver, dtype, kind):
    sizes = [(1, 1), (12, 1), (12, 10), (4, 4)] + [(800, 1), (800, 10)] * (solver == "rbhals")
    for pixels, rank in sizes:
        data = awkward_data(kind, max(pixels, 4))[:, :pixels]
        result = factorize(data, rank, solver=solver, dtype=dtype, max_iter=15)
        assert result.W.dtype == result.H.dtype == dtype
        for values in (result.W, result.H, result.res, result.basis.encode(data)):
            assert np.isfinite(values).all()
        # RES² is computed from terms as large as ‖X‖², so it may rise by their rounding.
        assert (np.diff(result.res**2) <= 10 * np.finfo(dtype).eps * np.sum(data**2)).all()
        assert result.res[-1] == pytest.approx(
            np.linalg.norm(data - result.basis.decode(result.H)), rel=1e-4, abs=1e-4
        )
        if solver == "rbhals" and data.any():
            assert result.W.any(axis=(0, 1)).all()
            assert result.H.any(axis=(0, 2)).all()
            assert result.res[-1] < np.linalg.norm(data)


@pytest.mark.parametrize("solver", ["rbhals", "rbipg", "rbpg"])
@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("seed", range(4))
def test_true_res_never_rises_and_factors_stay_non_negative(solver, dtype, seed):
    random = np.random.default_rng(seed)
    data = random.random((4, *random.integers(5, 30, 2)))
    solve = Solve(data, SolveSettings(solver, 4, seed=seed, dtype=dtype, max_iter=40, tol=0))
    previous = np.inf
    for reported in solve:
        W, H, _ = solve.factors()
        true_res = np.linalg.norm(data - literal.rb_product_j(W, H))
        assert min(W.min(), H.min()) >= 0
        assert true_res <= previous * (1 + 10 * np.finfo(dtype).eps)
        assert reported == pytest.approx(true_res, rel=1e-5)
        previous = true_res
    assert solve.result().stop_reason is StopReason.MAX_ITER


@pytest.mark.parametrize("solver", ITERATIVE)
def test_the_seed_decides_the_result(solver):
    first, again, other = (factorize(X, 3, solver=solver, seed=s, max_iter=5) for s in (1, 1, 2))
    assert_array_equal(first.W, again.W)
    assert not np.array_equal(first.W, other.W)


@pytest.mark.parametrize("solver", ITERATIVE)
def test_a_stopped_solve_keeps_its_factors_and_can_go_on(solver):
    settings = SolveSettings(solver, 3, max_iter=12, tol=0)
    solve = Solve(X, settings)
    stopped = solve.run(lambda iteration, res: iteration == 5)
    assert stopped.stop_reason is StopReason.STOPPED
    assert_array_equal(stopped.W, factorize(X, 3, solver=solver, max_iter=5, tol=0).W)
    assert_array_equal(solve.run().W, Solve(X, settings).run().W)


def test_the_callers_arrays_are_left_alone():
    start = factorize(X, 3, max_iter=2, dtype="float64")
    arrays = X.copy(), start.W.copy(), start.H.copy()
    for solver in ("rbhals", "rbipg"):
        factorize(arrays[0], 3, solver=solver, init=arrays[1:], dtype="float64", max_iter=3)
    for array, original in zip(arrays, (X, start.W, start.H), strict=True):
        assert_array_equal(array, original)


def test_a_read_only_or_strided_matrix_works():
    frozen = X.astype(np.float32)
    frozen.flags.writeable = False
    expected = factorize(X, 3, max_iter=3).W
    assert_array_equal(factorize(frozen, 3, max_iter=3).W, expected)
    assert_array_equal(factorize(np.asfortranarray(X), 3, max_iter=3).W, expected)


@pytest.mark.parametrize("solver", ITERATIVE)
def test_a_higher_rank_starts_where_the_lower_one_ended(solver):
    low = factorize(X, 3, solver=solver, max_iter=30)
    high = factorize(X, 8, solver=solver, init=resized_factors(low, 8), max_iter=30)
    assert high.res[0] <= low.res[-1] * (1 + 1e-6)
    assert high.res[-1] < 0.97 * low.res[-1]


def test_a_lower_rank_keeps_the_strongest_components():
    result = factorize(X, 3, max_iter=5)
    result.H[:, 1] /= 1000
    assert_array_equal(resized_factors(result, 2)[0], result.W[:, :, [0, 2]])


@pytest.mark.parametrize("solver", ITERATIVE)
def test_a_chain_of_solves_can_be_replayed(solver):
    options = {"solver": solver, "tol": 1e-3}
    first = factorize(X, 3, **options)
    second = factorize(X, 3, init=resized_factors(first, 3), max_iter=4, **options)
    stages = [(3, len(first.res)), (3, len(second.res))]
    start = replayed_start(X, SolveSettings(solver, 5, tol=1e-3, after=stages))
    assert_array_equal(start[1], resized_factors(second, 5)[1])
    assert len(joined(first, second).res) == len(first.res) + len(second.res)


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (X - 0.5, {}, "negative"),
        (np.where(X > 0.9, np.nan, X), {}, "NaN"),
        (np.where(X > 0.9, np.inf, X), {}, "infinite"),
        (X * 1e20, {}, "scale X"),
        (X[:3], {}, "shape"),
        (X[:, :, :0], {}, "shape"),
        (X, {"rank": 0}, "rank must be"),
        (X, {"rank": 2.5}, "rank must be"),
        (X, {"rank": 11}, "at most 10"),
        (X, {"solver": "magic"}, "choose from rbhals"),
        (X, {"max_iter": 0}, "iteration limit"),
        (X, {"tol": float("nan")}, "tolerance"),
        (X, {"seed": -1}, "seed"),
        (X, {"dtype": "int8"}, "float32 or float64"),
        (X, {"init": (np.ones((4, 24, 2)), np.ones((2, 3, 10)))}, "starting W must have shape"),
        (X, {"init": (np.ones((4, 24, 3)), -np.ones((2, 3, 10)))}, "starting H holds negative"),
    ],
)
def test_bad_input_is_refused_with_its_cause(data, options, cause):
    with pytest.raises(InputError, match=cause):
        factorize(data, **{"rank": 3, **options})


def test_a_solve_too_large_for_memory_names_a_size_that_fits(monkeypatch):
    monkeypatch.setattr(checks, "free_memory", lambda: 10**9)
    settings = SolveSettings(rank=50)
    with pytest.raises(InputError, match=r"1 GB is free; images of up to ([\d,]+) pixels") as error:
        checks.require_fit(10**6, 400, settings)
    fitting = int(str(error.value).split("up to ")[1].split()[0].replace(",", ""))
    checks.require_fit(fitting, 400, settings)
    with pytest.raises(InputError, match="memory"):
        checks.require_fit(fitting + 1, 400, settings)
