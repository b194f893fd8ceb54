import csv

import numpy as np
import pytest
from PIL import Image
from scipy.io import loadmat

from engine.common.csv_files import csv_text
from engine.common.errors import InputError
from engine.models.export import export_basis_sheet, export_factors, export_predictions
from engine.models.sheets import basis_images, tile
from engine.recognition.recognizer import Candidate, Match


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


def test_basis_images_scale_each_component_and_show_signs():
    W = np.zeros((4, 3, 2))
    W[0, :, 0], W[1, :, 0], W[3, :, 0] = (0, 2, 10), (5, 0, 1), (0, 0, 5)
    assert basis_images(W, (1, 3), 0)[:, 0, :, 1].tolist() == [[0, 114, 255], [0, 0, 0]]
    assert basis_images(W, (1, 3), None)[0, 0].tolist() == [[255, 0, 0], [0, 0, 0], [114, 0, 255]]
    W[1, 2, 0] = -5
    assert basis_images(W, (1, 3), 1)[0, 0].tolist() == [[255, 0, 0], [255] * 3, [0, 0, 255]]
    assert basis_images(W, (1, 3), None)[0, 0, 2].tolist() == [0, 128, 255]


def test_tile_fills_rows_first():
    images = np.arange(3, dtype=np.uint8).repeat(6).reshape(3, 1, 2, 3)
    assert tile(images, 2, 1, background=9)[..., 0].tolist() == [
        [0, 0, 9, 1, 1],
        [9, 9, 9, 9, 9],
        [2, 2, 9, 9, 9],
    ]


def test_the_sheet_shows_every_channel_in_turn(make_model, tmp_path):
    result = make_model().factorization
    export_basis_sheet(result, (16, 12), tmp_path / "sheet.png")
    with Image.open(tmp_path / "sheet.png") as picture:
        sheet = np.asarray(picture)
    for place, channel in enumerate((0, 1, 2, 3, None)):
        first = sheet[28:44, 16 + 80 * place :][:, :12]
        np.testing.assert_array_equal(first, basis_images(result.W, (16, 12), channel)[0])
