import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

import engine
from nrbmf_gui.state import live_solve
from tests.nrbmf_gui.user import pass_time


@pytest.fixture
def demo(user):
    user.state.solving.choose(matcher="cosine")
    user.click(user.tabs.dataset.welcome.demo_button)
    user.settle()
    user.solve(10)
    return user


def test_the_whole_descent_is_drawn_hovered_and_exported(demo, tmp_path):
    tab, (_, res, is_exact) = demo.tabs.convergence, demo.run.model.factorization.trace.T
    exact, estimates, *_ = tab.plot.curves
    assert_array_equal(estimates.y, res[is_exact == 0])
    assert (exact.style, estimates.style) == ("solid", "points")
    assert list(exact.x) == list(range(1, len(exact.x) + 1))
    demo.point_at(tab.plot, exact.x[-1], exact.y[-1])
    assert f"RES: {res[-1]:.5g}" in tab.plot.readout.toPlainText()
    with demo.answering(tmp_path / "res.csv"):
        demo.click(tab.descent.export)
    demo.settle()
    with (tmp_path / "res.csv").open(encoding="utf-8-sig") as file:
        rows = [(float(row["res"]), int(row["exact"])) for row in csv.DictReader(file)]
    assert rows == list(zip(res, is_exact, strict=True))


def test_the_solve_is_replayed_in_step_with_the_curve(demo):
    tab, run = demo.tabs.convergence, demo.run
    replay, final = tab.replay, tab.replay.grid.tile(0).pixels
    assert 10 < len(run.frames) <= 40
    QTest.keyClick(replay.position, Qt.Key.Key_Home)
    assert_array_equal(replay.grid.tile(0).pixels, replay.grid.tile(1).pixels)  # the mean image
    for _ in range(8):
        QTest.keyClick(replay.position, Qt.Key.Key_Right)
    assert not np.array_equal(replay.grid.tile(0).pixels, replay.grid.tile(1).pixels)
    assert tab.descent.cursor_line.value() == run.trace.iterations[run.frames[8].point]
    assert f"{run.trace.res[run.frames[8].point]:.1f}" in replay.caption.text()
    demo.click(replay.play)
    demo.wait_until(lambda: replay.point is None)
    assert_array_equal(replay.grid.tile(0).pixels, final)
    assert not tab.descent.cursor_line.isVisible()


def test_full_and_pure_overlay_by_their_own_norms_and_the_floor_can_be_taken_off(solved):
    tab, full = solved.tabs.convergence, solved.run
    solved.click(solved.side.model.pure)
    pure = solved.solve()
    solved.choose(tab.descent.measure, "RES / ‖X‖")
    solved.settle()
    curves = {curve.title: curve.y for curve in tab.plot.curves}
    for run in (full, pure):
        norm = np.linalg.norm(engine.to_rb(run.model.training.images, run.representation))
        assert_allclose(curves[run.title], run.model.factorization.res / norm, rtol=1e-5)
    solved.choose(tab.descent.measure, "RES above the floor")
    assert_allclose(tab.plot.curves[0].y, pure.model.factorization.res - pure.floor)
    assert tab.plot.plotItem.getAxis("left").logMode


def test_parts_draw_their_objective_and_the_legend_covers_nothing(solved):
    plot = solved.tabs.convergence.plot
    QTest.keyClick(solved.side.model.controls["sparsity"].slider, Qt.Key.Key_PageUp)
    run = solved.solve()
    curves = {curve.title: curve.y for curve in plot.curves}
    assert_array_equal(curves["Root of its objective"], run.model.factorization.objective)
    plot.grab()
    assert plot._legend.sceneBoundingRect().top() >= plot.plotItem.vb.sceneBoundingRect().bottom()


def test_a_direct_methods_axis_starts_at_zero(user, tiny):
    user.open(tiny)
    user.choose(user.side.model.method, "pca")
    user.solve()
    (plot := user.tabs.convergence.plot).grab()
    (left, right), _ = plot.plotItem.viewRange()
    assert -0.2 < left <= 0 < 1 <= right < 1.2


def test_an_early_pause_shows_the_basis_as_it_is(user, tiny, monkeypatch):
    monkeypatch.setattr(live_solve, "_PREVIEW_SECONDS", 4000)  # none is due before the pause
    user.open(tiny)
    user.choose(user.side.model.method, "rbipg")
    user.begin_endless_solve()
    user.click(user.side.pause)
    grid = user.tabs.convergence.replay.grid
    user.wait_until(lambda: grid.count)
    pass_time(50)
    assert any(grid.tile(k).pixels.any() for k in range(grid.count))
