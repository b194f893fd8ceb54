import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from engine import InputError, to_rb
from engine.algebra.representation import to_images

IMAGES = np.random.default_rng(0).integers(0, 256, (130, 3, 2, 3), np.uint8)


def test_the_channels_are_mean_red_green_blue():
    pixel = np.array([[[[255, 51, 0]]]], np.uint8)
    assert_allclose(to_rb(pixel, "full").ravel(), [0.4, 1, 0.2, 0])
    assert_allclose(to_rb(pixel, "pure").ravel(), [0, 1, 0.2, 0])


def test_each_image_is_a_column_read_row_by_row():
    X = to_rb(IMAGES, "full")
    assert X.shape == (4, 6, 130)
    assert_allclose(X[2, :, 129], IMAGES[129, :, :, 1].ravel() / 255)
    assert_array_equal(to_images(X, (3, 2)), IMAGES)
    assert_allclose(to_rb(IMAGES / 255, "full"), X)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_grey_images_have_four_identical_channels(dtype):
    greys = np.arange(256, dtype=np.uint8).repeat(3).reshape(1, 16, 16, 3)
    X = to_rb(greys, "full", dtype=dtype)
    assert X.dtype == dtype
    assert (X[0] == X).all()


@pytest.mark.parametrize(
    ("images", "representation", "cause"),
    [
        (IMAGES, "half", "full or pure"),
        (IMAGES[0], "full", "shape"),
        (IMAGES - 1.0, "full", "negative"),
        (IMAGES * np.nan, "full", "NaN"),
    ],
)
def test_bad_images_are_refused(images, representation, cause):
    with pytest.raises(InputError, match=cause):
        to_rb(images, representation)
