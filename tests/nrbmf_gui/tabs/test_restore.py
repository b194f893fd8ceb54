import numpy as np
from numpy.testing import assert_array_equal
from PIL import Image
from PySide6.QtCore import QPointF
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

import engine


def stroke(user, tab, *points):
    """Points are (across, down), in fractions."""
    area = tab.before.picture_area()
    places = [QPointF(area.x() + x * area.width(), area.y() + y * area.height()) for x, y in points]
    user.drag(tab.before, *places)
    user.settle()
    return user.state.restoration.damaged.mask


def test_a_painted_hole_is_filled_undone_and_saved(solved, tmp_path):
    tab = solved.go_to(solved.tabs.restore)
    solved.click_row(tab.faces, 4)
    face = solved.run.data.images[solved.run.data.test[4]]
    first = stroke(solved, tab, (0.2, 0.4), (0.5, 0.4), (0.8, 0.4))
    assert first[6, 3:9].all()
    assert not first[10:].any()
    assert "dB in the hole" in tab.remark.text()
    assert stroke(solved, tab, (0.5, 0.8), (0.6, 0.8)).sum() > first.sum()
    QTest.keySequence(tab.before, "Ctrl+Z")
    solved.click(tab.erase)
    assert stroke(solved, tab, (0.1, 0.4), (0.4, 0.4)).sum() < first.sum()
    solved.click(tab.undo)
    solved.settle()
    with solved.answering(tmp_path / "mended.png"):
        solved.click(tab.save)
    solved.settle()
    saved = engine.read_image(tmp_path / "mended.png")
    assert_array_equal(saved, solved.run.model.restore(face, mask=first).image)
    assert (saved != face).any()
    solved.click(tab.copy)
    assert QApplication.clipboard().image().pixelColor(5, 6).getRgb()[:3] == (*saved[6, 5],)


def test_added_noise_is_removed_and_an_added_cover_is_found(solved):
    tab = solved.go_to(solved.tabs.restore)
    for button in (tab.add_noise, tab.clear, tab.denoise, tab.add_cover, tab.find_cover):
        solved.click(button)
        solved.settle()
        if button is tab.add_noise:
            assert "removed · PSNR" in tab.remark.text()
    damaged = solved.state.restoration.damaged
    hidden = (damaged.pixels != damaged.clean).any(axis=2)
    assert damaged.mask[hidden].mean() > 0.8
    assert "SSIM" in tab.remark.text()


def test_a_dropped_picture_keeps_its_size_and_is_never_overwritten(solved, tiny, tmp_path):
    Image.open(tiny / "bob/6.png").resize((60, 80)).save(original := tmp_path / "large.png")
    content, tab = original.read_bytes(), solved.go_to(solved.tabs.restore)
    solved.open(original)
    stroke(solved, tab, (0.3, 0.3), (0.6, 0.6))
    assert tab.after.pixels.shape == (80, 60, 3)
    assert "PSNR" not in tab.remark.text()
    with solved.answering(original):
        solved.click(tab.save)
    solved.settle()
    assert "is the original" in solved.window.error.message
    assert original.read_bytes() == content
    solved.solve(rank=6)
    assert solved.state.restoration.damaged.mask.any()


def test_masks_and_distrust_show_and_the_floor_does_not(user, tiny, tmp_path):
    (tmp_path / "masks/ann").mkdir(parents=True)
    Image.fromarray(np.eye(16, 12, dtype=bool)).save(tmp_path / "masks/ann/1.png")
    user.open(tiny)
    with user.answering(tmp_path / "masks"):
        user.choose(user.tabs.dataset.import_bar.masks, "folder")
    user.settle()
    shown, image = user.tabs.dataset.grid.tile(0).pixels, user.state.shown.images[0]
    assert_array_equal((shown != image).any(axis=2), np.eye(16, 12))
    user.choose(user.side.model.controls["loss"], "huber")
    run = user.solve()
    assert (run.settings.loss, run.floor, run.kkt) == ("huber", None, None)
    assert (
        user.go_to(user.tabs.encodings).coefficients.pictures.pictures[3].caption == "Down-weighted"
    )


def test_a_mask_file_is_read_and_the_saved_picture_keeps_its_transparency(solved, tiny, tmp_path):
    cut_out = Image.open(tiny / "bob/6.png").convert("LA")
    cut_out.putpixel((0, 0), (7, 0))
    cut_out.save(tmp_path / "cut.png")
    layer = Image.new("RGBA", cut_out.size)
    layer.paste((255, 0, 0, 255), (2, 4, 8, 8))
    layer.save(tmp_path / "layer.png")
    tab = solved.go_to(solved.tabs.restore)
    solved.open(tmp_path / "cut.png")
    for answer, button in (("layer.png", tab.open_mask), ("mended.png", tab.save)):
        with solved.answering(tmp_path / answer):
            solved.click(button)
        solved.settle()
    assert "paint on a transparent layer was taken for the hole, and is 12.5 %" in tab.remark.text()
    saved = Image.open(tmp_path / "mended.png")
    changed = (np.asarray(saved) != np.asarray(cut_out)).any(axis=2)
    assert (saved.mode, saved.getpixel((0, 0))) == ("LA", (7, 0))
    assert changed[4:8, 2:8].sum() == changed.sum() > 0
