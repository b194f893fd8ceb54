"""The package as its users call it."""

import pickle
import shutil

import numpy as np
import pytest
from PIL import Image

import engine
from engine import InputError
from tests.tiny_faces import write_tiny_faces


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_tiny_faces(tmp_path_factory.mktemp("home") / "set")


@pytest.fixture(scope="module")
def dataset(folder):
    return engine.load_dataset(folder)


@pytest.fixture(scope="module")
def model(dataset):
    return engine.fit_model(dataset, engine.split_dataset(dataset, 3), 4, max_iter=10)


@pytest.mark.parametrize(
    "form",
    [
        np.asarray,
        list,
        lambda a: a / 255,
        lambda a: a.transpose(0, 3, 1, 2),
        lambda a: list(map(Image.fromarray, a)),
    ],
)
def test_images_and_labels_make_a_dataset(dataset, form):
    made = engine.load_dataset(form(dataset.images), labels=np.array(dataset.labels))
    np.testing.assert_array_equal(made.images, dataset.images)
    assert made.labels == dataset.labels
    assert repr(made) == "<Dataset 'Images from Python': 24 images of 16x12, 4 people>"


def test_a_number_is_a_split(dataset):
    assert engine.split_dataset(dataset, 2).train.tolist()[:4] == [0, 1, 6, 7]
    splits = [engine.split_dataset(dataset, 0.67, seed=seed) for seed in (1, 2)]
    assert [(each.spec, len(each.train)) for each in splits] == [("random:67%", 16)] * 2
    assert splits[0].train.tolist() != splits[1].train.tolist()


@pytest.mark.parametrize("packing", [None, "zip", "gztar"])
def test_datasets_pickle(folder, tmp_path, packing):
    dataset = engine.load_dataset(
        shutil.make_archive(tmp_path / "a", packing, folder) if packing else folder
    )
    copy = pickle.loads(pickle.dumps(dataset))
    assert (copy.labels, copy.images.tobytes()) == (dataset.labels, dataset.images.tobytes())


@pytest.mark.parametrize("matcher", ["cosine", "combined", "robust"])
def test_models_pickle_after_use(dataset, matcher):
    model = engine.fit_model(dataset, engine.split_dataset(dataset), 3, matcher=matcher, max_iter=3)
    matches = model.recognize(dataset.images)
    copy = pickle.loads(pickle.dumps(model))
    assert copy.recognize(dataset.images) == matches
    assert copy.factorization.basis.algebra is model.factorization.basis.algebra


def test_reprs_are_short(model):
    assert repr(model) == "<Model of 'set': rbhals-full, rank 4, 16x12, 4 people, combined>"
    assert repr(model.factorization).startswith(
        "<Factorization rbhals: W (4, 192, 4), H (2, 4, 12), RES"
    )


def test_the_home_folder_in_any_path(folder, model, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(folder.parent))
    engine.save_model(model, "~/a.nrbmf")
    assert engine.load_model("~/a.nrbmf").recognize("~/set/bob/1.png")[0].label == "bob"
    np.testing.assert_array_equal(
        engine.read_image("~/set/ann/1.png"), engine.load_dataset("~/set").images[0]
    )


def test_probes_come_from_anything(folder, dataset, model, tmp_path):
    np.save(tmp_path / "a.npy", dataset.images)
    archive = shutil.make_archive(tmp_path / "a", "zip", folder)
    for probes in (
        folder,
        archive,
        folder / "**/*.png",
        tmp_path / "a.npy",
        map(Image.fromarray, dataset.images),
    ):
        assert tuple(match.label for match in model.recognize(probes)) == dataset.labels
    shutil.copytree(folder / "cy", tmp_path / "cy")
    (tmp_path / "cy/0.png").write_bytes(b"?")
    bad, *rest = model.recognize(tmp_path / "cy")
    assert (bad.path, bad.label, [match.label for match in rest]) == (
        f"{tmp_path / 'cy'}/0.png",
        None,
        ["cy"] * 6,
    )
    with pytest.raises(InputError, match="not an image"):
        model.recognize(bad.path)


def test_to_rb_scales_the_usual_ranges(dataset):
    for images in (dataset.images * 1.0, dataset.images / 255, dataset.images * np.uint16(257)):
        np.testing.assert_allclose(engine.to_rb(images), engine.to_rb(dataset.images))
    with pytest.raises(InputError, match="no usual range"):
        engine.to_rb(dataset.images * 9.0)


def test_a_split_belongs_to_its_dataset(folder, dataset):
    split = engine.split_dataset(dataset)
    assert engine.fit_model(engine.load_dataset(folder, (8, 6)), split, 2, max_iter=1).recognizer
    with pytest.raises(InputError, match="split was made for other images"):
        engine.fit_model(engine.load_dataset(folder, excluded={"ann/1.png"}), split, 2)


def test_any_wrong_argument_raises_input_error(folder, dataset, model, tmp_path):
    solving = dict.fromkeys(["solver", "max_iter", "tol", "seed", "callback"])
    loading = dict.fromkeys(
        [
            "size",
            "labels",
            "fit",
            "crop",
            "frame",
            "min_images",
            "excluded",
            "corrections",
            "eyes",
            "layout",
        ]
    )
    fitting = dict.fromkeys(["representation", "after", "matcher", "false_accept"])
    calls = {
        engine.read_image: {"path": folder / "ann/1.png"},
        engine.load_dataset: {"path": folder, **loading},
        engine.split_dataset: {"dataset": dataset, "spec": None, "seed": None},
        engine.to_rb: {"images": dataset.images, "representation": "full", "dtype": float},
        engine.factorize: {
            "X": np.ones((4, 5, 5)),
            "rank": 2,
            "init": None,
            "dtype": None,
            **solving,
        },
        engine.fit_model: {
            "dataset": dataset,
            "split": engine.split_dataset(dataset),
            "rank": 2,
            **solving,
            **fitting,
        },
        engine.save_model: {"model": model, "path": tmp_path / "a"},
        engine.load_model: {"path": tmp_path / "a"},
        model.recognize: {"probes": dataset.images[0], "top": 1},
        model.recognizer.recognize: {"images": dataset.images, "top": 1},
    }
    wrong = [object(), -1.5, "\0", [[1], [2, 3], [4]], np.zeros(3), {1: 2}, b"?"]
    for call, arguments in calls.items():
        for name in arguments:
            for value in wrong:
                with pytest.raises(InputError):
                    call(**arguments | {name: value})
    with pytest.raises(InputError, match="None"):
        model.recognize(None)
    with pytest.raises(InputError, match="3 labels"):
        engine.load_dataset(dataset.images, labels=[1, 2, 3])
    with pytest.raises(InputError, match=r"earlier solve .* is 99"):
        engine.fit_model(dataset, engine.split_dataset(dataset), 2, after=[(99, 1)])
