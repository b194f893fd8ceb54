import errno
import io
import json
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from engine.common.errors import InputError
from engine.factorization.registry import METHODS
from engine.models import container
from engine.models.recipe import DatasetRecipe
from engine.models.storage import is_model_file, load_model, read_model, save_model
from engine.recognition.gallery import Gallery
from engine.recognition.options import MATCHERS
from tests.released import RELEASED_MATCHERS

FIXTURES = Path(__file__).parents[2] / "fixtures"


@pytest.fixture
def path(make_model, tmp_path):
    save_model(make_model(false_accept=0.1), tmp_path / "faces.nrbmf")
    return tmp_path / "faces.nrbmf"


def rewrite(path, name, change):
    """Replace one member by ``change(its bytes)``, or drop it for None, with sound checksums."""
    with zipfile.ZipFile(path) as archive:
        members = {member: archive.read(member) for member in archive.namelist()}
    members[name] = change(members[name])
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for member, content in members.items():
            if content is not None:
                archive.writestr(member, content)


def edit_manifest(path, keys, value):
    def change(content):
        record = manifest = json.loads(content)
        for key in keys[:-1]:
            record = record[key]
        record[keys[-1]] = value
        return json.dumps(manifest)

    rewrite(path, "nrbmf-model.json", change)


def npy(change):
    def on_bytes(content):
        file = io.BytesIO()
        np.save(file, change(np.load(io.BytesIO(content))))
        return file.getvalue()

    return on_bytes


@pytest.mark.parametrize("matcher", MATCHERS)
def test_a_reopened_model_predicts_the_same(make_model, dataset, tmp_path, matcher):
    model = make_model(matcher, false_accept=0.1)
    save_model(model, tmp_path / "m")
    reopened = load_model(tmp_path / "m")
    matches = reopened.recognize(dataset.images[::4])
    assert matches == model.recognize(dataset.images[::4])
    assert {match.label is None for match in matches} == {True, False}
    assert reopened.recognizer.summary == model.recognizer.summary


@pytest.mark.parametrize("method", METHODS)
def test_everything_survives_for_every_method(make_model, tmp_path, method):
    model = make_model(None, method, after=((2, 30),) * METHODS[method].iterative)
    save_model(model, tmp_path / "m")
    reopened = read_model(tmp_path / "m")
    for field in ("W", "H", "res", "elapsed", "mean", "stop_reason", "settings"):
        np.testing.assert_equal(*(getattr(m.factorization, field) for m in (reopened, model)))
    for field in ("images", "labels", "names"):
        np.testing.assert_equal(*(getattr(m.training, field) for m in (reopened, model)))
    for field in ("recipe", "title", "preprocessing", "recognizer"):
        assert getattr(reopened, field) == getattr(model, field)


def test_added_people_and_odd_text_survive_and_no_image_is_stored_twice(make_model, dataset, path):
    model, label = make_model(), '=Zoë "\n\udcff'
    names = [model.training.names[0], "new.png"]
    recognizer = model.recognizer.with_person(label, dataset.images[-2:], names)
    training = Gallery(
        model.training.images, ("", *model.training.labels[1:]), model.training.names
    )
    save_model(
        replace(model, gallery=recognizer.gallery, recognizer=recognizer, training=training), path
    )
    reopened = load_model(path)
    np.testing.assert_array_equal(reopened.recognizer.gallery.images, recognizer.gallery.images)
    assert reopened.recognizer.recognize(dataset.images[-1:])[0].label == label
    assert reopened.training.labels[0] == ""
    with np.load(path) as arrays:
        assert (len(arrays["images"]), len(arrays["gallery/added"])) == (27, 2)


@pytest.mark.parametrize("matcher", MATCHERS)
def test_stored_files_keep_their_predictions(matcher):
    version = "format-1" if matcher in RELEASED_MATCHERS else "format-2"
    model = load_model(FIXTURES / f"{version}-{matcher}.nrbmf")
    expected = json.loads((FIXTURES / f"{version}-predictions.json").read_text())[matcher]
    probes = model.training.images[::3].copy()
    probes[::2, -4:] = 90
    matches = model.recognize(probes)
    assert [match.label for match in matches] == expected["labels"]
    assert [match.score for match in matches] == pytest.approx(expected["scores"], abs=1e-3)


def test_absent_keys_mean_their_defaults(path):
    edit_manifest(path, ["recipe"], {"method": "rbipg", "rank": 4, "matcher": "discriminant"})
    edit_manifest(path, ["preprocessing"], {"size": [16, 12]})
    model = load_model(path)
    assert model.recipe == DatasetRecipe().changed(method="rbipg", rank=4, matcher="discriminant")
    assert (model.preprocessing.crop, model.factorization.settings.tol) == (None, 1e-4)


