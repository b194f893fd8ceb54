import json
import threading

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from engine.experiments import advise_rank
from nrbmf_gui.state.home import home
from tests.nrbmf_gui.user import LEFT, NO_KEYS, pass_time


def test_the_slider_gives_parts_and_only_where_the_method_can(user, tiny):
    user.open(tiny)
    panel = user.side.model
    for _ in range(4):
        QTest.keyClick(panel.controls["sparsity"].slider, Qt.Key.Key_PageUp)
    assert panel.controls["sparsity"].look.text() == "69 % zeros"
    assert user.solve(6).digest.basis_sparsity == pytest.approx(69, abs=2)
    user.choose(panel.method, "pca")
    assert (
        panel.controls["sparsity"].slider.isEnabled(),
        panel.controls["sparsity"].isVisible(),
    ) == (False, False)
    assert user.solve().settings.sparsity is None
    user.choose(panel.method, "rbhals")
    QTest.keyClick(panel.controls["sparsity"].slider, Qt.Key.Key_End)
    user.solve()
    assert "not the 99 % asked for" in user.go_to(user.tabs.basis).summary.text()
    QTest.keyClick(panel.controls["sparsity"].slider, Qt.Key.Key_Home)
    assert user.solve().settings.sparsity is None


@pytest.mark.parametrize("size", [(1000, 600), (1366, 768), (1920, 1080)])
def test_the_tiles_fill_the_room(user, tiny, size):
    user.window.resize(*size)
    user.open(tiny)
    user.solve(12)
    grid = user.go_to(user.tabs.basis).sheets.grids[0]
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
        assert tab.order[tab.sheets.grids[0].currentIndex().row()] == owner
    assert np.all(np.diff(parts.energies[tab.order]) <= 0)
    solved.click(tab.on_face)
    assert np.array_equal(tab.detail.large.pixels, parts.colours[owner])


def test_stability_comes_on_request(solved):
    tab = solved.go_to(solved.tabs.basis)
    assert not tab.sheets.grids[0].tile(0).badge
    solved.choose(tab.sorting, "stability")
    solved.click(tab.check)
    solved.settle()
    assert tab.sheets.grids[0].tile(0).badge == f"{solved.run.agreements.max():.2f}"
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


def test_a_numbered_tile_is_enlarged_and_its_values_are_read(solved):
    tab, W = solved.go_to(solved.tabs.basis), solved.run.model.factorization.W
    grid = tab.sheets.grids[0]
    assert [grid.tile(row).number for row in range(4)] == [str(k + 1) for k in tab.order]
    solved.click_row(grid, 1)
    QTest.mouseDClick(grid.viewport(), LEFT, NO_KEYS, grid.visualRect(grid.currentIndex()).center())
    assert (tab.inspector.isVisible(), grid.isVisible()) == (True, False)
    QTest.keyClick(solved.window.focusWidget(), Qt.Key.Key_Right)
    k = tab.order[2]
    assert tab.inspector.heading.text().startswith(f"Basis image {k + 1}:")
    pass_time(20)
    solved.point_at(tab.inspector.maps[2], 4, 6)
    assert f"Imⱼ {W[2, 5 * 12 + 3, k]:.4g}" in tab.inspector.values.text()
    QTest.keyClick(solved.window.focusWidget(), Qt.Key.Key_Escape)

    QTest.keyClick(tab.zoom, Qt.Key.Key_End)
    solved.choose(tab.view, "channels")
    solved.choose(tab.sorting, "number")
    assert [each.currentIndex().row() for each in tab.sheets.grids[:4]] == [k] * 4
    QTest.keyClick(tab.sheets.grids[3], Qt.Key.Key_Return)
    assert tab.inspector.isVisible()


def test_two_runs_stand_side_by_side_with_their_components_matched(solved):
    first = solved.run
    solved.click(solved.side.model.pure)
    second, tab = solved.solve(5), solved.go_to(solved.tabs.basis)
    solved.choose(tab.beside, str(first.number))
    solved.settle()
    assert [title.text() for title in tab.sheets.titles[:2]] == [second.title, first.title]
    ours, theirs = ([grid.tile(row) for row in range(5)] for grid in tab.sheets.grids[:2])
    assert sorted(tile.number for tile in theirs) == ["", "1", "2", "3", "4"]

    def colours(run, tile):
        return run.digest.components.colours[int(tile.number) - 1].astype(float)

    best = max(range(5), key=lambda row: theirs[row].badge)
    distances = {
        tile.number: np.abs(colours(second, ours[best]) - colours(first, tile)).mean()
        for tile in theirs
        if tile.number
    }
    assert min(distances, key=distances.get) == theirs[best].number
    solved.choose(tab.view, "channels")
    assert all(grid.isVisible() for grid in tab.sheets.grids)


def test_suggest_fills_in_as_it_goes_and_its_progress_only_rises(user, tiny, monkeypatch):
    reports, go_on = [], threading.Event()

    def advise(training, recipe, ranks, progress, on_rung):
        def hold(advice):
            on_rung(advice)
            go_on.wait(60 * (len(advice.rungs) == 2))

        return advise_rank(training, recipe, ranks, lambda *at: reports.append(at), hold)

    monkeypatch.setattr("nrbmf_gui.state.analysis.advise_rank", advise)
    user.open(tiny)
    user.click(user.side.model.suggest)
    plot = user.side.model.advice.error
    user.wait_until(lambda: plot.curves and list(plot.curves[0].x) == [1, 2])
    go_on.set()
    user.settle()
    assert np.diff([done / total for done, total in reports]).min() >= 0


def test_a_tile_of_the_run_beside_enlarges_that_runs_component(solved):
    first = solved.run
    solved.click(solved.side.model.pure)
    solved.solve(4)
    tab = solved.go_to(solved.tabs.basis)
    solved.choose(tab.beside, str(first.number))
    solved.settle()
    theirs = tab.sheets.grids[1]
    solved.click_row(theirs, 2)
    QTest.keyClick(theirs, Qt.Key.Key_Return)
    assert tab.inspector.heading.text().startswith(f"Run 1. Basis image {theirs.tile(2).number}:")
