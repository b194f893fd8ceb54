import json

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from nrbmf_gui.state.home import home
from tests.nrbmf_gui.user import LEFT, NO_KEYS, pass_time


def test_the_slider_gives_parts_and_only_where_the_method_can(user, tiny):
    user.open(tiny)
    panel = user.side.model
    for _ in range(4):
        QTest.keyClick(panel.sparsity, Qt.Key.Key_PageUp)
    assert panel.look.text() == "69 % zeros"
    assert user.solve(6).digest.basis_sparsity == pytest.approx(69, abs=2)
    user.choose(panel.method, "pca")
    assert (panel.sparsity.isEnabled(), panel.look.text()) == (False, "RBHALS only")
    assert user.solve().settings.sparsity is None
    user.choose(panel.method, "rbhals")
    QTest.keyClick(panel.sparsity, Qt.Key.Key_End)
    user.solve()
    assert "not the 99 % asked for" in user.go_to(user.tabs.basis).summary.text()
    QTest.keyClick(panel.sparsity, Qt.Key.Key_Home)
    assert user.solve().settings.sparsity is None


@pytest.mark.parametrize("size", [(1000, 600), (1366, 768), (1920, 1080)])
def test_the_tiles_fill_the_room(user, tiny, size):
    user.window.resize(*size)
    user.open(tiny)
    user.solve(12)
    grid = user.go_to(user.tabs.basis).colours
    pass_time(20)
    last, room = grid.visualRect(grid.model().index(11, 0)), grid.viewport().rect()
    assert room.contains(last)
    assert last.bottom() > 0.97 * room.height()


def test_a_click_on_the_map_selects_that_pixels_component_and_sorting_keeps_it(solved):
    tab, parts = solved.go_to(solved.tabs.basis), solved.run.digest.components
    owner, area = parts.owners[0, 0], tab.detail.map.picture_area()
    QTest.mouseClick(tab.detail.map, LEFT, NO_KEYS, area.topLeft() + QPoint(2, 2))
    for order in ("position", "people", "energy"):
        solved.choose(tab.sorting, order)
        assert tab.detail.heading.text() == f"Basis image {owner + 1}"
        assert tab.order[tab.colours.currentIndex().row()] == owner
    assert np.all(np.diff(parts.energies[tab.order]) <= 0)
    solved.click(tab.on_face)
    assert np.array_equal(tab.detail.large.pixels, parts.colours[owner])


def test_stability_comes_on_request(solved):
    tab = solved.go_to(solved.tabs.basis)
    assert not tab.colours.tile(0).badge
    solved.choose(tab.sorting, "stability")
    solved.click(tab.check)
    solved.settle()
    assert tab.colours.tile(0).badge == f"{solved.run.agreements.max():.2f}"
    assert "of 4 components come again" in tab.summary.text()


def test_suggest_shows_its_reason_and_can_be_taken_or_cancelled(user, tiny):
    user.open(tiny)
    panel = user.side.model
    user.click(panel.suggest)
    user.click(panel.advice.dismiss)
    user.settle()
    assert (user.state.advice.given, panel.advice.isVisible()) == (None, False)
    user.click(panel.suggest)
    user.settle()
    rank = user.state.advice.given.suggested.rank
    assert panel.advice.reason.text().startswith(f"Rank {rank}:")
    assert rank in panel.advice.error.curves[0].x
    user.click(panel.advice.use)
    assert (panel.rank.value(), panel.advice.isVisible()) == (rank, False)


def test_an_earlier_choice_not_to_sort_is_kept(start):
    (home() / "settings.json").write_text(json.dumps({"control basis Sort by energy": False}))
    assert start().tabs.basis.sorting.currentData() == "number"
