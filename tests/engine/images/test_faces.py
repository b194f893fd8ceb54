import os
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
from PIL import Image

from engine.demo.scenes import demo_scenes
from engine.images import photo as photo_module
from engine.images.decoding import read_image
from engine.images.detection import cache as face_cache
from engine.images.detection.cache import forget_faces
from engine.images.face import ALIGNED_POINTS, Face, similarity
from engine.images.framing import Frame
from engine.images.photo import Photo
from engine.images.preprocessing import Preprocessing
from engine.images.subject import NoFace, find_subject
from tests.engine.datasets.builders import write
from tests.snapshots import between_the_eyes, empty_room, scene

SIZE = (80, 64)
ALIGNED = Preprocessing(SIZE, frame="aligned")


def subject(pixels, crop=None):
    return find_subject(Photo.of(np.ascontiguousarray(pixels)), crop)


def test_everyone_in_the_demos_scenes_is_found():
    for picture in demo_scenes().values():
        found = [between_the_eyes(face) for face in Photo.of(picture.pixels).faces("everyone")]
        assert len(found) == len(picture.labels)
        assert np.abs(np.subtract.outer(picture.eyes, found)).min(axis=1).max() < 5


def test_the_similarity_is_a_literal_least_squares_fit():
    points, targets = np.random.default_rng(0).normal(size=(2, 5, 2)) @ [1, 1j]
    rows = [[z.real, -z.imag, 1, 0] for z in points] + [[z.imag, z.real, 0, 1] for z in points]
    a, b, x, y = np.linalg.lstsq(rows, np.r_[targets.real, targets.imag])[0]
    assert similarity(points, targets) == pytest.approx((a + 1j * b, x + 1j * y))


@pytest.mark.parametrize("seed", range(5))
def test_alignment_brings_drawn_eyes_to_their_places(seed):
    random = np.random.default_rng(seed)
    left = complex(*random.uniform(150, 250, 2))
    eyes = left, left + random.uniform(30, 90) * np.exp(1j * random.uniform(-3, 3))
    places = np.arange(400) + 0.5 + 1j * (np.arange(400)[:, None] + 0.5)
    spots = [255 * (abs(places - eye) < 6) for eye in eyes]
    pixels = np.dstack([*spots, 0 * spots[0]]).astype(np.uint8)
    cut = Frame.around(Face.with_eyes(*eyes), True, SIZE).cut(Photo.of(pixels), SIZE)
    for channel in (0, 1):
        centre = np.average(places[:80, :64], weights=cut[..., channel])
        assert centre == pytest.approx(32 + 80 * ALIGNED_POINTS[channel], abs=0.3)


def test_shrinking_is_antialiased():
    stripes = np.tile(np.uint8([0, 255])[None, :, None], (600, 300, 3))
    cut = Frame.around(Face.with_eyes(230 + 260j, 371 + 267j), True, SIZE).cut(
        Photo.of(stripes), SIZE
    )
    assert cut.std() < 5


def test_the_subject_is_central_and_a_crop_box_chooses_another():
    group = scene(0, 2, 4)
    assert abs(between_the_eyes(subject(group.pixels).face) - group.eyes[1]) < 5
    assert abs(between_the_eyes(subject(group.pixels, (0, 0, 0.3, 1)).face) - group.eyes[0]) < 5
    assert "another face" in subject(scene(0, 2).pixels).doubt


def test_grey_sideways_and_cut_faces_give_results():
    picture = scene(9)
    upright = ALIGNED.take(Photo.of(picture.pixels))[0].astype(int)
    grey = np.asarray(Image.fromarray(picture.pixels).convert("L").convert("RGB"))
    assert abs(between_the_eyes(subject(grey).face) - picture.eyes[0]) < 5
    for turns in (1, 2, 3):
        cut, found = ALIGNED.take(Photo.of(np.rot90(picture.pixels, turns).copy()))
        assert "on its side" in found.doubt
        assert np.abs(cut - upright).mean() < 12
    assert "edge cuts" in subject(picture.pixels[:, round(picture.eyes[0].real) - 22 :]).doubt


@pytest.mark.parametrize("shape", [(20, 20), (1, 1), (3, 900), (90, 360)])
def test_a_picture_without_a_face_says_so(shape):
    with pytest.raises(NoFace, match="no face was found"):
        subject(np.asarray(Image.fromarray(empty_room()).resize(shape[::-1])))


@pytest.mark.parametrize("name", ["sideways.heic", "sideways.avif"])
def test_phone_formats_open_upright(name):
    """Both files store a picture on its side: upright, it is tall, with red above blue."""
    pixels = read_image(Path(__file__).parents[2] / "fixtures" / name)
    assert pixels.shape == (96, 64, 3)
    np.testing.assert_allclose([pixels[10, 32], pixels[85, 32]], [[220, 0, 0], [0, 0, 220]], atol=8)


def test_a_huge_jpeg_is_never_decoded_whole(tmp_path):
    Image.fromarray(scene(9).pixels).resize((8000, 6000), Image.NEAREST).save(tmp_path / "a.jpg")
    decoded, decode = [], photo_module.decoding.decode

    def watched(*arguments):
        decoded.append(decode(*arguments))
        return decoded[-1]

    with patch.object(photo_module.decoding, "decode", watched):
        ALIGNED.take(Photo.of(tmp_path / "a.jpg"))
    assert [picture.image.size for picture in decoded] == [(1000, 750)]


@pytest.mark.parametrize("state", ["sound", "damaged", "unwritable"])
def test_a_picture_is_searched_once_whatever_became_of_the_cache(state, tmp_path, monkeypatch):
    if state == "unwritable":
        monkeypatch.setenv("NRBMF_HOME", str(write(tmp_path / "file", b"") / "home"))
    elif state == "damaged":
        write(Path(os.environ["NRBMF_HOME"], face_cache._FILE), b"nonsense" * 100)
    first = Photo.of(scene(9).pixels).faces()
    with patch.object(photo_module, "find_faces", return_value=[]):
        assert Photo.of(scene(9).pixels).faces() == first != []
        forget_faces()
        assert Photo.of(scene(9).pixels).faces() == []
