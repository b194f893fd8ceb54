"""One picture in the window: opening, the wipe, layers, missing pixels, and keeping the work."""

import json
import threading

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication
from scipy.ndimage import binary_dilation

import engine
from engine.cli.main import main
from engine.demo import demo_picture
from engine.factorization.patches import schedules
from engine.restoration import psnr
from nrbmf_gui.state import live_solve
from nrbmf_gui.widgets.printing import to_qimage
from tests.nrbmf_gui.user import LEFT, NO_KEYS, copied_words

SMALL = demo_picture()[::4, ::4]


@pytest.fixture
def street(tmp_path):
    Image.fromarray(SMALL).save(tmp_path / "street.png")
    return tmp_path / "street.png"


def titles(user):
    return [user.tabs.tabText(place) for place in range(user.tabs.count())]


def to_fill(user):
    tab = user.tabs.picture
    user.click(tab.bar.tasks["fill"])
    user.settle()
    return tab


def test_a_dropped_picture_gets_its_own_tabs_and_a_dataset_gets_the_others_back(user, street, tiny):
    before = titles(user)
    user.state.solving.choose(rank=7, sparsity=80)
    user.open(street)
    assert titles(user) == ["Picture", "Convergence", "Layers", "Compare"]
    assert user.side.data.counts.text() == "80 high, 120 wide"
    assert user.side.model.rank.value() == 50
    assert_array_equal(user.tabs.picture.view.pixels, SMALL)
    run = user.solve(rank=12)
    assert_array_equal(user.tabs.picture.view.pixels, engine.factorize_picture(SMALL, 12).image)
    assert user.go_to(user.tabs.basis).detail.large.pixels.shape == SMALL.shape
    assert user.go_to(user.tabs.convergence).replay.grid.count == 12
    user.open(tiny)
    assert titles(user) == before
    assert (user.side.model.rank.value(), user.side.model.controls["sparsity"].slider.value()) == (
        7,
        80,
    )
    user.go_to(user.tabs.encodings)
    user.click_row(user.window.runs.table, 0)
    assert user.run is run
    assert user.tabs.currentWidget() is user.tabs.picture


def test_the_sample_and_a_pasted_picture_open(user):
    user.click(user.tabs.dataset.welcome.sample_button)
    user.settle()
    assert_array_equal(user.tabs.picture.view.pixels, demo_picture())
    QApplication.clipboard().setImage(to_qimage(SMALL))
    user.tabs.picture.view.setFocus()
    user.press("Ctrl+V")
    user.settle()
    assert_array_equal(user.tabs.picture.view.pixels, SMALL)
    QApplication.clipboard().clear()


def test_with_a_model_open_it_is_a_probe_and_the_other_use_is_offered(user, street, tiny):
    user.open(tiny)
    user.solve()
    user.open(street)
    assert user.tabs.currentWidget() is user.tabs.recognition
    user.click(user.window.other_use.buttons[0])
    user.settle()
    assert user.tabs.currentWidget() is user.tabs.picture
    assert not user.window.other_use.isVisible()


def test_layers_add_up_and_the_wipe_and_the_zoom_follow_the_hand(user, street):
    user.open(street)
    user.solve(rank=12)
    tab, picture = user.tabs.picture, user.state.picture
    whole = picture.rendering.quality
    assert f"PSNR {whole.psnr:.2f} dB" in tab.facts.text()
    assert whole.stored == pytest.approx(100 * 12 * (4 * 80 + 2 * 120) / SMALL.size)
    assert tab.plot.curves[0].y[-1] == whole.psnr
    QTest.keyClick(tab.layers, Qt.Key.Key_Home)
    user.settle()
    assert tab.facts.text().startswith("1 layer:")
    assert picture.rendering.quality.psnr < whole.psnr - 3
    user.drag(tab.view, QPointF(tab.view.width() / 2, 99), QPointF(tab.view.width() / 4, 99))
    assert tab.view.wipe == pytest.approx(0.25, abs=0.01)
    width = tab.error.picture_area().width()
    QTest.keyClick(tab.view, Qt.Key.Key_Plus)
    assert tab.error.picture_area().width() == pytest.approx(1.25 * width, abs=2)


def test_a_painted_hole_is_filled_and_saved_with_the_rest_untouched(user, street, tmp_path):
    user.open(street)
    tab = to_fill(user)
    assert tab.gaps.paint.isChecked()
    middle = QPointF(tab.view.rect().center())
    user.drag(tab.view, middle, middle + QPointF(60, 0))
    user.settle()
    mask = user.state.picture.opened.missing
    assert mask[40, 62]
    assert 0 < mask.mean() < 0.02
    user.choose(user.side.model.method, "rbhals")
    assert user.side.model.controls["smoothing"].switch.isChecked()
    user.solve(rank=30)
    with user.answering(tmp_path / "filled.png"):
        user.click(tab.save)
    user.settle()
    filled = engine.read_image(tmp_path / "filled.png")
    assert_array_equal(filled, engine.factorize_picture(SMALL, 30, mask=mask).image)
    assert_array_equal(filled[~mask], SMALL[~mask])
    user.click(tab.bar.undo)
    user.settle()
    assert user.state.picture.opened.missing is None
    assert not user.side.model.controls["smoothing"].switch.isChecked()


