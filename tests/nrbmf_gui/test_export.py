"""The one dialog that exports what a view shows."""

from xml.etree import ElementTree

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

from nrbmf_gui.commands.export_dialog import ExportDialog
from tests.nrbmf_gui.user import CTRL


def texts_of(path):
    return [each.text for each in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")]


def test_the_basis_is_exported_with_its_channels_order_numbers_and_second_run(solved, tmp_path):
    full = solved.run
    solved.click(solved.side.model.pure)
    pure, tab = solved.solve(), solved.go_to(solved.tabs.basis)
    solved.choose(tab.view, "channels")
    solved.choose(tab.sorting, "position")
    solved.choose(tab.beside, "1")
    solved.settle()
    order = pure.components.order("position")
    assert order.tolist() != sorted(order)

    dialog = solved.begin_export()
    assert dialog.figure.headings == [pure.title, full.title]
    assert not dialog.preview.image.isNull()
    for panel, pictures in zip(dialog.figure.rows[0], pure.components.channels, strict=True):
        assert_array_equal([tile.pixels for tile in panel.tiles], pictures[order])
    texts = texts_of(solved.export(tmp_path / "a.svg", dialog))
    assert set(texts) >= {"Re", "Imᵢ", "Imⱼ", "Imₖ"}
    assert [text for text in texts if text.isdigit()][:4] == [str(k + 1) for k in order]

    solved.click_row(tab.sheets.grids[1], 1)
    solved.click_row(tab.sheets.grids[1], 3, keys=CTRL)
    dialog = solved.begin_export()
    numbers = {tuple(tile.number for tile in panel.tiles) for panel in dialog.figure.rows[0]}
    assert numbers == {(str(order[1] + 1), str(order[3] + 1))}
    solved.click(dialog.only_selected)
    assert {len(panel.tiles) for panel in dialog.figure.tile_panels} == {4}


def test_a_plot_keeps_its_zoom_and_is_white_in_the_dark_theme(solved, tmp_path):
    solved.window.theme.choose("dark")
    solved.go_to(solved.tabs.convergence).plot.plotItem.setXRange(2, 5, padding=0)
    dialog = solved.begin_export()
    ((chart,),) = dialog.figure.rows
    assert (chart.x_range, chart.y_range) == (pytest.approx((2, 5)), None)
    solved.type(dialog.width_mm, 100)
    with Image.open(solved.export(tmp_path / "a.png", dialog)) as image:
        assert image.width / image.info["dpi"][0] * 25.4 == pytest.approx(100, abs=0.1)
        assert np.median(np.asarray(image.convert("L"))) == 255
    solved.window.theme.choose("light")


def test_a_context_menu_exports_its_own_plot(solved, tmp_path):
    view = solved.go_to(solved.tabs.encodings).coefficients
    view.coefficients.actions()[1].trigger()
    dialog = solved.window.findChild(ExportDialog)
    ((chart,),) = dialog.figure.rows
    assert_array_equal(
        [curve.y for curve in chart.curves], solved.run.model.factorization.H[..., 0]
    )
    assert {"H₀", "H₂", "Coefficient"} <= {*texts_of(solved.export(tmp_path / "a.svg", dialog))}


@pytest.mark.parametrize("is_picture", [False, True])
def test_every_part_of_every_view_has_a_preview(user, tiny, is_picture):
    user.open(tiny / "ann/1.png" if is_picture else tiny)
    user.solve()
    tabs, seen = user.tabs, []
    pages = [(tabs.widget(n), None) for n in range(tabs.count() - 1)]  # Compare is still empty
    if not is_picture:
        pages += [
            (tabs.encodings.builder, tabs.encodings),
            (tabs.recognition.evaluation, tabs.recognition.pages),
        ]
    for page, within in pages:
        if within is not None:
            user.go_to(tabs.encodings if within is tabs.encodings else tabs.recognition)
        user.go_to(page, within)
        user.settle()
        dialog = user.begin_export()
        for place in range(dialog.part.count()):
            if place:
                user.choose(dialog.part, dialog.part.itemData(place))
                user.settle()
            assert dialog.size_line.text().endswith(" mm")
            seen.append(dialog.part.currentText())
        dialog.reject()
    expected = {"Picture and approximation"} if is_picture else {"Map of the images", "ROC"}
    assert {"RES", "Basis", *expected} <= set(seen)
    assert (
        user.begin_export(user.window.runs.chart.export).part.currentText() == "Runs against rank"
    )


def test_an_empty_view_and_a_bad_path_are_reported(solved, tmp_path):
    solved.go_to(solved.tabs.compare)
    solved.click(solved.tabs.export)
    assert "no picture or plot" in solved.window.error.message
    solved.go_to(solved.tabs.basis)
    solved.export(tmp_path / "missing/a.pdf")
    assert "Cannot write" in solved.window.error.message
