import numpy as np
import pytest

from engine.common.errors import InputError
from engine.datasets.loading import load_dataset
from tests.engine.datasets.builders import portraits, save_arrays, smooth_images

COLOUR = smooth_images(6, 28, 23)
GREY = COLOUR[..., 0]
GND = np.array([1, 1, 2, 2, 10, 10])
LABELS = ("1", "1", "2", "2", "10", "10")


@pytest.fixture
def load(tmp_path):
    def load(kind, **variables):
        return load_dataset(save_arrays(tmp_path, kind, variables))

    return load


def assert_images(dataset, expected):
    expected = expected if expected.ndim == 4 else np.stack([expected] * 3, axis=-1)
    np.testing.assert_array_equal(dataset.images, expected)


@pytest.mark.parametrize("kind", ["npz", "v5", "v7.3"])
@pytest.mark.parametrize("labelled", [True, False])
@pytest.mark.parametrize(
    "axes", [(1, 2, 0), (0, 1, 2), (1, 2, 3, 0), (0, 1, 2, 3), (0, 3, 1, 2)], ids=str
)
def test_stacks_in_any_order_of_axes(load, kind, labelled, axes):
    images = COLOUR if len(axes) == 4 else GREY
    dataset = load(kind, x=images.transpose(axes), **({"label": GND} if labelled else {}))
    assert_images(dataset, images)
    assert dataset.labels == (LABELS if labelled else ("",) * 6)


@pytest.mark.parametrize("kind", ["npz", "v5", "v7.3"])
@pytest.mark.parametrize("colour", [False, True])
@pytest.mark.parametrize("size", [(32, 32), (28, 23), (64, 48), (24, 30), (48, 36)], ids=str)
def test_fea_rows_are_column_major(load, kind, colour, size):
    images = smooth_images(6, *size) if colour else smooth_images(6, *size)[..., 0]
    fea = np.array([image.ravel(order="F") for image in images], float)
    dataset = load(kind, fea=fea, gnd=GND[:, None].astype(float))
    assert_images(dataset, images)
    assert dataset.labels == LABELS
    assert f"{size[0]}x{size[1]}" in dataset.warnings[0]
    assert "column by column" in dataset.warnings[0]  # no face shows that they are upright


@pytest.mark.parametrize("images", [GREY, COLOUR, smooth_images(6, 64, 48)[..., 0]])
def test_numpy_rows_are_row_major(load, images):
    assert_images(load("npz", data=images.reshape(6, -1), target=GND), images)


def test_images_in_columns_and_in_a_struct(load):
    columns = np.array([image.ravel(order="F") for image in GREY]).T
    assert_images(load("v5", X=columns), GREY)
    dataset = load("v5", faces={"X": columns, "Y": GND})
    assert_images(dataset, GREY)
    assert dataset.labels == LABELS


def test_sideways_rows_are_turned_upright(load):
    faces = portraits(3, 2, (32, 32), grey=True)[..., 0].reshape(6, 32, 32)
    turned = load("v5", fea=faces.reshape(6, -1), gnd=GND)
    assert_images(turned, faces)
    assert "on their side" in turned.warnings[0]
    assert load("v5", fea=faces.swapaxes(1, 2).reshape(6, -1), gnd=GND).warnings == ()


@pytest.mark.parametrize(("white", "dtype"), [(1, "f4"), (255, "f8"), (65535, "u2"), (255, "i8")])
def test_usual_ranges_keep_their_brightness(load, white, dtype):
    assert_images(load("npz", images=(GREY * (white / 255)).astype(dtype)), GREY)


def test_tiny_values_are_stretched_to_their_peak(load):
    images = GREY.copy()
    images[0, 0, 0] = 255
    assert_images(load("npz", images=images * 0.0003), images)


@pytest.mark.parametrize("kind", ["npz", "v5", "v7.3"])
def test_text_labels(load, kind):
    people = ("Zoë", "Zoë", "Bo", "Bo", "Ann Lee", "Ann Lee")
    labels = np.array(people, str if kind == "npz" else object)
    assert load(kind, images=COLOUR, labels=labels).labels == people


def test_the_labels_are_found_among_other_variables(load):
    dataset = load("npz", images=GREY, age=GND * 7, person=GND, thumbnails=GREY[:, :4, :4])
    assert dataset.labels == LABELS
    assert "thumbnails" in dataset.warnings[0]


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"x": GREY - 100.0}, "negative"),
        ({"x": np.where(GREY > 150, np.nan, GREY)}, "NaN"),
        ({"x": GREY, "labels": GND[:5]}, "5 labels"),
        ({"gnd": GND}, r"no images \(gnd \(6,\)\)"),
        ({"fea": np.ones((6, 101)), "gnd": GND}, "101 values"),
        ({"x": GREY, "labels": GND.astype(object)}, "pickled"),
    ],
)
def test_bad_arrays_are_refused_by_cause(load, variables, cause):
    with pytest.raises(InputError, match=cause):
        load("npz", **variables)


@pytest.mark.parametrize("kind", ["npz", "v5", "v7.3"])
def test_the_size_limit(load, monkeypatch, kind):
    monkeypatch.setattr("engine.datasets.arrays.files.MAX_ARRAY_BYTES", 1000)
    with pytest.raises(InputError, match="limit"):
        load(kind, x=GREY)


@pytest.mark.parametrize("name", ["a.mat", "a.npz", "a.npy"])
def test_a_damaged_file(tmp_path, name):
    (tmp_path / name).write_bytes(b"not arrays" * 30)
    with pytest.raises(InputError, match="damaged"):
        load_dataset(tmp_path / name)
