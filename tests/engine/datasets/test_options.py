import pytest

from engine.common.errors import InputError
from engine.datasets.options import parse_size
from engine.models.recipe import DatasetRecipe


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"source": 3}, "path"),
        ({"size": [0, 5]}, "size"),
        ({"size": [80.5, 60]}, "size"),
        ({"size": "80x60"}, "size"),
        ({"labels": "surname"}, "surname"),
        ({"labels": ["auto"]}, "label rule"),
        ({"labels": "regex:("}, "pattern"),
        ({"fit": "zoom"}, "stretch or pad"),
        ({"crop": [0.5, 0, 0.5, 1]}, "crop"),
        ({"crop": [0, 0, float("nan"), 1]}, "crop"),
        ({"min_images": 0}, "minimum"),
        ({"excluded": "a.png"}, "excluded"),
        ({"corrections": [["a.png"]]}, "corrections"),
        ({"colour": 1}, "colour"),
    ],
)
def test_bad_options_are_refused(values, cause):
    with pytest.raises(InputError, match=cause):
        DatasetRecipe().changed(**values)


def test_parse_size():
    assert parse_size("80x60") == parse_size(" 80 × 60") == (80, 60)
    for text in ("80", "0x60", "-8x6", "80x60x3", "99999x1"):
        with pytest.raises(InputError, match="size"):
            parse_size(text)
