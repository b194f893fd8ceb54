import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

import engine
from engine.factorization.registry import DATASET_METHODS
from engine.factorization.result import StopReason
from tests.nrbmf_gui.user import CTRL, pass_time
from tests.tiny_faces import write_tiny_faces


def test_the_whole_job_by_clicks(user, tiny):
    tabs = user.tabs
    with user.answering(tiny):
        user.click(tabs.dataset.welcome.open_button)
    user.settle()
    assert tabs.dataset.subject.text() == "tiny: 24 images of 4 people"
    assert "12 train, 12 test" in user.side.data.counts.text()
    assert [tabs.dataset.grid.tile(row).badge for row in (2, 3)] == ["train", "test"]
    user.click_row(tabs.dataset.grid, 7)
    bob = engine.read_image(tiny / "bob/2.png")
    assert_array_equal(tabs.dataset.inspector.channels.pictures[2].pixels[..., 0], bob[..., 1])

    user.click(user.side.model.pure)
    run = user.solve(rank=5)
    dataset = engine.load_dataset(tiny)
    X = engine.to_rb(dataset.images[run.data.train], "pure", dtype=np.float32)
    expected = engine.factorize(X, 5)
    assert tabs.currentWidget() is tabs.convergence
    curve, _estimates, floor = tabs.convergence.plot.curves
    assert_array_equal(curve.y, expected.res)
    assert floor.y[0] <= expected.res[-1]
    assert "converged" in tabs.convergence.outcome.text()
    assert "KKT" in tabs.convergence.facts.text()

    basis = user.go_to(tabs.basis)
    user.choose(basis.view, "channels")
    assert [title.text() for title in basis.sheets.titles[:4]] == ["Re", "Imᵢ", "Imⱼ", "Imₖ"]
    user.choose(basis.sorting, "number")
    user.click_row(basis.sheets.grids[1], 3)
    assert basis.detail.heading.text() == "Basis image 4"
    heaviest = np.linalg.norm(expected.H[:, 3], axis=0).argmax()
    assert_array_equal(basis.detail.most.pictures[0].pixels, run.model.training.images[heaviest])

    encodings = user.go_to(tabs.encodings).coefficients
    assert_array_equal(encodings.maps[1].values, expected.H[1])
    user.click_plot(encodings.maps[0], 5, 2)
    assert encodings.pictures.pictures[0].caption == "bob/2.png"
    assert np.abs(encodings.pictures.pictures[1].pixels - bob.astype(int)).mean() < 40

    recognition = user.go_to(tabs.recognition)
    assert recognition.headline.text().startswith("100.0 % of 12 test images by the encodings")
    assert recognition.details.text() == "100.0 % with the matcher combined"
    user.click_row(recognition.probes.grid, 3)
    user.click_row(recognition.probes.grid, 9, keys=CTRL)
    user.settle()
    rows = [recognition.probes.answers.tiles(row) for row in range(4)]
    assert [row[0].caption for row in rows] == ["bob\n→ bob"] * 2 + ["di\n→ di"] * 2
    assert [tile.badge for tile in rows[0]] == ["✓", "✓", "✗", "✗", "✗"]
    assert recognition.probes.why.pictures[2].caption == "Best: bob"


def test_the_whole_job_by_keyboard(user):
    user.press("Ctrl+D")
    user.settle()
    assert "Synthetic" in user.window.windowTitle()
    user.type(user.side.model.rank, 6, end=Qt.Key.Key_Return)
    user.settle()
    assert user.run.model.factorization.W.shape[2] == 6
    user.press("Ctrl+6")
    grid = user.tabs.recognition.probes.grid
    for _ in range(100):
        if not grid.hasFocus():
            QTest.keyClick(user.window.focusWidget(), Qt.Key.Key_Tab)
    QTest.keyClick(user.window.focusWidget(), Qt.Key.Key_Right)
    user.settle()
    assert [answer.probe.test_index for answer in user.state.recognition.answers] == [1]


def test_a_rank_above_the_limit_cannot_be_entered(user, tiny):
    user.open(tiny)
    assert user.side.model.rank.value() == 12
    user.type(user.side.model.rank, 13)
    assert user.state.solving.rank <= 12


def test_pause_stop_and_continue(user, tiny):
    user.open(tiny)
    run = user.begin_endless_solve()
    user.wait_until(lambda: len(user.tabs.convergence.plot.curves[0].y) > 2)
    user.click(user.side.pause)
    pass_time(100)
    held = run.live.iterations
    pass_time(100)
    assert run.live.iterations == held
    assert user.side.pause.text() == "Resume"
    user.click(user.side.pause)
    user.wait_until(lambda: run.live.iterations > held)
    user.click(user.side.stop)
    user.settle()
    first = run.model.factorization
    assert first.stop_reason is StopReason.STOPPED

    user.click(user.side.go_on)
    user.wait_until(lambda: run.live.iterations > 2)
    user.click(user.side.stop)
    user.settle()
    assert user.state.runs.all == [run]
    assert len(run.model.factorization.res) > len(first.res)
    assert run.model.factorization.res[-1] <= first.res[-1] * (1 + 1e-5)


