"""A newcomer's window: it fits, everything is labelled, and the manual is at hand."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, QRect, Qt
from PySide6.QtGui import QFontMetrics
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QLabel,
    QLineEdit,
    QSlider,
    QTabBar,
    QTableView,
    QTabWidget,
    QWidget,
)

from engine.experiments import estimate
from engine.figures import Curve, Tile
from nrbmf_gui.shell.manual import sections
from nrbmf_gui.tabs.tab import Tab
from nrbmf_gui.widgets.face_grid import FaceGrid
from nrbmf_gui.widgets.picture import shortened
from nrbmf_gui.widgets.plot import Plot

FIELDS = QComboBox | QAbstractSpinBox | QLineEdit | QSlider


def every_view(user, tiny):
    """Goes through the tabs and their pages, for a dataset and then for each task on a picture."""

    def of_tabs():
        for index in range(user.tabs.count()):
            tab = user.go_to(user.tabs.widget(index))
            pages = getattr(tab, "pages", tab)
            for page in range(pages.count() if isinstance(pages, QTabWidget) else 1):
                if isinstance(pages, QTabWidget):
                    user.go_to(pages.widget(page), pages)
                user.settle()
                yield tab

    user.open(tiny)
    user.solve(3)
    user.solve(4)
    user.type(user.go_to(user.tabs.compare).setup.ranks, 2)
    user.click(user.tabs.compare.setup.methods["rbipg"])
    user.click(user.tabs.compare.setup.start)
    yield from of_tabs()
    user.state.open(str(tiny / "ann/1.png"))
    user.settle()
    for task in ("fill", "denoise", "approximate"):
        user.click(user.go_to(user.tabs.picture).bar.tasks[task])
        user.settle()
        yield user.tabs.picture
    user.solve(3)
    yield from of_tabs()


def test_every_view_fits_a_small_screen_with_solve_in_sight_and_names_its_subject(start, tiny):
    user = start((950, 500))
    window, solve = user.window, user.side.solve
    for _ in every_view(user, tiny):
        assert window.size().toTuple() == (950, 500)
        assert solve.visibleRegion().boundingRect() == solve.rect()
        assert window.rect().contains(QRect(solve.mapTo(window, QPoint()), solve.size()))
        bar = user.tabs.tabBar()
        assert bar.tabRect(bar.count() - 1).right() <= bar.width()
        (tab,) = (each for each in window.findChildren(Tab) if each.isVisible() and each.purpose)
        assert tab.subject.text().startswith(
            ("tiny", "1.png", f"Run {user.run and user.run.number}.")
        )
        assert not tab.scroller.horizontalScrollBar().maximum(), tab
        rank = user.side.model.rank
        assert rank.mapTo(user.side, rank.rect().topRight()).x() < user.side.width()
        assert not tab.scroller.verticalScrollBar().maximum(), tab


def test_every_control_has_a_name_a_tooltip_and_a_label(user, tiny):
    for _ in every_view(user, tiny):
        pass
    user.window.manual.begin_search()
    owners = user.window, user.tabs.dataset, user.tabs.encodings, user.tabs.clusters
    owners += user.tabs.recognition, user.tabs.restore
    buddies = {label.buddy() for owner in owners for label in owner.findChildren(QLabel)}
    faults = set()
    for control in (each for owner in owners for each in owner.findChildren(QWidget)):
        is_part = isinstance(control.parent(), FIELDS | QTabBar | QTableView)
        if (
            is_part
            or control.objectName().startswith("qt_")
            or not isinstance(control, FIELDS | QAbstractButton)
        ):
            continue
        own = control.text() if isinstance(control, QAbstractButton) else ""
        prompt = getattr(control, "placeholderText", str)()
        is_labelled = control in buddies or own or prompt or isinstance(control, QAbstractButton)
        if not (control.accessibleName() and control.toolTip() and is_labelled):
            faults.add((type(control).__name__, control.accessibleName() or own))
    assert not faults


def test_f1_opens_the_section_of_the_view_in_front(user, tiny):
    addresses = {each.address for each in sections()} | {each.page for each in sections()}
    assert {user.tabs.section for _ in every_view(user, tiny)} <= addresses
    user.go_to(user.tabs.compare)
    user.press("F1")
    page = user.window.manual.page
    assert page.isVisible()
    assert page.textCursor().block().text() == "Compare"
    assert page.viewport().rect().contains(page.cursorRect())


def test_the_manual_is_searched_and_its_links_are_followed(user):
    user.press("Shift+F1")
    manual = user.window.manual
    user.type(manual.query, "supervised labels", Qt.Key.Key_Return)
    assert manual.page.textCursor().block().text() == "A supervised method"
    assert manual.page.extraSelections()
    link = manual.page.document().find("usual experim")
    manual.page.setTextCursor(link)
    QTest.mouseClick(
        manual.page.viewport(), Qt.MouseButton.LeftButton, pos=manual.page.cursorRect().center()
    )
    assert manual.page.textCursor().block().text() == "Varying an option"
    user.click(manual.back)
    assert manual.page.textCursor().block().text() == "A supervised method"
    user.type(manual.query, "zzzz")
    assert "No section" in manual.contents.topLevelItem(0).text(0)


def test_long_work_says_how_long_and_waits_for_a_word(user, tiny, monkeypatch):
    monkeypatch.setattr(estimate, "_seconds_a_product", lambda: 1e-2)
    user.open(tiny)
    assert "It may take about" in user.side.duration.text()
    assert user.side.duration.isVisible()
    offer, setup = user.window.proposal, user.go_to(user.tabs.compare).setup
    user.click(setup.methods["rbipg"])
    user.type(setup.ranks, 2)
    user.click(setup.start)
    assert "comparison of 3 runs may take about" in offer.message
    user.click(offer.buttons[1])
    assert not user.state.comparing.all
    user.click(setup.start)
    user.click(offer.buttons[0])
    user.settle()
    assert len(user.state.comparing.shown.summary.results) == 3
    user.click(user.side.try_ranks)
    assert offer.isVisible()
    assert not user.state.runs.all


def test_unlabelled_images_are_grouped_by_one_click(user, tiny):
    user.open(tiny)
    user.choose(user.tabs.dataset.import_bar.rule, "none")
    user.settle()
    user.click(user.tabs.dataset.unlabelled.buttons[0])
    user.wait_until(lambda: user.run.image_map)
    assert user.tabs.clusters.isVisible()
    assert [*user.run.image_map.clusters.sizes] == [6] * 4
    assert "smoothing" in user.side.model.advanced.text()


def test_an_image_that_is_chosen_in_one_tab_is_chosen_in_the_others(solved):
    tabs, data = solved.tabs, solved.run.data
    solved.press("Ctrl+1")
    solved.click_row(tabs.dataset.grid, int(data.train[7]))
    assert solved.go_to(tabs.encodings).coefficients.faces.currentIndex().row() == 7
    solved.click_row(solved.go_to(tabs.recognition).probes.grid, 5)
    assert solved.go_to(tabs.dataset).inspector.name == data.names[data.test[5]]


def test_the_descent_fills_its_plot_and_the_other_form_is_accounted_for(user):
    user.state.open("demo")
    user.settle()
    trace, descent = user.solve(20).trace, user.tabs.convergence.descent
    low, high = descent.plot.plotItem.vb.viewRange()[1]
    assert low < trace.res[-1] < np.median(trace.res) < high < trace.res[0]
    assert not descent.note.isVisible()
    user.click(user.side.model.pure)
    user.solve(20)
    assert "both forms" in descent.note.text()


@pytest.mark.parametrize(
    ("name", "end"),
    [("DCIM/IMG_20240101_0042.png", "0042"), ("synthetic_28", "_28"), ("a" * 30, "a…")],
)
def test_a_caption_keeps_the_part_that_tells(qtbot, name, end):
    metrics = QFontMetrics(QApplication.font())
    assert shortened(name, metrics, metrics.horizontalAdvance("0" * 7)).endswith(end)


def test_two_forms_at_one_rank_are_compared_unasked(solved):
    solved.click(solved.side.model.pure)
    solved.solve()
    assert solved.window.runs.line.text() == "At l = 4, full and pure tie."


def test_a_mask_comes_back_with_its_task_and_solve_stays_in_its_place(user, tiny):
    place = user.side.solve.geometry()
    user.open(tiny / "ann/1.png")
    tab = user.tabs.picture
    user.click(tab.bar.tasks["fill"])
    user.settle()
    user.drag(tab.view, *(QPointF(tab.view.rect().center()) + QPointF(x, 0) for x in (0, 60)))
    user.settle()
    painted = user.state.picture.opened.missing
    for task in ("denoise", "approximate", "fill"):
        user.click(tab.bar.tasks[task])
        user.settle()
        assert user.side.solve.geometry() == place
    assert painted.any()
    assert np.array_equal(user.state.picture.opened.missing, painted)


def test_a_low_plot_names_its_axis_and_its_curves_in_one_line(qtbot):
    qtbot.addWidget(plot := Plot("Bars", "Basis image", "Coefficient"))
    plot.display([Curve(title, [1, 2], [3, 4], "#d55e00", "bars") for title in ("H₀", "<b>")])
    plot.show()
    label = plot.plotItem.getAxis("bottom").label
    for size, words in (
        ((500, 100), "Basis image ■ H₀ ■ <b>"),
        ((130, 100), "Basis image"),
        ((500, 400), "Basis image"),
    ):
        plot.resize(*size)
        assert label.isVisible()
        assert label.toPlainText().split() == words.split()
        assert plot.figure().rows[0][0].x_label == "Basis image"


def test_a_label_that_changes_stays_in_the_middle_of_its_axis(qtbot):
    qtbot.addWidget(plot := Plot("Runs", "Rank l", "RES"))
    plot.show()
    plot.grab()
    plot.label_axes("Rank l", "A far longer label than that")
    plot.grab()
    axis = plot.plotItem.getAxis("left")
    middle = axis.label.mapToParent(axis.label.boundingRect().center())
    assert middle.y() == pytest.approx(axis.size().height() / 2, abs=2)


def test_a_grid_can_be_narrower_than_its_scroll_bar(qtbot):
    qtbot.addWidget(grid := FaceGrid("Narrow", least_width=44))
    grid.resize(3, 80)
    grid.display(1, lambda _: Tile(np.zeros((4, 4, 3), np.uint8)), str)
    assert grid.gridSize().width() > 0
