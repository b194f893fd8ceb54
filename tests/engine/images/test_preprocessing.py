import numpy as np
import pytest
from PIL import Image

from engine.datasets.loading import load_dataset
from engine.images.decoding import read_image
from engine.images.photo import Photo
from engine.images.preprocessing import Preprocessing
from tests.engine.datasets.builders import encoded, pixels_of, smooth_images, write


def taken(preprocessing, image):
    return preprocessing.take(Photo.of(image))[0]


def test_stretch_is_a_bicubic_resize():
    rgb = pixels_of("a", (30, 50))
    expected = Image.fromarray(rgb).resize((8, 12), Image.BICUBIC)
    np.testing.assert_array_equal(taken(Preprocessing((12, 8)), rgb), expected)


def test_pad_keeps_the_aspect_and_centres_on_black():
    padded = taken(Preprocessing((8, 8), "pad"), np.full((20, 10, 3), 200, np.uint8))
    assert padded[..., 0].tolist() == [[0, 0, 200, 200, 200, 200, 0, 0]] * 8


def test_crop_is_in_fractions():
    rgb = pixels_of("a", (20, 40))
    cropped = taken(Preprocessing((10, 20), crop=(0.25, 0.5, 0.75, 1)), rgb)
    np.testing.assert_array_equal(cropped, rgb[10:, 10:30])


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("options", [{}, {"fit": "pad"}, {"crop": (0.1, 0.3, 0.7, 1.0)}])
def test_probes_get_the_gallerys_pixels_and_reduced_decoding_moves_nothing(
    tmp_path, orientation, options
):
    exif = Image.Exif()
    exif[0x0112] = orientation
    path = write(
        tmp_path / "a.jpg", encoded(smooth_images(1, 601, 445)[0], "JPEG", exif=exif, quality=95)
    )
    dataset = load_dataset(tmp_path, (20, 16), **options)
    np.testing.assert_array_equal(taken(dataset.preprocessing, path), dataset.images[0])
    in_full = taken(dataset.preprocessing, read_image(path))
    assert np.abs(in_full.astype(int) - dataset.images[0]).mean() < 0.6


def test_small_jpegs_get_exactly_a_plain_bicubic_resize(tmp_path):
    path = write(tmp_path / "a.jpg", encoded(smooth_images(1, 240, 240)[0], "JPEG"))
    with Image.open(path) as image:
        expected = np.asarray(image.resize((80, 80), Image.Resampling.BICUBIC))
    np.testing.assert_array_equal(load_dataset(tmp_path, (80, 80)).images[0], expected)
