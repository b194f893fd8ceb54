"""One picture: its approximation, its fill, their measures, and the command."""

import json
import os
import pickle
from contextlib import closing

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image
from skimage import metrics

import engine
from engine.cli.main import main
from engine.demo import demo_picture
from engine.experiments import PictureTask, build_tables, parse_rows, plan_sweep, run_sweep
from engine.factorization import METHODS, PATCHES
from engine.images import Photo
from engine.pictures import PictureOptions, open_picture
from engine.projects import KeptPicture, Project, pack_data, unpack_data
from engine.runs import Recipe
from tests import literal

SMALL = demo_picture()[::4, ::4]
HALF = np.random.default_rng(0).random(SMALL.shape[:2]) < 0.5


@pytest.fixture
def picture(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(SMALL).save("street.png")
    return "street.png"


def rows(capsys, *words, status=0):
    assert main(["picture", *words, "--json"]) == status
    return json.loads(capsys.readouterr().out)


def saved_as_original(path):
    model = engine.load_model(path)
    return model.training.as_original(model.image)


def test_the_measures_are_scikit_images():
    result = engine.factorize_picture(SMALL, 8)
    assert result.psnr == pytest.approx(metrics.peak_signal_noise_ratio(SMALL, result.image))
    theirs = metrics.structural_similarity(SMALL, result.image, channel_axis=2)
    assert result.ssim == pytest.approx(theirs, abs=1e-6)


def test_the_image_is_the_product_of_the_factors():
    result = engine.factorize_picture(SMALL, 8)
    product = literal.rb_product_j(result.factorization.W, result.factorization.H)
    expected = (255 * product[1:].transpose(1, 2, 0)).clip(0, 255)
    assert np.abs(result.image - expected).max() < 0.51


def test_a_picture_of_known_rank_is_recovered_from_half_its_pixels():
    random = np.random.default_rng(0)
    colours = np.einsum("hkc,kw->hwc", random.random((80, 3, 3)), random.random((3, 120)))
    truth = np.rint(255 * colours / colours.max()).astype(np.uint8)
    result = engine.factorize_picture(truth, 3, mask=HALF, smoothing=0, tol=1e-6)
    assert result.psnr > 45


def test_known_pixels_are_kept_and_hidden_ones_have_no_effect():
    one, other = (
        engine.factorize_picture(np.where(HALF[..., None], np.uint8(level), SMALL), mask=HALF).image
        for level in (0, 255)
    )
    assert_array_equal(one, other)
    assert_array_equal(one[~HALF], SMALL[~HALF])
    assert np.abs(one[HALF] - SMALL[HALF].astype(int)).mean() < 15


def test_whole_rows_and_columns_are_filled():
    ramp = np.add.outer(np.arange(60), np.arange(80))[..., None] * np.array([1, 0.5, 1.5]) + 20
    mask = np.zeros((60, 80), bool)
    mask[20:23] = mask[:, 40:43] = True
    filled = engine.factorize_picture(ramp.astype(np.uint8), mask=mask).image
    assert np.abs(filled - ramp).max() < 6


@pytest.mark.parametrize("shape", [(1, 50, 3), (50, 1, 3), (2, 300, 3), (30, 40)])
@pytest.mark.parametrize("missing", [None, 30])
def test_thin_and_grey_pictures_work(shape, missing):
    result = engine.factorize_picture(np.full(shape, 150, np.uint8), missing=missing)
    assert result.image.shape == (*shape[:2], 3)
    assert np.abs(result.image.astype(int) - 150).max() <= 2


def test_a_high_rank_and_a_mask_of_everything_are_refused():
    with pytest.raises(engine.InputError, match="at most 80"):
        engine.factorize_picture(SMALL, 81)
    with pytest.raises(engine.InputError, match="hides all"):
        engine.factorize_picture(SMALL, mask=np.ones_like(HALF))


def test_a_saved_run_opens_with_its_file_gone(picture, tmp_path):
    result = engine.factorize_picture(picture, 10, missing=40)
    engine.save_model(result, "run.nrbmf")
    (tmp_path / picture).unlink()
    assert_array_equal(engine.load_model("run.nrbmf").image, result.image)
    assert_array_equal(pickle.loads(pickle.dumps(result)).image, result.image)


def test_the_command_gives_a_row_for_each_method_and_rank(picture, capsys):
    found = rows(capsys, picture, "--rank", "5,20", "--methods", "rbhals,qsvd,svd", "-o", "out")
    assert [(row["method"], row["rank"]) for row in found] == [
        (method, rank) for method in ("rbhals", "qsvd", "svd") for rank in (5, 20)
    ]
    for row in found:
        error = engine.read_image(row["output"]) - SMALL.astype(float)
        assert row["psnr"] == pytest.approx(10 * np.log10(255**2 / np.mean(error**2)))
    U, s, Vt = np.linalg.svd(SMALL.transpose(2, 0, 1).astype(float), full_matrices=False)
    truncated = ((U[..., :5] * s[:, None, :5]) @ Vt[:, :5]).transpose(1, 2, 0).clip(0, 255)
    assert np.abs(engine.read_image(found[4]["output"]) - truncated).max() < 0.51


def test_a_method_that_cannot_take_a_mask_says_so(picture, capsys):
    ours, rival = rows(capsys, picture, "--missing", "50", "--methods", "rbhals,qpca", status=1)
    assert ours["psnr"] > 20
    assert rival["psnr"] is None
    assert "cannot" in rival["error"]
    assert main(["picture", picture, "--missing", "50", "--methods", "pca"]) == 2


def test_a_filled_file_keeps_its_known_pixels_bit_for_bit(picture, capsys):
    deep = SMALL.astype(np.uint16) * 256 + 77
    tifffile.imwrite("deep.tif", deep)
    Image.fromarray(HALF).save("mask.png")
    (row,) = rows(capsys, "deep.tif", "--mask", "mask.png", "-o", "out")
    assert_array_equal(Photo.of(row["output"]).samples().tones[~HALF], deep[~HALF])


def test_transparency_is_a_mask(picture, capsys):
    Image.fromarray(np.dstack([SMALL, np.where(HALF, 0, 255).astype(np.uint8)])).save("holes.png")
    (row,) = rows(capsys, "holes.png", "--mask", "alpha", "-o", "out")
    expected = engine.factorize_picture(SMALL, mask=HALF).image
    assert_array_equal(engine.read_image(row["output"]), expected)


def test_several_pictures_give_a_table_with_means_and_a_sheet(picture, capsys, tmp_path):
    markup = "&para;" if os.name == "nt" else "<b>"  # Windows allows no < in a name
    Image.fromarray(SMALL[::-1, :100]).save(f"{markup}_2.png")
    exports = "--export", "table.md", "--export", "report.html", "--plots", "plots"
    found = rows(capsys, picture, f"{markup}_2.png", "--rank", "6", *exports)
    mean = (found[0]["psnr"] + found[1]["psnr"]) / 2
    assert f"| Mean: RBHALS-full | {mean:.2f} |" in (tmp_path / "table.md").read_text()
    assert markup not in (tmp_path / "report.html").read_text()
    assert (tmp_path / "plots" / "pictures_6.png").exists()


def test_an_approximation_keeps_the_colours_of_a_translucent_picture(picture, capsys):
    Image.fromarray(np.dstack([SMALL, np.full(HALF.shape, 128, np.uint8)])).save("veil.png")
    [row] = rows(capsys, "veil.png", "--rank", "80", "--methods", "svd", "-o", "out")
    written = np.asarray(Image.open(row["output"])).astype(int)
    assert np.abs(written[..., :3] - SMALL).max() <= 1
    assert (written[..., 3] == 128).all()


@pytest.mark.parametrize("junk", [255.0, np.nan])
def test_what_lies_under_a_masks_file_has_no_effect_on_floats(picture, junk):
    hole = np.zeros(HALF.shape, bool)
    hole[20:30, 40:60] = True
    Image.fromarray(hole).save("mask.png")
    spoilt = np.where(hole[..., None], junk, SMALL / 255)
    expected = engine.factorize_picture(SMALL, 8, mask=hole).image
    assert_array_equal(engine.factorize_picture(spoilt, 8, mask="mask.png").image, expected)
    masked = np.ma.array(spoilt, mask=np.dstack([hole] * 3))
    assert_array_equal(engine.factorize_picture(masked, 8).image, expected)


def test_a_float_file_is_scaled_by_its_known_pixels_and_its_depth_is_named(picture, capsys):
    hole = np.zeros(HALF.shape, bool)
    hole[20:30, 40:60] = True
    Image.fromarray(hole).save("mask.png")
    spoilt = np.where(hole[..., None], 255, SMALL / 255).astype(np.float32)
    tifffile.imwrite("float.tif", spoilt, photometric="rgb")
    [row] = rows(capsys, "float.tif", "--rank", "8", "--mask", "mask.png", "-o", "out")
    expected = engine.factorize_picture(SMALL, 8, mask=hole).image
    assert np.abs(tifffile.imread(row["output"]) - expected / 255).max() < 1e-6
    with pytest.warns(UserWarning, match="32 bits a channel, but is factorized and measured at 8"):
        engine.factorize_picture("float.tif", 2)


def test_only_layers_warn_of_a_deep_picture_and_a_project_remembers_its_depth(tmp_path):
    tifffile.imwrite(tmp_path / "deep.tif", SMALL.astype(np.uint16) * 257, photometric="rgb")
    project = Project(tmp_path / "deep.nrproj")
    opened = open_picture(PictureOptions(str(tmp_path / "deep.tif")))
    project.write({"data/1": (packed := pack_data(project, KeptPicture(opened)))})
    project.close()
    with closing(Project.open(tmp_path / "deep.nrproj")) as project:
        kept = unpack_data(project, packed.digest).picture
    for picture in (opened, kept):
        assert picture.warnings_for([PATCHES]) == []
        assert picture.warnings_for([PATCHES, METHODS["rbhals"]]) == [
            "deep.tif has 16 bits a channel, but is factorized and measured at 8."
        ]


def test_python_doubts_a_mask_that_marks_nothing(picture):
    Image.new("L", SMALL.shape[1::-1]).save("mask.png")
    with pytest.warns(UserWarning, match="Check the mask"):
        engine.factorize_picture(picture, 2, mask="mask.png")


def test_a_result_is_saved_as_a_model_is_and_says_what_its_file_took_along(picture, tmp_path):
    Image.fromarray(SMALL[..., 0].astype(np.uint16) * 257).save("deep.png")
    with pytest.warns(UserWarning, match="16 bits"):
        engine.save_model(engine.factorize_picture("deep.png", 4), "run.nrbmf")
    assert saved_as_original("run.nrbmf").loss == ""
    (tmp_path / "deep.png").unlink()
    samples = saved_as_original("run.nrbmf")
    assert samples.mode == "L"
    assert "its file has gone" in samples.loss


def test_set_gives_ranks_or_named_rows_and_a_chart(picture, capsys, tmp_path):
    words = "--set", "rank=2,3", "--set", "max-iter=1,4", "--export", "t.csv", "--plots", "plots"
    found = rows(capsys, picture, *words)
    assert [(row["rank"], row["options"]) for row in found] == [
        (rank, {"max_iter": limit}) for limit in (1, 4) for rank in (2, 3)
    ]
    assert (tmp_path / "t.csv").read_text().splitlines()[-1].endswith("max_iter=4,given,,")
    assert (tmp_path / "plots" / "psnr_against_max_iter.svg").exists()


def test_repeats_count_once_and_one_exact_picture_makes_no_exact_mean(picture, capsys, tmp_path):
    Image.new("RGB", (9, 9), "red").save("flat.png")
    psnr = rows(capsys, picture, "--rank", "1", "--methods", "svd")[0]["psnr"]
    words = picture, "flat.png", "*.png", "--rank", "1,1", "--methods", "svd,svd"
    assert main(["picture", *words]) == 0
    assert capsys.readouterr().out.split()[-3:] == ["Mean:", "SVD-pure", f"{psnr / 2 + 50:.2f}"]


def test_a_fault_in_a_later_picture_is_refused_before_any_work(picture, capsys, tmp_path):
    Image.fromarray(SMALL[:3]).save("thin.png")
    assert main(["picture", picture, "thin.png", "--rank", "9", "-o", "out"]) == 2
    assert "thin.png is 3 high" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_stray_file_in_a_folder_is_skipped(picture, capsys, tmp_path):
    (tmp_path / "stray.png").write_text("not a picture")
    assert [row["path"] for row in rows(capsys, ".", "--rank", "2")] == ["./street.png"]


def test_a_file_that_cannot_be_loaded_fails_its_own_row(picture, capsys, tmp_path):
    (tmp_path / "bad.py").write_text("def f(:\n")
    bad, good = rows(capsys, picture, "--rank", "2", "--methods", "bad.py:f,svd", status=1)
    assert "bad.py, line 1: SyntaxError" in bad["error"]
    assert good["psnr"] > 10


def test_a_fill_carries_the_misfit_of_known_pixels_into_the_gaps():
    """The factors make a picture that is 20 levels too dark, as its known pixels show."""

    @engine.method(algebra="real")
    def too_dark(X, rank, seed, mask=None):
        return np.full((4, X.shape[1], 1), 100 / 255), np.ones((1, 1, X.shape[2]))

    hole = np.zeros((9, 9), bool)
    hole[4, 4] = True
    grey = np.full((9, 9, 3), 120, np.uint8)
    filled = engine.factorize_picture(grey, 1, mask=hole, solver=too_dark).image
    offsets = np.arange(-3, 4)
    gaussian = np.exp(-np.add.outer(offsets**2, offsets**2) / (2 * 0.7**2))
    known = 1 - gaussian[3, 3] / gaussian.sum()
    assert filled[4, 4].tolist() == [round(100 + 20 * known / (known + 0.1))] * 3


def test_a_picture_is_no_dataset_and_its_model_serves_no_other_picture(picture, capsys, tmp_path):
    engine.save_model(engine.factorize_picture(picture, 2), "run.nrbmf")
    for words, cause in {
        "cluster demo-picture --rank 5 --clusters 3 --folders g": "use nrbmf picture",
        "restore run.nrbmf street.png --noise 10 -o g": "is of one picture",
        "recognize run.nrbmf street.png": "is of one picture",
    }.items():
        assert main(words.split()) == 2
        assert cause in capsys.readouterr().err
    assert not (tmp_path / "g").exists()
    with pytest.raises(engine.InputError, match="is of one picture"):
        engine.load_model("run.nrbmf").restore(SMALL, noise=10)


def test_a_comparison_at_another_tolerance_is_not_answered_with_the_usual_one(picture):
    task = PictureTask(open_picture(PictureOptions(picture)))
    for tol in (None, 2e-4):
        sweep = plan_sweep(task, Recipe().changed(tol=tol), parse_rows("rbhals-full"), [9], 1, {})
        (result,) = run_sweep(sweep)
        alone = engine.factorize_picture(picture, 9, tol=tol).factorization
        assert sweep.recipe(result.cell).solve.tol == alone.settings.tol == (tol or 7e-4)
        assert (result.resumed, result.iterations) == (False, len(alone.res))


def test_an_exact_result_is_exact_again_when_it_is_resumed(picture):
    Image.new("RGB", (9, 9), "red").save("flat.png")
    task = PictureTask(open_picture(PictureOptions("flat.png")))
    sweep = plan_sweep(task, Recipe(), parse_rows("svd-pure"), [1], 1, {})
    for is_resumed in (False, True):
        (result,) = run_sweep(sweep)
        assert result.resumed == is_resumed
        assert build_tables(sweep, [result])[0].lines[0].texts == ("exact",)
