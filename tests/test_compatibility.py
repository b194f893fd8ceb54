"""What the releases promised, and what they stored. Nothing here may be changed to fit the code."""

import inspect
import json

import numpy as np
import pytest

import engine
from engine.cli.main import main
from nrbmf_gui import launch
from tests.released import EXPECTED, RELEASE, THIRD_EXPECTED, THIRD_RELEASE

# Positional arguments in their order, and then those that go by keyword.
SIGNATURES = {
    "read_image": ("path", ""),
    "load_dataset": (
        "path size labels",
        "fit crop frame min_images excluded corrections eyes layout masks content",
    ),
    "split_dataset": ("dataset spec", "seed same_conditions"),
    "to_rb": ("images representation", "dtype"),
    "factorize": (
        "X rank",
        "solver max_iter tol seed init dtype callback sparsity smoothing loss mask options",
    ),
    "fit_model": (
        "dataset split rank",
        "representation solver seed max_iter tol after matcher false_accept callback "
        "sparsity smoothing loss options",
    ),
    "factorize_picture": (
        "image rank",
        "mask missing representation solver seed max_iter tol after smoothing sparsity loss "
        "callback options",
    ),
    "compare": (
        "dataset split",
        "methods ranks seeds representation options matcher max_iter tol sparsity smoothing loss "
        "task workers scheduler results rerun",
    ),
    "save_model": ("model path", ""),
    "load_model": ("path", ""),
}
METHODS = ["rbhals", "rbipg", "rbpg", "qipg", "ripg", "ripg-v", "qpca", "pca"]
DATA_FLAGS = (
    "--size 8x6 --labels folder --split random:3 --same-conditions --fit pad --crop 0 0.1 0.9 1 "
    "--min-images 2 --exclude ann/1.png --exclude ann/2.png "
    "--relabel bob/1.png ann --relabel bob/2.png ann"
)
MODEL_FLAGS = (
    "--rank 4 --representation pure --method rbipg --matcher robust --false-accept 0.2 --seed 3 "
    "--max-iter 6 --tol 0 --after 2 3 --after 3 2"
)


