from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
from PIL import Image

from engine.common.errors import InputError
from engine.common.progress import Cancelled, ignore_progress
from engine.datasets.framing import decide_framing
from engine.datasets.loading import load_dataset, open_dataset, revise_dataset
from engine.datasets.opening import open_source
from engine.datasets.options import DatasetOptions
from engine.images import photo as photo_module
from tests.engine.datasets.builders import ar_names, encoded, grid, write, write_tree
from tests.snapshots import empty_room, scene


def test_auto_aligns_snapshots_and_none_warns(snapshots):
    dataset = load_dataset(snapshots, frame="auto")
    assert (dataset.frame, dataset.images.shape) == ("aligned", (16, 80, 64, 3))
    assert "small faces" in dataset.frame_reason
    assert not any("--frame auto" in warning for warning in dataset.warnings)
    plain = load_dataset(snapshots, (29, 36))
    assert any("--frame auto" in warning for warning in plain.warnings)
    expected = Image.open(snapshots / plain.names[0]).resize((36, 29), Image.BICUBIC)
    np.testing.assert_array_equal(plain.images[0], expected)


def test_auto_leaves_crops_and_faceless_sets_alone(tiny, tmp_path):
    write_tree(tmp_path / "noise", grid("{}/{}.png", "ab", "12"), (90, 90))
    for source, why in (
        ("demo", "tight crops"),
        (tiny, "too small"),
        (tmp_path / "noise", "only 0"),
    ):
        dataset = load_dataset(source, frame="auto", content="faces")
        assert why in dataset.frame_reason
        np.testing.assert_array_equal(dataset.images, load_dataset(source).images)


def test_auto_never_reframes_the_papers_protocols(tmp_path):
    content = encoded(scene(9).pixels, "JPEG")
    for name in ar_names(("M-001", "W-001")):
        write(tmp_path / name, content)
    dataset = load_dataset(tmp_path, frame="auto")
    assert (dataset.frame, dataset.preprocessing.size) == ("none", (80, 60))


def test_an_image_without_a_face_is_listed_until_its_eyes_are_given(snapshots):
    name = "synthetic_01/room.png"
    write(snapshots / name, encoded(empty_room()))
    dataset = load_dataset(snapshots, frame="box")
    assert dataset.skipped == ((name, "no face was found in it"),)
    assert dataset.no_face == (name,)
    corrected = load_dataset(snapshots, frame="box", eyes=[(name, 0.45, 0.4, 0.55, 0.4)])
    assert (corrected.no_face, len(corrected.names)) == ((), 17)
    assert corrected.subject(name).face.points[:2] == pytest.approx((162 + 36j, 198 + 36j))


def test_a_set_without_any_face_is_refused(tiny):
    with pytest.raises(InputError, match="holds no face among 24 files"):
        load_dataset(tiny, frame="aligned")


def test_another_size_or_framing_does_not_detect_again(snapshots):
    dataset = load_dataset(snapshots, frame="aligned")
    with patch.object(photo_module, "find_faces", side_effect=AssertionError):
        revised = revise_dataset(dataset, replace(dataset.options, size=(40, 32), frame="box"))
        np.testing.assert_array_equal(
            load_dataset(snapshots, (40, 32), frame="box").images, revised.images
        )


def test_detection_can_be_cancelled(snapshots):
    def cancel(done, total):
        if total:
            raise Cancelled

    with pytest.raises(Cancelled):
        open_dataset(DatasetOptions(str(snapshots), frame="aligned"), cancel)


@pytest.mark.parametrize(
    "eyes", [[("a", 0.5, 0.5, 0.5, 0.5)], [("a", 1, 2)], [("a", 9, 0, 1, 1)], 3]
)
def test_bad_eyes_are_refused(eyes):
    with pytest.raises(InputError, match="two different points"):
        load_dataset("demo", eyes=eyes)


@pytest.mark.parametrize(
    ("name", "frame"),
    [
        ("lfw", "aligned"),
        ("georgia_tech_uncropped", "aligned"),
        ("georgia_tech", "none"),
        ("london", "none"),
        ("orl", "none"),
    ],
)
def test_auto_on_real_sets(faces, name, frame):
    source = open_source(str(faces / name), ignore_progress)
    assert decide_framing(source, "auto", None, ignore_progress).frame == frame
    assert bool(decide_framing(source, "none", None, ignore_progress).warnings) == (frame != "none")