def test_the_copied_command_and_python_repeat_a_fill(user, street, capsys):
    user.open(street)
    user.state.solving.choose(seed=3)
    user.type(to_fill(user).gaps.hidden, 60)
    user.settle()
    user.choose(user.side.model.method, "rbhals")
    user.click(user.side.model.controls["smoothing"].switch)
    user.solve(rank=6)
    psnr = user.state.picture.rendering.quality.psnr
    user.commands.copy_command.trigger()
    assert main([*copied_words()[1:], "--json"]) == 0
    assert json.loads(capsys.readouterr().out)[0]["psnr"] == pytest.approx(psnr)
    user.commands.copy_python.trigger()
    exec(QApplication.clipboard().text(), names := {})
    assert names["picture"].psnr == pytest.approx(psnr)
    rival = user.go_to(user.tabs.compare).setup.methods["pca"]
    assert not rival.isEnabled()
    assert "cannot take a mask" in rival.toolTip()


def test_a_saved_run_opens_with_its_file_gone(user, street, tmp_path):
    user.open(street)
    user.solve(rank=8)
    image = user.state.picture.rendering.image
    with user.answering(tmp_path / "run.nrbmf"):
        user.commands.export_model.trigger()
    user.settle()
    user.commands.delete.trigger()
    street.unlink()
    user.open(tmp_path / "run.nrbmf")
    assert_array_equal(user.tabs.picture.view.pixels, image)
    with user.answering(tmp_path / "result.png"):
        user.click(user.tabs.picture.save)
    user.settle()
    assert_array_equal(engine.read_image(tmp_path / "result.png"), image)


def test_compare_gives_psnr_beside_the_rivals_and_opens_a_cell(user, street):
    user.open(street)
    tab = user.go_to(user.tabs.compare)
    for name in ("rbipg", "pca", "svd"):
        user.click(tab.setup.methods[name])
    user.type(tab.setup.ranks, "4, 9")
    user.click(tab.setup.start)
    user.settle()
    expected = engine.factorize_picture(SMALL, 4, solver="qsvd", representation="pure").psnr
    assert float(tab.table.item(1, 0).text()) == pytest.approx(expected, abs=0.01)
    assert len({curve.colour for curve in tab.plot.curves}) == 3
    assert not tab.verdicts.isVisible()
    assert "psnr" in user.state.comparing.shown.report(False).records[0]
    user.click_row(tab.table, 1, 0)
    user.settle()
    assert user.tabs.currentWidget() is user.tabs.picture
    assert user.state.picture.rendering.quality.psnr == pytest.approx(expected, abs=0.01)
    assert np.ptp(user.tabs.picture.error.pixels)


def test_a_mask_that_was_edited_is_read_again(user, street, tmp_path):
    user.open(street)
    for rows in (8, 20):
        Image.fromarray(np.indices(SMALL.shape[:2])[0] < rows).save(tmp_path / "mask.png")
        with user.answering(tmp_path / "mask.png"):
            user.click(to_fill(user).gaps.open_mask)
        user.settle()
        assert user.side.data.counts.text().endswith(f"{100 * rows // 80} % missing")


def test_the_side_bar_shows_the_tolerance_that_the_solve_will_have(user, street, tiny):
    tolerance = user.side.model.controls["tol"]
    for source, expected in ((street, "0.0007"), (tiny, "0.0002")):
        user.open(source)
        assert tolerance.placeholderText() == f"{user.solve().settings.tol:g}" == expected


def test_a_cell_of_another_seed_is_copied_with_the_seed_of_its_hidden_pixels(user, street, capsys):
    user.open(street)
    user.state.solving.choose(seed=3)
    user.type(to_fill(user).gaps.hidden, 60)
    user.settle()
    tab = user.go_to(user.tabs.compare)
    user.type(tab.setup.ranks, "4")
    user.click(tab.setup.start)
    user.settle()
    user.click_row(tab.table, 0, 0)
    user.settle()
    assert (user.run.settings.seed, user.run.recipe.data.missing_seed) == (0, 3)
    psnr = pytest.approx(user.run.model.psnr, abs=0.005)
    user.commands.copy_command.trigger()
    assert main([*copied_words()[1:], "--json"]) == 0
    assert json.loads(capsys.readouterr().out)[0]["psnr"] == psnr
    user.commands.copy_python.trigger()
    exec(QApplication.clipboard().text(), names := {})
    assert_array_equal(names["picture"].mask, user.run.model.mask)


