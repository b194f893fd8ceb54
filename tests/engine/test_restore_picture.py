"""Filling and denoising one picture by similar patches, from Python and from the command."""

import json

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageDraw
from scipy.ndimage import gaussian_filter
from sklearn.datasets import load_sample_image

import engine
from engine.cli.main import main
from engine.demo import demo_picture
from engine.images import Damage, Photo, read_mask
from engine.pictures.noise import unclipped
from engine.restoration import psnr

CLEAN = np.ascontiguousarray(demo_picture()[120:200, 180:300])
HALF = np.random.default_rng(0).random(CLEAN.shape[:2]) < 0.5


def damaged(kind, level, image=CLEAN):
    return Damage(kind, level).done_to(image, np.random.default_rng(0))[0]


@pytest.fixture
def rows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(CLEAN).save("a.png")

    def run(*words):
        assert main(["picture", *map(str, words), "--json"]) == 0
        printed = capsys.readouterr()
        return json.loads(printed.out), printed.err

    return run


@pytest.mark.parametrize("level", [8, 25, 50])
def test_denoising_beats_any_blur_and_finds_the_level(level):
    noisy = damaged("noise", level)
    blurs = (gaussian_filter(noisy, (width, width, 0)) for width in (0.4, 0.7, 1, 1.5))
    given, estimated = engine.restore_picture(noisy, noise=level), engine.restore_picture(noisy)
    assert psnr(given.image, CLEAN) > max(psnr(blur, CLEAN) for blur in blurs) + 2
    assert psnr(given.image, CLEAN) > psnr(given.mending.alone, CLEAN)
    assert estimated.noise == pytest.approx(level, rel=0.15)
    assert not estimated.mask.any()


def test_a_fill_keeps_the_known_pixels_and_ignores_the_others():
    filled = engine.restore_picture(CLEAN, mask=HALF).image
    assert_array_equal(filled[~HALF], CLEAN[~HALF])
    assert_array_equal(engine.restore_picture(CLEAN * ~HALF[..., None], mask=HALF).image, filled)
    assert_array_equal(engine.restore_picture(CLEAN, mask=HALF & False).image, CLEAN)


def test_patches_fill_a_photograph_better_than_layers():
    photo = load_sample_image("flower.jpg")[150:230, 250:370]
    patches, layers = (
        fill(photo, mask=HALF).psnr for fill in (engine.restore_picture, engine.factorize_picture)
    )
    assert patches > layers + 1


def test_salt_and_pepper_are_found_and_nothing_else_changes():
    noisy = damaged("salt", 10)
    result, hit = engine.restore_picture(noisy), (noisy != CLEAN).any(axis=2)
    assert ((result.mask & hit).sum() > 0.99 * hit.sum(), result.noise) == (True, None)
    is_neither = (noisy.min(axis=2) < 255) & (noisy.max(axis=2) > 0)
    assert_array_equal(result.image[is_neither], CLEAN[is_neither])
    assert psnr(result.image, CLEAN) > 35


def test_gaps_and_noise_together():
    noisy = damaged("noise", 15)
    both = engine.restore_picture(noisy, mask=HALF, noise=15).image
    assert psnr(both, CLEAN) > psnr(engine.restore_picture(noisy, mask=HALF).image, CLEAN) + 1


def test_clipping_is_undone():
    tones = np.array([0.02, 0.1, 0.5, 0.95])
    means = (tones + np.random.default_rng(0).normal(0, 0.2, (400_000, 1))).clip(0, 1).mean(axis=0)
    assert_allclose(unclipped(means[None], 0.2)[0], tones, atol=2e-3)


@pytest.mark.parametrize("shape", [(1, 1), (1, 30), (30, 1), (3, 4), (9, 40)])
@pytest.mark.parametrize("kind", ["colour", "grey", "flat"])
def test_small_thin_grey_and_flat_pictures_work(shape, kind):
    image = CLEAN[: shape[0], : shape[1]]
    image = {"colour": image, "grey": image[..., 0], "flat": np.full_like(image, 77)}[kind]
    mask = np.arange(shape[0] * shape[1]).reshape(shape) % 3 == 1
    for options in ({"mask": mask}, {"noise": 5}, {}):
        result = engine.restore_picture(image, **options).image
        assert result.shape == (*shape, 3)
        assert np.abs(result - np.atleast_3d(image).astype(int)).mean() <= (kind != "flat") * 12
        assert kind == "colour" or (result == result[..., :1]).all()