@pytest.fixture
def nrbmf(capsys):
    def run(command, *paths, flags=""):
        assert main([command, *map(str, paths), *flags.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def fit_as_the_flags_do(source, callback=None):
    dataset = engine.load_dataset(
        path=source,
        size=(8, 6),
        labels="folder",
        fit="pad",
        crop=(0, 0.1, 0.9, 1),
        min_images=2,
        excluded=("ann/1.png", "ann/2.png"),
        corrections=(("bob/1.png", "ann"), ("bob/2.png", "ann")),
    )
    split = engine.split_dataset(dataset=dataset, spec="random:3", seed=3, same_conditions=True)
    return engine.fit_model(
        dataset=dataset,
        split=split,
        rank=4,
        representation="pure",
        solver="rbipg",
        seed=3,
        max_iter=6,
        tol=0,
        after=[(2, 3), (3, 2)],
        matcher="robust",
        false_accept=0.2,
        callback=callback,
    )


@pytest.mark.parametrize("name", SIGNATURES)
def test_functions_keep_their_arguments(name):
    positional, keywords = (names.split() for names in SIGNATURES[name])
    parameters = inspect.signature(getattr(engine, name)).parameters
    assert list(parameters)[: len(positional)] == positional
    assert {parameters[name].kind for name in positional} == {
        inspect.Parameter.POSITIONAL_OR_KEYWORD
    }
    assert set(keywords) <= set(parameters)
    assert all(p.default is not p.empty for name, p in parameters.items() if name not in positional)


def test_datasets_and_splits_keep_their_defaults_and_attributes(tiny):
    (tiny / "ann/7.png").write_bytes(b"?")
    dataset = engine.load_dataset(tiny)
    assert (dataset.images.shape, dataset.images.dtype) == ((24, 16, 12, 3), np.uint8)
    np.testing.assert_array_equal(dataset.images[7], engine.read_image(tiny / "bob/2.png"))
    assert (dataset.labels[7], dataset.names[7], dataset.warnings) == ("bob", "bob/2.png", ())
    assert [(entry.path, bool(entry.reason)) for entry in dataset.skipped] == [("ann/7.png", True)]
    split = engine.split_dataset(dataset)
    assert (list(split.train[:4]), list(split.test[:4])) == ([0, 1, 2, 6], [3, 4, 5, 9])
    assert split.warnings == ()
    assert issubclass(engine.InputError, ValueError)
    with pytest.raises(engine.InputError):
        engine.split_dataset(dataset, "half")


def test_factorize_keeps_its_arguments_and_results(tiny):
    images = engine.load_dataset(tiny).images
    X = engine.to_rb(images)
    assert (X.shape, X.dtype, X[0].any()) == ((4, 192, 24), np.float64, True)
    assert engine.to_rb(images=images, representation="pure", dtype=np.float32).dtype == np.float32
    nothing = dict.fromkeys(["max_iter", "tol", "init", "dtype", "callback"])
    first = engine.factorize(X=X, rank=3, **nothing)
    assert (first.W.shape, first.H.shape) == ((4, 192, 3), (2, 3, 24))
    assert first.stop_reason == "converged"
    options = {"solver": "rbipg", "tol": 0, "seed": 1, "init": (first.W, first.H)}
    second = engine.factorize(X, 3, max_iter=4, dtype=np.float32, **options)
    assert (len(second.res), second.W.dtype, second.stop_reason) == (4, np.float32, "max_iter")
    stopped = engine.factorize(X, 3, callback=lambda iteration, res: iteration == 2)
    assert (len(stopped.res), stopped.stop_reason) == (2, "stopped")
    assert engine.factorize(X, 3, solver="pca").stop_reason == "direct"


def test_models_keep_their_attributes(tiny, tmp_path):
    seen = []
    model = fit_as_the_flags_do(tiny, lambda iteration, res: seen.append(iteration))
    assert seen == [1, 2, 3, 4, 5, 6]
    engine.save_model(model=model, path=tmp_path / "m.nrbmf")
    model, probe = engine.load_model(path=tmp_path / "m.nrbmf"), tiny / "di/6.png"
    assert model.factorization.W.shape == (4, 48, 4)
    by_path, by_array = model.recognize(probes=[probe, engine.read_image(probe)], top=2)
    assert by_path.score == by_array.score == by_path.candidates[0].score
    assert (len(by_path.candidates), by_path.candidates[0].label) == (2, "di")
    assert by_path.label in ("di", None)
    images = engine.load_dataset(tiny, (8, 6)).images[:2]
    assert [len(m.candidates) for m in model.recognizer.recognize(images=images, top=3)] == [3, 3]

    unlabelled = engine.load_dataset(tiny, labels="none")
    assert engine.fit_model(unlabelled, engine.split_dataset(unlabelled), 2).recognizer is None


def test_commands_keep_their_flags_and_keys(nrbmf, tiny, tmp_path):
    (tiny / "ann/7.png").write_bytes(b"?")
    model, flags = tmp_path / "m.nrbmf", f"{DATA_FLAGS} {MODEL_FLAGS}"
    inspected = nrbmf("inspect", tiny, flags=DATA_FLAGS)
    assert (inspected["images"], inspected["subjects"], inspected["warnings"]) == (22, 4, [])
    assert [set(entry) >= {"path", "reason"} for entry in inspected["skipped"]] == [True] * 3

    evaluated = nrbmf("evaluate", tiny, flags=flags)
    assert set(evaluated) >= {"accuracy", "res", "iterations", "seconds", "train", "test"}
    fitted = nrbmf("fit", tiny, "-o", model, flags=flags)
    assert set(fitted) >= {"model", "res", "iterations", "seconds", "train"}
    assert evaluated["res"] == fitted["res"] == fit_as_the_flags_do(tiny).factorization.res[-1]
    assert nrbmf("evaluate", tiny, flags="--split all --rank 2")["accuracy"] is None

    table = tmp_path / "p.csv"
    (row,) = nrbmf("recognize", model, tiny / "di/6.png", "--csv", table, "--false-accept", 0.5)
    assert set(row) >= {"path", "label", "score", "candidates"}
    assert set(row["candidates"][0]) >= {"label", "score"}
    assert table.exists()


@pytest.mark.parametrize("method", METHODS)
def test_every_method_and_matcher_keeps_its_name(nrbmf, tiny, method):
    matcher = ["cosine", "discriminant", "robust"][METHODS.index(method) % 3]
    flags = f"--method {method} --matcher {matcher} --representation full --fit stretch --rank 4"
    assert nrbmf("evaluate", tiny, flags=flags)["accuracy"] == 100


def test_compare_keeps_its_flags_and_keys(nrbmf, tiny, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = (
        f"{DATA_FLAGS} --methods pca --representation pure --ranks 2 --seeds 1 --matcher cosine "
        "--max-iter 3 --tol 0 --workers 1 --results kept --export a.csv --export a.md --plots p"
    )
    (row,) = nrbmf("compare", tiny, flags=flags)
    assert set(row) >= {"method", "representation", "rank", "seed", "accuracy", "res"}
    # Every cell is stored by now, so no scheduler is asked.
    assert nrbmf("compare", tiny, flags=f"{flags} --scheduler tcp://127.0.0.1:1") == [row]


def test_the_window_keeps_its_flags(monkeypatch, tmp_path):
    monkeypatch.setattr(launch, "_run", lambda *arguments: arguments)
    assert launch.main(["demo", "--solve"]) == ("demo", True)
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    assert launch.main(["--install-desktop-entry"]) == 0


@pytest.mark.usefixtures("released_home")
def test_a_stored_comparison_is_resumed(nrbmf):
    stored = EXPECTED["comparison"]
    # The times are equal too, which a new run could not give.
    rows = nrbmf("compare", RELEASE / "faces.npz", flags=stored["options"])
    for new, old in zip(rows, stored["results"], strict=True):
        assert {key: new[key] for key in old} == old


def test_a_stored_comparison_is_what_a_new_run_gives(nrbmf):
    """Or else stored and new cells could not share a table. RBHALS now takes another path."""
    stored = EXPECTED["comparison"]
    fresh = nrbmf("compare", RELEASE / "faces.npz", flags=stored["options"])
    for new, old in zip(fresh, stored["results"], strict=True):
        is_rbhals = new["method"] == "rbhals"
        assert new["res"] == pytest.approx(old["res"], rel=3e-3 if is_rbhals else 1e-3)
        assert is_rbhals or new["accuracy"] == old["accuracy"]  # on 15 probes, paths matter


def test_a_smoothed_model_of_format_3_opens_whole():
    model, expected = (
        engine.load_model(THIRD_RELEASE / "smoothed.nrbmf"),
        THIRD_EXPECTED["smoothed"],
    )
    result = model.factorization
    assert (result.res.tolist(), result.settings.smoothing) == (expected["res"], 2)
    assert result.objective.tolist() == expected["objective"]
    matches = model.recognizer.recognize(engine.load_dataset(RELEASE / "faces.npz").images[::4])
    assert [match.label for match in matches] == expected["labels"]
    assert [match.score for match in matches] == pytest.approx(expected["scores"], abs=1e-3)


def test_a_pictures_model_of_format_3_opens_whole_and_is_what_a_new_run_gives():
    model, expected = engine.load_model(THIRD_RELEASE / "picture.nrbmf"), THIRD_EXPECTED["picture"]
    assert (model.factorization.res.tolist(), model.recognizer) == (expected["res"], None)
    again = engine.factorize_picture(THIRD_RELEASE / "street.png", 5, missing=40, seed=2)
    assert again.mask.sum() == expected["missing"]
    assert again.factorization.res[-1] == pytest.approx(expected["res"][-1], rel=1e-3)
    assert (again.psnr, again.ssim) == pytest.approx((expected["psnr"], expected["ssim"]), rel=1e-3)


@pytest.mark.usefixtures("third_home")
@pytest.mark.parametrize("stored", THIRD_EXPECTED["comparisons"], ids=["smoothed", "clusters"])
def test_the_third_releases_comparisons_are_resumed(nrbmf, stored):
    rows = nrbmf("compare", RELEASE / "faces.npz", flags=stored["options"])
    solved = [row for row in rows if row["res"] is not None]  # a control is never stored
    for new, old in zip(solved, stored["results"], strict=True):
        assert {key: new[key] for key in old} == old