def test_the_window_and_the_command_take_rivals_in_the_same_form(user, street, capsys):
    user.open(street)
    tab = user.go_to(user.tabs.compare)
    user.click(tab.setup.methods["rbipg"])
    user.type(tab.setup.ranks, "2")
    user.click(tab.setup.start)
    user.settle()
    rows = user.state.comparing.shown.sweep.rows
    methods = ",".join(row.method.name for row in rows)
    assert main(["picture", str(street), "--rank", "2", "--methods", methods, "--json"]) == 0
    forms = {row["method"]: row["representation"] for row in json.loads(capsys.readouterr().out)}
    assert forms == {row.method.name: row.representation for row in rows}
    assert (forms["rbhals"], forms["pca"]) == ("full", "pure")


def test_a_painted_mask_stays_with_its_picture(user, street, tmp_path):
    Image.fromarray(SMALL[:50, :70]).save(tmp_path / "smaller.png")
    user.open(street)
    user.solve()
    user.open(tmp_path / "smaller.png")
    tab = to_fill(user)
    assert tab.gaps.paint.isChecked()
    middle = QPointF(tab.view.rect().center())
    user.drag(tab.view, middle, middle + QPointF(60, 0))
    user.click_row(user.window.runs.table, 0)  # before the data have the stroke
    assert tab.view.pixels.shape == SMALL.shape
    user.settle()
    assert user.state.picture.opened.missing.shape == (50, 70)


def test_a_fill_by_patches_is_shown_whole_and_the_view_stays_put(user, street):
    user.open(street)
    tab = to_fill(user)
    assert tab.gaps.paint.isChecked()
    user.settle()
    area, middle = tab.view.picture_area(), QPointF(tab.view.rect().center())
    user.drag(tab.view, middle, middle + QPointF(60, 0))
    user.settle()
    assert tab.view.picture_area() == area
    painted = user.state.picture.opened.missing
    user.click(tab.gaps.grow)
    user.settle()
    mask = user.state.picture.opened.missing
    assert_array_equal(mask, binary_dilation(painted, np.ones((3, 3))))
    user.click(user.side.solve)
    user.settle()
    assert_array_equal(tab.view.pixels, engine.restore_picture(SMALL, mask=mask).image)
    assert tab.view.wipe == 0
    assert ("PSNR" in tab.facts.text(), user.listed("PSNR")) == (False, [])
    user.commands.copy_python.trigger()
    exec(QApplication.clipboard().text(), names := {})
    assert_array_equal(names["picture"].image, tab.view.pixels)
    user.click(tab.gaps.invert)
    user.settle()
    assert_array_equal(user.state.picture.opened.missing, ~mask)


def test_a_denoised_picture_shows_its_groups_and_is_kept(user, start, street, capsys):
    user.open(street)
    tab = user.tabs.picture
    user.click(tab.bar.tasks["denoise"])
    user.settle()
    user.choose(tab.bar.noise.damage, "noise:25")
    user.settle()
    user.click(user.side.solve)
    user.settle()
    assert (titles(user), len(tab.plot.curves[0].y)) == (["Picture", "Compare"], 3)
    assert "NRBMF alone" in tab.facts.text()
    area = tab.view.picture_area()
    point = area.topLeft() + QPoint(*(round(n * area.width() / 120) for n in (30.5, 20.5)))
    QTest.mouseClick(tab.view, LEFT, NO_KEYS, point)
    user.settle()
    assert user.state.picture.group.places[0].tolist() == [18, 28]
    counts = tab.group.patches.count, tab.group.basis.count, tab.group.coefficients.values.shape
    assert counts == (64, 12, (12, 64))
    user.commands.copy_command.trigger()
    assert main([*copied_words()[1:], "--json"]) == 0
    assert [f"{json.loads(capsys.readouterr().out)[0]['psnr']:.2f}"] == user.listed("PSNR")

    shown = tab.facts.text(), tab.view.pixels.tobytes()
    assert user.window.close()
    street.unlink()
    tab = start().tabs.picture
    assert (tab.facts.text(), tab.view.pixels.tobytes()) == shown


def test_a_fill_is_watched_and_can_be_stopped(user, street, monkeypatch):
    may_go_on, whole = threading.Event(), schedules.summed_estimates

    def held(*arguments):
        if user.state.solving.live.iterations == 2:
            may_go_on.wait(60)
        return whole(*arguments)

    user.open(street)
    tab = to_fill(user)
    user.type(tab.gaps.hidden, 50)
    user.settle()
    monkeypatch.setattr(schedules, "summed_estimates", held)
    monkeypatch.setattr(live_solve, "_PREVIEW_SECONDS", 0)
    user.click(user.side.solve)
    user.wait_until(lambda: tab.plot.curves and len(tab.plot.curves[0].y) == 2)
    assert psnr(tab.view.pixels, SMALL) > psnr(user.state.picture.opened.as_given(), SMALL) + 5
    user.click(user.side.stop)
    may_go_on.set()
    user.settle()
    result = user.run.model.factorization
    assert (result.stop_reason, len(result.res)) == ("stopped", 2)
    assert_array_equal(tab.view.pixels[~user.run.model.mask], SMALL[~user.run.model.mask])
