"""Masks as editors and scripts save them."""

import numpy as np
import pytest
from matplotlib import colormaps
from numpy.testing import assert_array_equal
from PIL import Image, ImageFilter

from engine.images import Photo, read_mask
from tests.engine.datasets.builders import encoded
from tests.snapshots import scene

PHOTO = scene(9).pixels[:240, :320]
HOLE = np.zeros(PHOTO.shape[:2], bool)
HOLE[61:131, 83:250] = True


def two(hole, ground, dtype=np.uint8):
    return np.squeeze(np.where(HOLE[..., None], hole, ground).astype(dtype))


def palette(transparent=None):
    image = Image.fromarray(HOLE.astype(np.uint8))
    image.putpalette([0, 0, 0, 128, 0, 0])
    if transparent is not None:
        image.info["transparency"] = transparent
    return image


def read(picture, tmp_path, name="m.png", **options):
    image = picture if isinstance(picture, Image.Image) else Image.fromarray(picture)
    image.save(tmp_path / name, **options)
    return read_mask(Photo.of(tmp_path / name))


LABELS = HOLE * (1 + np.arange(320) % 5)
SAVED = {
    "bilevel": (HOLE, "white"),
    "red": (two([255, 0, 0], 0), "red"),
    "blue": (two([0, 0, 200], 0), "blue"),
    "green on white": (two([0, 180, 0], 255), "green"),
    "white on blue": (two(255, [0, 0, 255]), "white"),
    "viridis": (colormaps["viridis"](HOLE * 1.0, bytes=True), "yellow"),
    "ones": (two(1, 0), "every value above 0"),
    "labels": (LABELS.astype(np.uint8), "every value above 0"),
    "ones in 16 bits": (two(1, 0, np.uint16), "every value above 0"),
    "255 in 16 bits": (two(255, 0, np.uint16), "white"),
    "palette": (palette(), "red"),
    "palette with a clear ground": (palette(0), "paint on a transparent layer"),
    "black on a clear layer": (two([0, 0, 0, 255], 0), "paint on a transparent layer"),
    "faint red on a clear layer": (two([255, 0, 0, 90], 0), "paint on a transparent layer"),
    "grey and alpha": (two(255, [0, 0]), "paint on a transparent layer"),
    "erased from black": (two(0, [0, 0, 0, 255]), "the transparent part"),
    "erased from white": (two(0, [255] * 4), "the transparent part"),
    "erased from a photograph": (np.dstack([PHOTO, two(0, 255)]), "the transparent part"),
    "white with an opaque alpha": (two(255, [0, 0, 0, 255]), "white"),
}


@pytest.mark.parametrize("kind", SAVED)
def test_the_hole_is_found_and_what_marks_it_is_named(kind, tmp_path):
    picture, marks = SAVED[kind]
    missing, reading = read(picture, tmp_path)
    assert_array_equal(missing, HOLE)
    assert (reading.marks, reading.share, reading.doubt) == (marks, HOLE.mean(), "")


@pytest.mark.parametrize("paint", [[255] * 3, [255, 0, 0], [0, 0, 255]])
def test_compression_moves_an_edge_by_little_and_a_soft_one_counts_as_marked(paint, tmp_path):
    missing, reading = read(two(paint, 0), tmp_path, "m.jpg", quality=60)
    assert np.mean(missing != HOLE) < 0.005
    assert not reading.doubt
    soft = Image.fromarray(two(paint, 0)).filter(ImageFilter.GaussianBlur(3))
    strength = np.atleast_3d(soft).max(axis=2) / np.max(paint)
    missing, reading = read(soft, tmp_path, "m.jpg", quality=60)
    assert np.mean(missing != (strength > 0.02)) < 0.005
    assert not reading.doubt


def test_a_mask_of_floats_and_one_that_is_stored_on_its_side(tmp_path):
    assert_array_equal(read(HOLE.astype(np.float32), tmp_path, "m.tif").missing, HOLE)
    for orientation in range(1, 9):
        (exif := Image.Exif())[0x0112] = orientation
        photo = Photo(encoded(two(255, [0] * 3), exif=exif), "")
        assert_array_equal(read_mask(photo).missing, np.asarray(photo.picture().image)[..., 0] > 0)


@pytest.mark.parametrize(
    ("picture", "missing", "doubt"),
    [
        (two(0, 0), HOLE & False, "marks nothing"),
        (two(0, [0] * 4), HOLE & False, "marks nothing"),
        (two(0, 255), ~HOLE, "marks most"),
        (np.dstack([PHOTO, two(255, 0)]), ~HOLE, "marks most"),
        (np.where(HOLE[..., None], np.uint8([255, 0, 255]), PHOTO), HOLE, "a photograph"),
    ],
)
def test_a_suspicious_mask_is_doubted(picture, missing, doubt, tmp_path):
    mask = read(picture, tmp_path)
    assert_array_equal(mask.missing, missing)
    assert doubt in mask.reading.doubt
