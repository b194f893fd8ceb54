"""``nrbmf restore`` gives back the user's own file, with the hole filled."""

import json

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image

import engine
from engine.cli.main import main
from tests.engine.datasets.builders import portraits, write

FACE = portraits(7)[6, 0]
HOLE = np.zeros(FACE.shape[:2], bool)
HOLE[14:22, 4:26] = True
ALPHA = np.full(HOLE.shape, 255, np.uint8)
ALPHA[:6], ALPHA[6:8], ALPHA[HOLE] = 0, 100, 0
DEEP = FACE * np.uint16(256) + np.random.default_rng(0).integers(0, 256, FACE.shape, np.uint16)
ADOBE = imagecodecs.cms_profile("adobergb")


@pytest.fixture(scope="module")
def model_file(tmp_path_factory):
    dataset = engine.load_dataset(portraits(6).reshape(-1, *FACE.shape), labels="none")
    model = engine.fit_model(dataset, engine.split_dataset(dataset), 8)
    engine.save_model(model, path := tmp_path_factory.mktemp("model") / "m.nrbmf")
    return path


@pytest.fixture
def restore(model_file, tmp_path, capsys):
    Image.fromarray(HOLE).save(tmp_path / "hole.png")

    def run(path, *words, status=0):
        words = words or ("--mask", tmp_path / "hole.png")
        command = ["restore", model_file, path, *words, "-o", tmp_path / "out", "--json"]
        assert main(list(map(str, command))) == status
        output, said = capsys.readouterr()
        return json.loads(output), said

    return run


def png(values):
    return lambda path: write(path.with_suffix(".png"), imagecodecs.png_encode(values))


def tiff(values, **options):
    return lambda path: tifffile.imwrite(path, values, **options) or path


def with_profile(values):
    def save(path):
        Image.fromarray(values).save(path.with_suffix(".png"), icc_profile=ADOBE)
        return path.with_suffix(".png")

    return save


CMYK = np.asarray(Image.fromarray(FACE).convert("CMYK"))
STORED = {
    "transparent": (np.dstack([FACE, ALPHA]), png, None),
    "grey": (FACE[..., 1].copy(), png, None),
    "grey and alpha": (np.dstack([FACE[..., 1], ALPHA]), png, None),
    "grey in three channels": (FACE[..., [1, 1, 1]].copy(), png, None),
    "16 bits": (DEEP, png, None),
    "16 bits, grey": (DEEP[..., 1].copy(), png, None),
    "16 bits and alpha": (np.dstack([DEEP, ALPHA * np.uint16(257)]), png, None),
    "a profile": (FACE, with_profile, ADOBE),
    "a deep TIFF with a profile": (DEEP, lambda v: tiff(v, iccprofile=ADOBE), ADOBE),
    "floats": (np.float32(DEEP / 65535), lambda v: tiff(v, photometric="rgb"), None),
    "CMYK": (CMYK, lambda v: tiff(v, photometric="separated"), None),
}


@pytest.mark.parametrize("kind", STORED)
def test_all_but_the_hole_is_kept_and_the_fill_looks_as_it_should(
    kind, restore, model_file, tmp_path
):
    values, saver, profile = STORED[kind]
    path = saver(values)(tmp_path / "a.tif")
    (record,), _ = restore(path)
    result = (tifffile if record["output"].endswith("tif") else imagecodecs).imread(
        record["output"]
    )
    assert (result.dtype, result.shape, record["warnings"]) == (values.dtype, values.shape, [])
    assert_array_equal(result[~HOLE], values[~HOLE])
    if profile:
        assert Image.open(record["output"]).info["icc_profile"] == profile
    shown = engine.read_image(record["output"]).astype(int)
    expected = engine.load_model(model_file).restore(path, mask=HOLE).image
    assert np.abs(shown - expected).max() <= 3
    assert np.ptp(shown, axis=2).any() == ("grey" not in kind)


def test_denoising_keeps_the_kind_of_file_too(restore, tmp_path):
    (record,), _ = restore(
        png(np.dstack([DEEP[..., 1], ALPHA * np.uint16(257)]))(tmp_path / "a"), "--noise", 5
    )
    result = imagecodecs.imread(record["output"])
    assert result.dtype == np.uint16
    assert np.abs(result[..., 1] / 257 - ALPHA).max() <= 1


def test_a_depth_that_cannot_be_kept_is_named(restore, tmp_path):
    path = write(tmp_path / "a.ppm", b"P6 30 40 65535\n" + DEEP.astype(">u2").tobytes())
    assert "does not keep the original's 16 bits a channel" in restore(path)[1]


def test_masks_come_from_a_folder_or_from_transparency_and_are_accounted_for(restore, tmp_path):
    for name in ("ann/1.png", "bob/1.png", "cy/1.png"):
        write(
            tmp_path / "in" / name, imagecodecs.png_encode(np.dstack([FACE, ~HOLE * np.uint8(255)]))
        )
    for name, mask in (("ann/1_mask.png", HOLE), ("bob/1_mask.png", ~HOLE)):
        write(tmp_path / "masks" / name, imagecodecs.png_encode(mask.astype(np.uint8)))
    records, said = restore(tmp_path / "in", "--mask", tmp_path / "masks")
    share = 100 * HOLE.mean()
    assert [record["filled"] for record in records] == pytest.approx([share, 100 - share])
    assert records[0]["mask"] == "every value above 0"
    assert "bob/1.png: Check the mask, as it marks most" in said
    assert "cy/1.png: no mask has its name" in said
    records, _ = restore(tmp_path / "in", "--mask", "alpha")
    assert [record["filled"] for record in records] == pytest.approx([share] * 3)
