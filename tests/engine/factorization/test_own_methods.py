"""A plain function as a method: its contract, its faults, and its file."""

import pickle
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import engine
from engine.factorization import METHODS, Method, resolve_method
from tests.own_methods import ONES, copy_example, edit, write_method

X = np.random.default_rng(0).random((4, 12, 9))
CHANNELS = {"real": 1, "rb": 2, "real-channels": 4, "quaternion": 4}


def product(algebra, W, H):
    """Written out from the multiplication tables."""
    a, b, c, d = W
    if algebra in ("real", "real-channels"):
        return W @ H
    if algebra == "rb":
        e, g = H
        return np.array([a @ e + c @ g, b @ e + d @ g, c @ e + a @ g, d @ e + b @ g])
    e, f, g, h = H
    return np.array(
        [
            a @ e - b @ f - c @ g - d @ h,
            a @ f + b @ e + c @ h - d @ g,
            a @ g - b @ h + c @ e + d @ f,
            a @ h + b @ g - c @ f + d @ e,
        ]
    )


@pytest.mark.parametrize("algebra", CHANNELS)
def test_the_engine_computes_res_in_the_methods_algebra_even_where_it_rises(algebra):
    random = np.random.default_rng(1)
    W, H, mean = (random.random(s) for s in ((4, 12, 3), (CHANNELS[algebra], 3, 9), (4, 12, 1)))

    @engine.method(algebra=algebra)
    def growing(X, rank, seed):
        for scale in (1, 2, 3):
            yield scale * W, H, mean

    result = engine.factorize(X, 3, solver=growing)
    wanted = [np.linalg.norm(X - mean - product(algebra, scale * W, H)) for scale in (1, 2, 3)]
    assert_allclose(result.res, wanted)
    assert_array_equal(result.mean, mean)


def test_a_solve_ends_with_the_generator_the_limit_or_a_stop(tmp_path):
    spec = f"{copy_example(tmp_path)}:mu"
    ends = [
        engine.factorize(X, 3, solver=spec, options={"steps": 4}),
        engine.factorize(X, 3, solver=spec, max_iter=5),
        engine.factorize(X, 3, solver=spec, callback=lambda iteration, _: iteration == 6),
        engine.factorize(X, 3, solver=str(write_method(tmp_path / "a.py", f"return {ONES}"))),
    ]
    assert [(len(each.res), each.stop_reason) for each in ends] == [
        (4, "converged"),
        (5, "max_iter"),
        (6, "stopped"),
        (1, "direct"),
    ]


def test_measuring_res_is_not_counted_as_the_methods_time(tmp_path, monkeypatch):
    clock = [0.0]

    def residual(*_):
        clock[0] += 100
        return 1.0

    @engine.method(algebra="real")
    def ticking(X, rank, seed):
        while True:
            clock[0] += 1
            yield np.ones((4, 12, rank)), np.ones((1, rank, 9))

    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])
    monkeypatch.setattr("engine.factorization.solve.residual", residual)
    assert list(engine.factorize(X, 2, solver=ticking, max_iter=3).elapsed) == [1, 2, 3]


def test_a_parameter_called_mask_gets_the_missing_pixels(tmp_path):
    missing, seen = np.random.default_rng(2).random((12, 9)) < 0.3, []

    @engine.method(algebra="real")
    def masked(X, rank, seed, *, mask=None):
        seen.append(mask)
        return np.zeros((4, 12, rank)), np.zeros((1, rank, 9))

    result = engine.factorize(X, 2, solver=masked, mask=missing)
    assert_array_equal(seen[0], missing)
    assert result.res[-1] == pytest.approx(np.linalg.norm(X[:, ~missing]))
    with pytest.raises(engine.InputError, match="give it a parameter called mask"):
        engine.factorize(X, 2, solver=str(copy_example(tmp_path)), mask=missing)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (["pass", "yield 1 / 0"], r"bad\.py, line 7: ZeroDivisionError"),
        (["pass", "yield )"], r"bad\.py, line 7: SyntaxError"),
        (["X[0] = 0"], r"bad\.py, line 6: ValueError: .*read-only"),
        (["raise SystemExit(3)"], r"bad\.py, line 6: SystemExit"),
        (["yield np.ones(3), np.ones(3)"], r"\(3,\) at .*bad\.py, line 6; .*\(4, 12, 2\)"),
        ([f"W, H = {ONES}", "yield W, H", "yield W, H * np.nan"], r"NaN .* H at .*line 8"),
        ([f"W, H = {ONES}", "yield W * 1j, H"], r"W that is not .* real .*line 7"),
        ([f"W, H = {ONES}", "yield W * 1e200, H * 1e200"], "diverged"),
        (["yield 5"], r"line 6; it must give W, H"),
        (["pass"], r"bad\.py, line 4\) ended without factors"),
    ],
)
def test_a_fault_is_one_message_with_the_users_file_and_line(tmp_path, body, message):
    with pytest.raises(engine.InputError, match=message) as caught:
        engine.factorize(X, 2, solver=f"{write_method(tmp_path / 'bad.py', *body)}:f")
    assert "\n" not in str(caught.value)