def test_a_vast_hole_is_called_a_guess():
    hole = np.pad(np.ones((50, 70), bool), ((15, 15), (25, 25)))
    with pytest.warns(UserWarning, match="only a guess"):
        filled = engine.restore_picture(CLEAN, mask=hole).image
    assert psnr(filled, CLEAN) > psnr(CLEAN * ~hole[..., None], CLEAN) + 3


def test_a_deep_picture_is_solved_and_written_at_its_own_depth(rows):
    ramp = 30_000 + np.indices((48, 64, 3)).sum(axis=0) * 3  # all within two levels of 255
    noisy = np.uint16(ramp + np.random.default_rng(0).normal(0, 30, ramp.shape))
    tifffile.imwrite("deep.tif", noisy, photometric="rgb")
    (row,), said = rows("deep.tif", "--noise", 30 / 257, "-o", "out")
    written = Photo.of(row["output"]).samples().tones
    assert (written.dtype, "at 8" in said) == (np.uint16, False)
    assert np.std(written - ramp) < 10
    assert np.std(65535 * engine.restore_picture(noisy, noise=30 / 257).tones - ramp) < 10


def test_a_saved_result_opens_whole(tmp_path):
    result = engine.restore_picture(np.uint16(damaged("noise", 20)) * 257, mask=HALF, noise=20)
    engine.save_model(result, tmp_path / "a.nrbmf")
    again = engine.load_model(tmp_path / "a.nrbmf")
    for name in ("image", "tones", "mask", "noise"):
        assert_array_equal(getattr(again, name), getattr(result, name))


def test_scores_say_what_they_were_measured_against(rows):
    noisy = damaged("noise", 25)
    Image.fromarray(noisy).save("noisy.png")
    expected = psnr(engine.restore_picture(noisy).image, CLEAN)
    (spoilt,), _ = rows("a.png", "--damage", "noise:25")
    (referred,), _ = rows("noisy.png", "--noise", "auto", "--reference", "a.png")
    (blind,), said = rows("noisy.png", "--noise", "auto")
    found = [(row["method"], row["against"]) for row in (spoilt, referred, blind)]
    assert found == [("patches", "undamaged"), ("patches", "reference"), ("patches", "given")]
    assert spoilt["psnr"] == referred["psnr"] == expected > spoilt["psnr_nrbmf"]
    assert "true picture is unknown" in said


def test_each_filler_has_its_own_rank_and_beats_the_gaps(rows):
    found, _ = rows(
        "a.png", "--missing", 50, "--methods", "patches,svd,qsvd,interpolation", "-o", "o"
    )
    scores = {row["method"]: row["psnr"] for row in found}
    assert [row["rank"] for row in found[:3]] == [12, 6, 6]
    assert scores["patches"] > max(scores["interpolation"], scores["qsvd"])
    assert (
        min(scores.values()) > psnr(np.where(HALF[..., None], CLEAN.mean((0, 1)), CLEAN), CLEAN) + 3
    )
    assert all(psnr(engine.read_image(row["output"]), CLEAN) == row["psnr"] for row in found)
    (usual,), said = rows("a.png", "--missing", 50, "--rank", 5)
    assert (usual["method"], "patches fills better" in said) == ("rbhals", True)


@pytest.mark.parametrize("solver", ["svd", "qsvd"])
def test_an_svd_recovers_a_picture_of_low_rank(solver):
    down, across = np.random.default_rng(0).uniform(0.3, 1, (2, 60, 1, 1))
    image = np.rint(255 * down * across.transpose(1, 0, 2) * [1, 0.8, 0.5]).astype(np.uint8)
    assert engine.factorize_picture(image, 1, missing=50, solver=solver).psnr > 50


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("picture a.png --damage blur:3", "no damage 'blur:3'"),
        ("picture a.png --damage salt:120", "from 0 to 100, not '120'"),
        ("picture a.png --noise 300", "from 0 to 255"),
        ("picture a.png --noise 5 --reference .", None),
        ("picture a.png --noise 5 --reference demo.png", "demo.png"),
        ("picture a.png --damage noise:5 --reference a.png", "its own reference"),
        ("picture a.png --damage block:100", "hides all"),
        ("evaluate demo --size 8x6 --rank 2 --method patches", "one picture"),
    ],
)
def test_bad_input_names_its_cause(rows, capsys, words, reason):
    assert main(words.split()) == (2 if reason else 0)
    assert (reason or "") in capsys.readouterr().err


def test_the_soft_edge_of_a_mask_counts_as_marked():
    sheet = Image.new("L", (120, 40))
    ImageDraw.Draw(sheet).text((4, 4), "Soft text", 255, font_size=24)
    paint = np.asarray(sheet)
    missing = read_mask(Photo.of(paint)).missing
    assert missing[paint > 12].all()
    assert not missing[paint == 0].any()
