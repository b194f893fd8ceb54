import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image
from skimage.metrics import peak_signal_noise_ratio, structural_similarity
from skimage.restoration import inpaint_biharmonic

import engine
from engine.cli.main import main
from engine.images.framing import Frame
from engine.images.masks import bridged
from engine.images.preprocessing import Placement, Preprocessing
from engine.restoration.quality import psnr, ssim
from tests.covers import EYE_BAND, covered

SIZE = 40, 32
BAND = covered(np.zeros((1, *SIZE, 3), np.uint8), "white", EYE_BAND)[0, ..., 0] > 0


@pytest.fixture(scope="module")
def demo():
    dataset = engine.load_dataset("demo", SIZE, "none")
    return dataset, engine.split_dataset(dataset, "match:*/0[1-57].png")


@pytest.fixture(scope="module")
def model(demo):
    return engine.fit_model(*demo, 20)


@pytest.fixture(scope="module")
def probes(demo):
    return demo[0].images[[7, 32, 69, 106, 139, 177]]  # unseen, and with nothing in front


def noisy(image, deviation, channels=3):
    noise = np.random.default_rng(0).normal(0, deviation, (*image.shape[:2], channels))
    return (image + noise).round().clip(0, 255).astype(np.uint8)


def enlarged(image, size):
    return np.array(Image.fromarray(image).resize(size[::-1]))


def test_a_fill_beats_smooth_inpainting_and_is_blind_to_what_it_covers(model, probes):
    gains = []
    for face, hidden in zip(probes, covered(probes, "noise", EYE_BAND), strict=True):
        restored = model.restore(hidden, mask=BAND)
        assert_array_equal(restored.image, model.restore(face, mask=BAND).image)
        assert_array_equal(restored.image[~BAND], face[~BAND])
        assert_array_equal(restored.mask, BAND)
        smooth = 255 * inpaint_biharmonic(face, BAND, channel_axis=2)
        gains.append(psnr(restored.image[BAND], face[BAND]) - psnr(smooth[BAND], face[BAND]))
    assert np.mean(gains) > 3


@pytest.mark.parametrize("options", [{}, {"fit": "pad"}, {"crop": (0.1, 0.1, 0.9, 0.8)}])
def test_a_fill_is_pasted_back_at_the_pictures_own_size_and_place(options):
    faces = engine.load_dataset("demo", labels="none")
    dataset = engine.load_dataset(faces.images[1:], (36, 36), **options)
    model, face = engine.fit_model(dataset, engine.split_dataset(dataset), 20), faces.images[0]
    mask = enlarged(BAND, face.shape[:2])
    restored = model.restore(np.where(mask[..., None], np.uint8(0), face), mask=mask).image
    assert_array_equal(restored[~mask], face[~mask])
    assert psnr(restored[mask], face[mask]) > psnr(bridged(face, mask)[mask], face[mask]) + 2


def test_a_turned_frame_is_undone():
    frame = Frame(30 + 5j, 40 + 20j, -25 + 50j)
    placement = Placement(Preprocessing((20, 16)), (90, 80), frame)
    ramp = np.add.outer(np.arange(90), 2 * np.arange(80)).astype(np.uint8)
    region = slice(30, 50), slice(28, 46)
    assert np.abs(placement.spread(placement.cut(ramp)[..., 0], region) - ramp[region]).max() < 2


@pytest.mark.parametrize("deviation", [10, 25, 50])
def test_noise_is_estimated_and_removed(model, probes, deviation):
    face = probes[0]
    restored = model.restore(noisy(face, deviation), noise="auto")
    assert restored.noise == pytest.approx(deviation, rel=0.15)
    assert psnr(restored.image, face) > psnr(noisy(face, deviation), face) + deviation / 6 + 2
    given = model.restore(noisy(face, deviation), noise=deviation).image
    assert psnr(given, face) == pytest.approx(psnr(restored.image, face), abs=0.5)


def test_noise_that_the_channels_share_is_found_too(model, probes):
    assert model.restore(noisy(probes[0], 25, 1), noise="auto").noise == pytest.approx(25, rel=0.2)


def test_denoising_gives_the_models_size_and_can_fill_as_well(model, probes):
    large = noisy(enlarged(probes[1], (120, 96)), 40)
    restored = model.restore(large, noise="auto", mask=enlarged(BAND, (120, 96)))
    assert restored.image.shape == (*SIZE, 3)
    assert psnr(restored.image[~restored.mask], probes[1][~restored.mask]) > 26
    assert_array_equal(model.restore(probes[1], noise=0).image, probes[1])


def test_covers_are_found_and_clean_faces_left_alone(model, probes):
    for cover in ("black", "white", "skin", "stripes"):
        masks = [model.restore(one, mask="auto").mask for one in covered(probes, cover, EYE_BAND)]
        assert np.mean([(mask & BAND).sum() / (mask | BAND).sum() for mask in masks]) > 0.7
    assert np.mean([model.restore(face, mask="auto").image != face for face in probes]) < 0.02


@pytest.mark.parametrize(("size", "count", "solver"), [((1, 1), 1, "rbhals"), ((5, 9), 2, "pca")])
def test_the_smallest_models_restore(size, count, solver):
    images = np.random.default_rng(0).integers(0, 256, (count, 8, 8, 3), np.uint8)
    dataset = engine.load_dataset(images, size)
    model = engine.fit_model(dataset, engine.split_dataset(dataset), 1, solver=solver)
    assert model.restore(dataset.images[0], mask="auto", noise=20).image.shape == (*size, 3)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"mask": BAND.T}, r"shape \(40, 32\)"),
        ({"mask": "eyes"}, "must be auto"),
        ({"mask": BAND | True}, "hides the whole subject"),
        ({"noise": -1}, "0 to 255"),
        ({"noise": float("nan")}, "0 to 255"),
    ],
)
def test_bad_input_is_refused(model, probes, options, cause):
    with pytest.raises(engine.InputError, match=cause):
        model.restore(probes[0], **options)


def test_the_measures_are_scikit_images(probes):
    face, other = probes[0], noisy(probes[0], 20)
    assert psnr(other, face) == pytest.approx(peak_signal_noise_ratio(face, other), rel=1e-5)
    assert ssim(other, face) == pytest.approx(structural_similarity(face, other, channel_axis=2))


def test_the_command_replaces_no_file_and_answers_for_what_it_can(model, probes, tmp_path, capsys):
    engine.save_model(model, tmp_path / "m.nrbmf")
    for name, pixels in (("a", probes[0]), ("mask", BAND), ("wide", probes[0][:9])):
        Image.fromarray(pixels).save(tmp_path / f"{name}.png")

    def restore(*words):
        paths = [tmp_path / word if word.endswith("png") else word for word in words]
        status = main([*map(str, ["restore", tmp_path / "m.nrbmf", *paths, "-o", tmp_path])])
        return status, *capsys.readouterr()

    status, output, said = restore("a.png", "wide.png", "--mask", "mask.png", "--json")
    assert (status, json.loads(output)[0]["output"]) == (2, str(tmp_path / "a-2.png"))
    assert "its mask is 40x32" in said
    assert "a guess from other faces" in said
    assert_array_equal(engine.read_image(tmp_path / "a.png"), probes[0])
    assert_array_equal(
        engine.read_image(tmp_path / "a-2.png"), model.restore(probes[0], mask=BAND).image
    )
    assert "a-3.png: noise of 5.0 removed" in restore("a.png", "--noise", "5")[1]
    for words in (["--noise", "-3"], ["--noise", "much"], []):
        status, _, said = restore("a.png", *words)
        assert (status, said.count("\n")) == (2, 1)
