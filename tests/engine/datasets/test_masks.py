import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

import engine
from engine.cli.main import main
from engine.models.exploration import face_trust

HOLE = np.zeros((16, 12), bool)
HOLE[4:8, 2:10] = True


def write_mask(path, mask=HOLE):
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(mask).save(path)
    return path


def test_one_mask_follows_the_crop_and_the_size_and_nothing_under_it_gets_through(tiny, tmp_path):
    options = {"crop": (0, 0, 0.5, 0.5), "masks": write_mask(tmp_path / "m.png", HOLE.repeat(3, 0))}
    before = engine.load_dataset(tiny, (4, 3), **options)
    assert_array_equal(before.missing[5], HOLE[:8:2, :6:2])
    assert "Missing in every image" in " ".join(before.warnings)
    for path in tiny.glob("*/*.png"):
        Image.fromarray(np.where(HOLE[..., None], np.uint8(255), engine.read_image(path))).save(
            path
        )
    assert_array_equal(engine.load_dataset(tiny, (4, 3), **options).images, before.images)


@pytest.mark.parametrize(
    ("folder", "names"),
    [
        ("masks", ["masks/bob/2.PNG", "masks/eve/1.png"]),
        ("tiny/masks", ["tiny/masks/bob/2.bmp", "tiny/masks/eve/1.png"]),
        ("tiny", ["tiny/bob/2_mask.png", "tiny/eve/1-mask.png"]),
    ],
)
def test_a_folder_of_masks_is_matched_by_name_wherever_it_lies(tiny, tmp_path, folder, names):
    for name in names:
        write_mask(tmp_path / name)
    dataset = engine.load_dataset(tiny, masks=tmp_path / folder, excluded=["ann/1.png"])
    assert len(dataset.names) == 23
    assert [dataset.names[i] for i in np.flatnonzero(dataset.missing.any((1, 2)))] == ["bob/2.png"]
    assert "No image has the name of 1 mask (eve/1" in " ".join(dataset.warnings)


def test_transparency_is_missing_and_turns_with_its_image(tiny):
    assert "Nothing is transparent" in " ".join(engine.load_dataset(tiny, masks="alpha").warnings)
    rgba = np.dstack([engine.read_image(tiny / "ann/1.png"), np.uint8(255) * ~HOLE])
    exif = Image.Exif()
    exif[0x0112] = 3
    Image.fromarray(rgba).save(tiny / "ann/1.png", exif=exif)
    assert_array_equal(engine.load_dataset(tiny, masks="alpha").missing[0], HOLE[::-1, ::-1])


def test_a_mask_follows_the_framing(snapshots, tmp_path):
    plain = engine.load_dataset(snapshots, frame="aligned")
    name = plain.names[0]
    mask, nose = (
        np.zeros(plain.decoded.pixels.info[name].size, bool),
        plain.subject(name).face.points[2],
    )
    mask[
        round(nose.imag) - 3 : round(nose.imag) + 3, round(nose.real) - 3 : round(nose.real) + 3
    ] = True
    write_mask((tmp_path / "masks" / name).with_suffix(".png"), mask)
    missing = engine.load_dataset(snapshots, frame="aligned", masks=tmp_path / "masks").missing[0]
    assert np.argwhere(missing).mean(axis=0) == pytest.approx([47.6, 32], abs=5)


def test_an_image_with_a_wrong_mask_is_skipped_with_the_reason(tiny, tmp_path):
    write_mask(tmp_path / "m/ann/1.png", HOLE.T)
    write_mask(tmp_path / "m/ann/2.png", HOLE | True)
    (tmp_path / "m/ann/3.png").write_text("?")
    write_mask(tmp_path / "m/ann/4.png")
    dataset = engine.load_dataset(tiny, masks=tmp_path / "m")
    for (_, reason), cause in zip(
        dataset.skipped, ["is 12x16", "hides all", "cannot be read"], strict=True
    ):
        assert cause in reason
    assert_array_equal(dataset.missing[0], HOLE)


@pytest.mark.parametrize(
    ("masks", "more", "cause"),
    [
        ("all.png", [], "hides everything"),
        ("others", [], "is named as an image is"),
        ("absent.png", [], "absent.png"),
        ("hole.png", ["--method", "rbipg"], "RBIPG cannot solve with missing"),
    ],
)
def test_bad_masks_get_one_line(tiny, tmp_path, capsys, masks, more, cause):
    write_mask(tmp_path / "all.png", HOLE | True)
    write_mask(tmp_path / "others/x.png")
    write_mask(tmp_path / "hole.png")
    assert main(["evaluate", str(tiny), "--masks", str(tmp_path / masks), *more]) == 2
    assert cause in (said := capsys.readouterr().err)
    assert said.count("\n") == 1


def test_a_model_keeps_its_masks_and_its_huber_scale(tiny, tmp_path, capsys):
    write_mask(tmp_path / "m/ann/1.png")
    words = ["fit", tiny, "--masks", tmp_path / "m", "--loss", "huber", "--rank", 4, "--json"]
    assert main([*map(str, words), "-o", str(tmp_path / "m.nrbmf")]) == 0
    model = engine.load_model(tmp_path / "m.nrbmf")
    X, result = engine.to_rb(model.training.images), model.factorization
    errors = (X - result.basis.decode(result.H))[:, ~model.training.mask]
    assert json.loads(capsys.readouterr().out)["res"] == pytest.approx(np.linalg.norm(errors), 1e-4)
    trust = face_trust(model, 0)
    assert trust[HOLE].max() == 0 < trust[~HOLE].min()
    assert 0 < result.huber_scale < 0.3
