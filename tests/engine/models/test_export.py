import csv

import numpy as np
import pytest
from scipy.io import loadmat

import engine
from engine.common.errors import InputError
from engine.common.files import csv_text
from engine.models.export import export_factors, export_predictions
from engine.recognition.recognizer import Candidate, Match
from engine.runs.components import channel_pictures, colour_pictures
from tests.known_parts import known_parts


@pytest.mark.parametrize(("name", "read"), [("f.npz", np.load), ("f.MAT", loadmat)])
def test_factors_read_back(make_model, tmp_path, name, read):
    result = make_model(None, "qpca").factorization
    export_factors(result, tmp_path / name)
    with (tmp_path / name).open("rb") as file:
        arrays = read(file)
        for field in ("W", "H", "mean"):
            np.testing.assert_array_equal(arrays[field], getattr(result, field))


def test_an_unknown_suffix_writes_nothing(make_model, tmp_path):
    with pytest.raises(InputError, match=r"\.npz or \.mat"):
        export_factors(make_model().factorization, tmp_path / "f.txt")
    assert not list(tmp_path.iterdir())


def test_predictions_keep_text_as_text(tmp_path):
    candidates = (Candidate("=1+1", 0.5, 0), Candidate('Zoë, "Z"', -0.25, 1))
    matches = [Match("=1+1", 0.5, candidates), Match(None, 0.5, candidates)]
    export_predictions(tmp_path / "p.csv", ["@a.png", "b\n.png"], matches, ["x", "-y"])
    with (tmp_path / "p.csv").open(newline="", encoding="utf-8-sig") as file:
        header, *rows = csv.reader(file)
    assert ",".join(header) == "path,truth,label,score,candidate_1,score_1,candidate_2,score_2"
    assert rows == [
        ["'@a.png", "x", "'=1+1", "0.5", "'=1+1", "0.5", 'Zoë, "Z"', "-0.25"],
        ["b\\n.png", "'-y", "", "0.5", "'=1+1", "0.5", 'Zoë, "Z"', "-0.25"],
    ]


def test_formulas_behind_white_space_are_escaped():
    assert [csv_text(text) for text in (" =A1", "\tx", "a=b", "")] == ["' =A1", "\\tx", "a=b", ""]


def test_a_channels_pictures_scale_each_component_and_show_signs():
    planes = np.array([[0.0, 0], [2, 0], [10, 0]])
    assert channel_pictures(planes, (1, 3))[:, 0, :, 1].tolist() == [[0, 114, 255], [0, 0, 0]]
    planes[:, 0] = 5, 0, -5
    assert channel_pictures(planes, (1, 3))[0, 0].tolist() == [[255, 0, 0], [255] * 3, [0, 0, 255]]


def test_colour_pictures_keep_hues_and_show_the_face_only_where_a_part_is_not():
    added = np.zeros((4, 3, 1))
    added[1:, 0, 0], added[1:, 1, 0] = (0.4, 0.2, 0.1), (0.1, 0.05, 0.025)
    bright, faint, empty = colour_pictures(added, (1, 3))[0, 0].astype(float)
    for colour in (bright, faint):
        assert colour / colour[0] == pytest.approx([1, 0.5, 0.25], abs=0.01)
    face = np.array([[[0] * 3, [0] * 3, [200] * 3]], np.uint8)
    over = colour_pictures(added, (1, 3), face)[0, 0]
    assert (over[0].tolist(), empty.tolist()) == (bright.tolist(), [0, 0, 0])
    assert 40 < over[2].min() == over[2].max() < 100


def test_components_are_ordered_by_place_and_by_what_they_tell_of_people():
    images, parts = known_parts(4, 60, 24, seed=1)
    own = parts[2].any(axis=2)
    images[:, own] = np.tile([60, 200], 30)[:, None, None] * parts[2][own]
    dataset = engine.load_dataset(images, labels=["a", "b"] * 30)
    model = engine.fit_model(dataset, engine.split_dataset(dataset, "all"), 4, sparsity=75)
    components = model.components()
    assert set(components.owners[own]) == {components.order("people")[0]}
    rows = [np.nonzero(components.owners == k)[0].mean() for k in components.order("position")]
    assert np.diff(rows).min() > -3
