import shutil
import threading
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from engine.common.errors import InputError
from engine.common.progress import Cancelled
from engine.datasets.loading import load_dataset, open_dataset, original_photo, revise_dataset
from engine.datasets.options import DatasetOptions
from engine.datasets.splits import split_dataset
from tests.engine.datasets.builders import encoded, grid, pixels_of, write, write_tree
from tests.real_faces import REFERENCE_SETS

NAMES = [*grid("{}/{}.png", ["ann", "bo"], [1, 2, 3]), "cy/1.png"]


@pytest.fixture
def root(tmp_path):
    return write_tree(tmp_path / "set", NAMES)


@pytest.mark.parametrize(
    ("original", "crop", "size"),
    [
        ((200, 150), None, (80, 60)),
        ((32, 24), None, (32, 24)),
        ((200, 150), (0, 0, 0.5, 1), (80, 30)),
    ],
)
def test_the_default_size_keeps_the_aspect_and_enlarges_nothing(tmp_path, original, crop, size):
    write_tree(tmp_path, NAMES[:3], original)
    write_tree(tmp_path, NAMES[3:4], (300, 90))
    dataset = load_dataset(tmp_path, crop=crop)
    assert dataset.images.shape == (4, *size, 3)
    assert dataset.options.size == dataset.preprocessing.size == size
    np.testing.assert_array_equal(
        original_photo(dataset, NAMES[0]).preview(), pixels_of(NAMES[0], original)
    )


def test_the_options_reproduce_the_dataset_from_anywhere(root, monkeypatch):
    write(root.parent / "who.csv", b"ann/1.png,x\nbo/1.png,y")
    monkeypatch.chdir(root.parent)
    dataset = load_dataset("set", labels="csv:who.csv")
    monkeypatch.chdir(root)
    again = open_dataset(dataset.options)
    assert (again.title, again.labels, again.options) == ("set", dataset.labels, dataset.options)


def test_revising_labels_and_exclusions_reads_no_file(root):
    first = load_dataset(root, excluded=("ann/2.png",), min_images=2)
    assert first.names == ("ann/1.png", "ann/3.png", *NAMES[3:6])
    assert first.skipped == (
        ("ann/2.png", "excluded"),
        ("cy/1.png", "cy has 1 image, fewer than the minimum of 2"),
    )
    np.testing.assert_array_equal(first.images, [pixels_of(name) for name in first.names])
    shutil.rmtree(root)
    options = replace(first.options, excluded=(), corrections=(("cy/1.png", "bo"),))
    second = revise_dataset(first, options)
    assert second.labels == ("ann",) * 3 + ("bo",) * 4
    np.testing.assert_array_equal(second.images, [pixels_of(name) for name in NAMES])
    assert revise_dataset(second, DatasetOptions(str(root), labels="prefix")).people == tuple("123")
    assert split_dataset(second, "first:1").train.tolist() == [0, 3]


@pytest.mark.parametrize("change", [{"size": None}, {"fit": "pad"}, {"crop": (0, 0, 1, 0.5)}])
def test_revising_the_pixels_decodes_again(root, change):
    dataset = load_dataset(root, (4, 8))
    options = replace(dataset.options, **change)
    revised = revise_dataset(dataset, options)
    assert not np.array_equal(revised.images, dataset.images)
    np.testing.assert_array_equal(revised.images, open_dataset(options).images)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"min_images": 4}, "lower the minimum to 3"), ({"excluded": tuple(NAMES)}, "Every image")],
)
def test_leaving_out_everything_is_refused(root, options, message):
    with pytest.raises(InputError, match=message):
        load_dataset(root, **options)


def test_too_large_a_result_is_refused_before_decoding(root, monkeypatch):
    monkeypatch.setattr("engine.datasets.decoding.MAX_DECODED_BYTES", 1000)
    with pytest.raises(InputError, match="smaller image size"):
        load_dataset(root, (20, 20))


def test_warnings_name_the_images(root):
    write_tree(root, grid("{}/{}.png", ["di", "ed"], range(10)))
    write(root / "ann/black.png", encoded(pixels_of("noise") // 32))
    write(root / "bo/copy.bmp", encoded(pixels_of("ann/1.png"), "BMP"))
    write(root / "bo/wide.png", encoded(pixels_of("wide", (8, 20))))
    assert load_dataset(root, excluded=("gone.png",)).warnings == (
        "Not in this dataset, so neither excluded nor relabelled: gone.png.",
        "Only one image, too few to both train and test: 1 person (cy).",
        "Nearly blank, and best excluded: 1 image (ann/black.png).",
        "Duplicates of another image: 1 image (bo/copy.bmp = ann/1.png).",
        "Duplicates have different labels: see the copies of ann/1.png.",
        "Not of the usual size, 8x6: 1 image (bo/wide.png).",
    )


def test_progress_ends_at_the_total_and_cancelling_leaves_no_thread(tmp_path):
    options = DatasetOptions(str(write_tree(tmp_path, grid("{}/{}.png", "ab", range(40)))))
    calls = []
    open_dataset(options, lambda *call: calls.append(call))
    assert calls[-1] == (80, 80)

    def cancel(done, total):
        if done and total:
            raise Cancelled

    before = threading.enumerate()
    with pytest.raises(Cancelled):
        open_dataset(options, cancel)
    assert threading.enumerate() == before


def test_the_demo_says_that_it_is_synthetic():
    dataset = load_dataset("demo")
    assert dataset.synthetic
    assert "synthetic" in dataset.title.lower()
    assert dataset.images.shape[1:] == (80, 60, 3)
    assert dataset.labels == tuple(name.partition("/")[0] for name in dataset.names)
    assert all(dataset.conditions)
    assert dataset.warnings == ()


@pytest.mark.parametrize(
    ("path", "people", "each"),
    [
        ("georgia_tech", 50, 15),
        ("london", 102, 10),
        ("orl", 40, 10),
        ("mat/orl_stack.mat", 40, 10),
        ("mat/orl_fea_gnd_v73.mat", 40, 10),
    ],
)
def test_real_sets_open_without_options(faces, path, people, each):
    dataset = load_dataset(faces / path)
    assert list(Counter(dataset.labels).values()) == [each] * people
    assert (dataset.skipped, dataset.warnings) == ((), ())


def test_the_real_stack_holds_the_faces_of_the_image_files(faces):
    stack, files = load_dataset(faces / "mat/orl_stack.mat"), load_dataset(faces / "orl")
    assert {image.tobytes() for image in stack.images} == {i.tobytes() for i in files.images}


def test_the_real_rows_are_upright_and_neither_dark_nor_clipped(faces):
    images = load_dataset(faces / "mat/orl_fea_gnd_v73.mat").images
    face = images.mean(axis=(0, 3))
    assert np.abs(face - face[:, ::-1]).mean() < 0.5 * np.abs(face - face[::-1]).mean()
    eyes, cheeks = face[8:12, 6:12].mean(), face[15:19, 6:12].mean()
    assert eyes < 0.9 * cheeks
    assert 90 < images.mean() < 140
    assert 0 < (images == 255).mean() < 1e-4


@pytest.mark.parametrize(("name", "norm"), [("georgia_tech", 1059.9), ("london", 2693.0)])
def test_real_training_sets_have_the_reference_norm(faces, name, norm):
    spec, size = REFERENCE_SETS[name]
    dataset = load_dataset(faces / name, size)
    rgb = dataset.images[split_dataset(dataset, spec).train] / 255
    assert np.sqrt((rgb**2).sum() + (rgb.mean(axis=-1) ** 2).sum()) == pytest.approx(norm, rel=1e-3)