def test_a_missing_file_name_option_or_decorator_is_named(tmp_path):
    mine = copy_example(tmp_path)
    for solver, options, message in [
        (f"{tmp_path / 'gone.py'}:f", None, r"Cannot read .*gone\.py"),
        (f"{mine}:nu", None, r"no method 'nu'; choose from .*mine\.py:mu"),
        (f"{mine}:mu", {"step": 3}, "no option 'step'; its options are steps"),
        (lambda X, rank, seed: None, None, r"put @engine\.method"),
    ]:
        with pytest.raises(engine.InputError, match=message):
            engine.factorize(X, 2, solver=solver, options=options)


def test_an_edit_to_the_file_or_to_a_neighbour_makes_another_method(tmp_path):
    (helper := tmp_path / "my_scale.py").write_text("SCALE = 1\n")
    mine = write_method(tmp_path / "mine.py", f"W, H = {ONES}", "return W * SCALE, H")
    edit(mine, "import engine", "import engine\nfrom my_scale import SCALE")
    first = resolve_method(str(mine))
    assert resolve_method(str(mine)) == first
    edit(helper, "1", "2")
    second = resolve_method(str(mine))
    edit(mine, "W * SCALE", "W * SCALE * 3")
    methods = first, second, resolve_method(str(mine))
    assert len(set(methods)) == 3
    assert [engine.factorize(X, 2, solver=each).W.max() for each in methods] == [1, 2, 6]


def test_a_model_holds_no_code_and_recognises_with_the_file_gone(tmp_path, tiny):
    mine, ran = copy_example(tmp_path), tmp_path / "ran"
    dataset = engine.load_dataset(tiny)
    split = engine.split_dataset(dataset, "first:3")
    model = engine.fit_model(dataset, split, 4, solver=f"{mine}:mu", options={"steps": 30})
    engine.save_model(model, tmp_path / "mine.nrbmf")
    mine.write_text(f"open({str(ran)!r}, 'w')")
    reopened = engine.load_model(tmp_path / "mine.nrbmf")
    mine.unlink()
    method = reopened.factorization.settings.method
    assert (method.name, method.algebra.name, method.options) == ("mu", "real", {"steps": 30})
    assert pickle.loads(pickle.dumps(reopened)).recognize(tiny / "cy/6.png")[0].label == "cy"
    with pytest.raises(engine.InputError, match="holds no code"):
        engine.factorize(X, 2, solver=method)
    assert not ran.exists()


def test_the_built_in_methods_are_the_same_objects():
    assert all(isinstance(method, Method) for method in METHODS.values())
    by_object = engine.factorize(X, 3, solver=METHODS["rbipg"], max_iter=5)
    assert_array_equal(by_object.W, engine.factorize(X, 3, solver="rbipg", max_iter=5).W)


def test_an_edit_to_a_neighbour_that_the_function_imports_as_it_runs_counts(tmp_path):
    (helper := tmp_path / "my_late_scale.py").write_text("SCALE = 1\n")
    body = "from my_late_scale import SCALE", f"W, H = {ONES}", "return W * SCALE, H"
    mine = str(write_method(tmp_path / "mine.py", *body))
    assert engine.factorize(X, 2, solver=mine).W.max() == 1
    edit(helper, "1", "20")
    assert engine.factorize(X, 2, solver=mine).W.max() == 20