def test_a_full_disk_leaves_the_earlier_file(make_model, path, monkeypatch):
    def fail(*args, **options):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = path.read_bytes()
    monkeypatch.setattr(np.lib.format, "write_array", fail)
    with pytest.raises(InputError, match="No space left"):
        save_model(make_model("cosine"), path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("keys", "value", "message"),
    [
        (["format"], 5, "newer format 5"),
        (["format"], "1", "names no format"),
        (["format"], 1, "manifest is incomplete"),
        (["recipe"], None, "recipe is missing"),
        (["recipe", "representation"], "half", "must be full or pure"),
        (["recipe", "rank"], 10**12, "W has shape"),
        (["recipe", "method"], [], "no method"),
        (["recipe", "after"], [[1]], "earlier solves"),
        (["recipe", "matcher"], "psychic", "no matcher 'psychic'"),
        (["recipe", "false_accept"], 5.0, "between 0 and 1"),
        (["recipe", "colour"], 1, "no option 'colour'"),
        (["preprocessing", "size"], [9, 9], "images has shape"),
        (["preprocessing", "zoom"], 2, "malformed"),
        (["training", "labels"], [1] * 27, "not lists of text"),
        (["training", "names"], ["a"], "1 names for 27 images"),
        (["gallery", "labels"], [""] * 27, "no label"),
    ],
)
def test_a_wrong_manifest_is_refused(path, keys, value, message):
    edit_manifest(path, keys, value)
    with pytest.raises(InputError, match=f"Cannot open .*faces.nrbmf: .*{message}"):
        load_model(path)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("W", lambda content: None, "W.npy is missing"),
        ("W", lambda content: content[:-8], "not as long"),
        ("W", lambda content: content.replace(b"(4,", b"((4"), "no readable header"),
        ("W", npy(lambda W: W.astype(object)), "holds object values"),
        ("H", npy(lambda H: H * np.nan), "NaN"),
        ("res", lambda c: c.replace(b"(10,), }" + b" " * 10, b"(100000000000,), }"), "not as long"),
        ("res", npy(lambda res: res[:0]), "history is empty"),
        ("gallery/sources", npy(lambda sources: sources + 1), "does not have"),
        ("gallery/sources", npy(lambda sources: sources * 0), "does not have"),
        ("matcher/tuning", npy(lambda tuning: tuning + 1e9), "out of range"),
        ("matcher/impostors", npy(lambda scores: scores[:0]), "no impostor scores"),
    ],
)
def test_a_wrong_array_is_refused(path, name, change, message):
    rewrite(path, f"{name}.npy", change)
    with pytest.raises(InputError, match=f"damaged .*{message}"):
        load_model(path)


def test_damage_anywhere_is_refused_or_harmless(path, dataset):
    sound, expected = path.read_bytes(), load_model(path).recognizer.recognize(dataset.images[:2])
    random, refused = np.random.default_rng(0), 0
    for place in [*random.integers(len(sound), size=60), *range(-900, 0, 7)]:
        damaged = bytearray(sound)
        damaged[place] ^= 1 << random.integers(8)
        path.write_bytes(damaged)
        try:
            assert load_model(path).recognizer.recognize(dataset.images[:2]) == expected
        except InputError:
            refused += 1
    assert refused > 60


def test_an_oversized_file_is_refused_packed_or_not(path, monkeypatch):
    rewrite(path, "W.npy", lambda content: bytes(3 * 10**6))
    for limit in (2 * 10**6, 1000):
        monkeypatch.setattr(container, "MAX_BYTES", limit)
        with pytest.raises(InputError, match="too large"):
            load_model(path)


def test_other_files_are_told_apart(path, tmp_path):
    np.savez(tmp_path / "faces.npz", images=np.zeros(3))
    (tmp_path / "empty.nrbmf").touch()
    (tmp_path / "notes.txt").write_text("hello")
    (tmp_path / "renamed").write_bytes(path.read_bytes()[:5000])
    for name, is_model, message in [
        ("faces.npz", False, "not a model file"),
        ("notes.txt", False, "not a model file"),
        ("empty.nrbmf", True, "empty"),
        ("renamed", True, "end is missing"),
        ("absent", False, "No such file|not found|cannot find"),
        ("", False, "folder"),
    ]:
        assert is_model_file(tmp_path / name) == is_model
        with pytest.raises(InputError, match=message):
            load_model(tmp_path / name)
