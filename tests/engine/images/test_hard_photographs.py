"""Dark, tilted and masked faces are found; where none is, the answer is doubted."""

import cmath
import math

import numpy as np
import pillow_heif
import pytest
from PIL import Image

import engine
from engine.images import NoFace, Photo, Preprocessing, ProbeFramer
from engine.images.face import degrees_between
from engine.images.subject import find_subject
from tests.engine.datasets.builders import portraits
from tests.snapshots import between_the_eyes, empty_room, scene

PICTURE = scene(9)


def turned(pixels, degrees):
    return np.asarray(Image.fromarray(pixels).rotate(-degrees, Image.BICUBIC, expand=True))


@pytest.fixture(scope="module")
def crops():
    faces = portraits(8, 4, (80, 60)).reshape(-1, 80, 60, 3)
    dataset = engine.load_dataset(faces, labels=np.arange(32) // 4)
    return engine.fit_model(dataset, engine.split_dataset(dataset, "all"), 6, matcher="cosine")


@pytest.mark.parametrize("has_a_window", [False, True])
def test_a_face_in_the_dark_is_found(has_a_window):
    dark = (0.07 * PICTURE.pixels).astype(np.uint8)
    dark[:30] |= np.uint8(255 * has_a_window)
    assert abs(between_the_eyes(find_subject(Photo.of(dark)).face) - PICTURE.eyes[0]) < 5


@pytest.mark.parametrize("frame", ["none", "box"])
@pytest.mark.parametrize("degrees", [30, -50, 135])
def test_a_tilted_face_is_set_upright_for_a_gallery_that_was_not_aligned(crops, frame, degrees):
    framer = ProbeFramer(Preprocessing((80, 60), frame=frame), crops.training.images)
    (cut,), (upright,) = (
        framer.subject(Photo.of(turned(PICTURE.pixels, angle))) for angle in (degrees, 0)
    )
    found, wanted = (find_subject(Photo.of(each.image)).face for each in (cut, upright))
    assert degrees_between(found.direction, wanted.direction) < 10
    assert abs(between_the_eyes(found) - between_the_eyes(wanted)) < 5


def test_each_face_of_a_group_is_found_at_its_own_angle():
    angles, x = (0, 50, -90, 180), round(PICTURE.eyes[0].real)
    y = round(PICTURE.eyes[0].imag)
    head = Image.fromarray(PICTURE.pixels).crop((x - 90, y - 80, x + 90, y + 100))
    group = np.hstack([head.rotate(-angle, Image.BICUBIC) for angle in angles])
    faces = sorted(Photo.of(group).faces("everyone"), key=lambda face: face.centre.real)
    for face, angle in zip(faces, angles, strict=True):
        assert degrees_between(face.direction, cmath.rect(1, math.radians(angle))) < 12


def test_a_room_gets_no_name_without_a_warning(crops):
    with pytest.warns(UserWarning, match="No face was found"):
        (match,) = crops.recognize(empty_room())
    assert "background" in match.warning
    assert "No face" not in crops.recognize(PICTURE.pixels)[0].warning
    with pytest.warns(UserWarning, match="No face was found"):
        crops.restore(empty_room(), mask=np.eye(*empty_room().shape[:2], dtype=bool))


@pytest.mark.parametrize(("top", "bottom"), [(0.2, 0.55), (0.22, 0.88)])
def test_a_masked_face_is_found_with_no_use_of_what_lies_under_the_mask(top, bottom):
    face = find_subject(Photo.of(PICTURE.pixels)).face
    left, upper, right, lower = map(round, face.box)
    hole = np.zeros(PICTURE.pixels.shape[:2], bool)
    rows = slice(*(round(upper + edge * (lower - upper)) for edge in (top, bottom)))
    hole[rows, left + 2 : right - 2] = True
    aligned = Preprocessing((80, 64), frame="aligned")
    image, subject, _ = aligned.take_known(Photo.of(PICTURE.pixels), hole)
    assert abs(subject.face.centre - face.centre) < 0.15 * face.side
    blacked = PICTURE.pixels * ~hole[..., None]
    np.testing.assert_array_equal(aligned.take_known(Photo.of(blacked), hole)[0], image)


def test_a_mask_that_hides_the_whole_head_gets_the_blame():
    hole = np.ones(PICTURE.pixels.shape[:2], bool)
    hole[:20] = False
    with pytest.raises(NoFace, match="its mask may hide"):
        Preprocessing((80, 64), frame="box").take_known(Photo.of(PICTURE.pixels), hole)


def pq(nits):
    power = (nits / 10_000) ** 0.1593017578125
    return ((0.8359375 + 18.8515625 * power) / (1 + 18.6875 * power)) ** 78.84375


def hlg(nits):
    luminance = nits @ [0.2627, 0.6780, 0.0593] / 1000
    light = nits / 1000 * luminance[..., None] ** (-0.2 / 1.2)
    upper = 0.17883277 * np.log(np.maximum(12 * light - 0.28466892, 1e-9)) + 0.55991073
    return np.where(light <= 1 / 12, np.sqrt(3 * light), upper)


@pytest.mark.parametrize(("curve", "code"), [(pq, 16), (hlg, 18)])
def test_hdr_heic_shows_the_colours_that_it_was_made_from(curve, code, tmp_path):
    colours = np.array([[200, 140, 110], [60, 90, 160], [128, 128, 128], [70, 150, 70]])
    to_bt2020 = [[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114], [0.0164, 0.0880, 0.8956]]
    nits = 203 * ((colours / 255 + 0.055) / 1.055) ** 2.4 @ np.transpose(to_bt2020)
    signal = np.kron(curve(nits)[None], np.ones((64, 32, 1)))
    file = pillow_heif.from_bytes("RGB;16", (128, 64), (65535 * signal).astype("<u2").tobytes())
    stated = {"color_primaries": 9, "transfer_characteristics": code, "matrix_coefficients": 9}
    file.save(tmp_path / "a.heic", quality=-1, chroma=444, save_nclx_profile=True, **stated)
    np.testing.assert_allclose(engine.read_image(tmp_path / "a.heic")[32, 16::32], colours, atol=6)
    assert Photo.of(tmp_path / "a.heic").samples().loss == "high dynamic range"