def test_solving_again_in_mid_solve_keeps_both_runs_and_shows_the_new(user, tiny):
    user.open(tiny)
    old = user.begin_endless_solve()
    assert "Solving" in user.go_to(user.tabs.encodings).coefficients.hint
    assert "as it forms" in user.go_to(user.tabs.basis).summary.text()
    new = user.solve(rank=7)
    assert user.state.runs.all == [old, new]
    assert old.model.factorization.stop_reason is StopReason.STOPPED
    assert user.tabs.basis.sheets.grids[0].count == 7
    user.click_row(user.window.runs.table, 0)
    assert user.tabs.basis.sheets.grids[0].count == 4


def test_opening_other_data_in_mid_solve_shows_nothing_stale(user, tiny, tmp_path):
    user.open(tiny)
    old = user.begin_endless_solve()
    user.open(write_tiny_faces(tmp_path / "other", ("x", "y"), size=(8, 8)))
    assert user.run is None
    assert user.tabs.dataset.subject.text().startswith("other: 12 images")
    assert not user.go_to(user.tabs.convergence).plot.curves
    assert user.go_to(user.tabs.basis).hint
    assert user.go_to(user.tabs.recognition).hint

    user.click_row(user.window.runs.table, 0)
    assert user.go_to(user.tabs.dataset).subject.text().startswith("tiny: 24 images")
    user.click(user.tabs.dataset.elsewhere.adopt)
    assert user.state.data.current is old.data


def test_deleting_a_run_in_mid_solve_and_undoing_a_delete(solved):
    user, kept = solved, solved.run
    user.begin_endless_solve()
    user.press("Ctrl+W")
    user.settle()
    assert user.state.runs.all == [kept]
    QTest.keyClick(user.window.runs.table, Qt.Key.Key_Delete)
    assert user.window.runs.table.rowCount() == 0
    user.window.runs.table.setFocus()
    user.press("Ctrl+Z")
    assert user.run is kept


def test_a_new_rank_can_start_from_the_selected_run(solved):
    user, first = solved, solved.run.model.factorization
    user.click(user.side.model.warm)
    second = user.solve(rank=8).model
    assert second.recipe.solve.after == ((4, len(first.res)),)
    assert second.factorization.res[0] <= first.res[-1]


def test_convergence_options(solved):
    user, tab = solved, solved.tabs.convergence
    second = user.solve(rank=6)
    assert [c.title[:2] for c in tab.plot.curves if c.title] == ["1.", "2.", "Es", "Fl"]
    user.click(tab.descent.overlay)
    user.click(tab.descent.log)
    user.choose(tab.descent.against, "Time (s)")
    assert_array_equal(tab.plot.curves[0].x, second.model.factorization.elapsed)
    assert tab.plot.plotItem.getAxis("left").logMode
    user.click_plot(tab.floor_plot, 9, second.floor)
    assert user.side.model.rank.value() == 9


def test_building_a_face(solved):
    builder = solved.go_to(solved.go_to(solved.tabs.encodings).builder, solved.tabs.encodings)
    solved.click_row(builder.faces, 4)
    built = builder.pictures.pictures[1]
    whole = built.pixels
    QTest.keyClick(builder.used, Qt.Key.Key_Home)
    assert not built.pixels.any()
    solved.click(builder.play)
    solved.wait_until(lambda: builder.used.value() == 4)
    assert_array_equal(built.pixels, whole)
    QTest.keyClick(builder.sliders[0], Qt.Key.Key_End)
    assert built.pixels.sum() > whole.sum()
    solved.click(builder.reset)
    assert_array_equal(built.pixels, whole)


@pytest.mark.parametrize("method", DATASET_METHODS)
def test_every_method_can_be_browsed(user, tiny, method):
    user.open(tiny)
    user.choose(user.side.model.method, method)
    user.state.solving.choose(max_iter=10)
    result = user.solve().model.factorization
    assert result.settings.method.name == method
    for page in (user.tabs.basis, user.tabs.recognition, user.tabs.encodings):
        assert not getattr(user.go_to(page), "coefficients", page).hint
        page.grab()
    assert sum(heat_map.isVisible() for heat_map in user.tabs.encodings.coefficients.maps) == len(
        result.H
    )


def test_all_black_images_draw_on_a_log_axis(user, tmp_path):
    np.savez(tmp_path / "black.npz", x=np.zeros((6, 8, 8, 3), np.uint8), y=[1, 1, 1, 2, 2, 2])
    user.open(tmp_path / "black.npz")
    user.click(user.go_to(user.tabs.convergence).descent.log)
    assert user.solve(rank=2).model.factorization.res[-1] == 0
    for index in range(user.tabs.count()):
        assert not user.go_to(user.tabs.widget(index)).grab().isNull()
