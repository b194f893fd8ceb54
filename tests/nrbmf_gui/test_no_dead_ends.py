"""Work stays with its dataset, every view leads on, and every term is explained."""

from itertools import pairwise

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QFontMetrics, QScreen
from PySide6.QtTest import QTest

from tests.nrbmf_gui.user import pass_time
from tests.tiny_faces import write_tiny_faces


def compare_pca(user):
    tab = user.go_to(user.tabs.compare)
    for name in ("rbhals", "rbipg"):
        user.click(tab.setup.methods[name])
    user.type(tab.setup.ranks, 3)
    user.type(tab.setup.seeds, 1)
    user.click(tab.setup.start)
    user.settle()
    return tab


def test_corrections_and_the_comparison_come_back_with_their_dataset(user, start, tiny, tmp_path):
    user.open(tiny)
    user.click_row(user.tabs.dataset.grid, 1)
    user.click(user.tabs.dataset.inspector.exclude)
    user.settle()
    user.state.data.relabel(["bob/1.png"], "cy")
    user.settle()
    edited, tab = user.state.data.dataset, compare_pca(user)
    figure = tab.table.item(0, 0).text()
    user.open(write_tiny_faces(tmp_path / "other", seed=1))
    assert user.go_to(tab).table.rowCount() == 0

    user.open(tiny)
    assert user.go_to(tab).table.item(0, 0).text() == figure
    assert "changed since" not in tab.status.text()
    user.type(user.side.data.split, "first:2")
    user.settle()
    assert (tab.table.rowCount(), "changed since" in tab.status.text()) == (2, True)
    user.window.close()
    (later := start()).open(tiny)
    dataset = later.state.data.dataset
    assert (dataset.names, dataset.labels) == (edited.names, edited.labels)
    assert "ann/2.png" not in dataset.names


def test_compare_says_that_it_does_not_use_the_selected_runs_data(solved, tmp_path):
    first = solved.run
    solved.open(write_tiny_faces(tmp_path / "other", seed=1))
    solved.click_row(solved.window.runs.table, 0)
    notice = solved.go_to(solved.tabs.compare).elsewhere
    assert "Compare runs on the open data, other" in notice.message
    solved.click(notice.adopt)
    assert (solved.state.data.current, notice.isVisible()) == (first.data, False)


def test_a_reopened_models_empty_views_offer_its_data(solved, tmp_path):
    with solved.answering(tmp_path / "a.nrbmf"):
        solved.commands.export_model.trigger()
    solved.settle()
    solved.commands.new_project.trigger()
    (user := solved).open(tmp_path / "a.nrbmf")
    assert user.listed("By the encodings") == []
    assert user.go_to(user.tabs.compare).remedy.text() == "Work on this data"
    recognition = user.go_to(user.tabs.recognition)
    assert recognition.elsewhere.adopt.isVisible()
    user.click(user.go_to(recognition.evaluation, recognition.pages).remedy)
    user.settle()
    assert not recognition.evaluation.hint
    assert user.listed("By the encodings") == user.listed("With the matcher") == ["100.0"]


def test_an_empty_view_has_the_button_that_fills_it(user, tiny):
    user.open(tiny)
    user.click(user.go_to(user.tabs.basis).remedy)
    user.settle()
    assert not user.tabs.basis.hint


def test_every_run_gets_its_accuracy_though_it_was_never_selected_once_done(user, tiny):
    user.open(tiny)
    user.begin_endless_solve()
    user.solve()
    assert user.listed("By the encodings") == user.listed("With the matcher") == ["100.0"] * 2


def test_a_cover_leads_on_to_find(solved):
    tab = solved.go_to(solved.tabs.restore)
    solved.settle()
    solved.click(tab.add_cover)
    solved.settle()
    assert "Press Find" in tab.remark.text()
    assert solved.window.focusWidget() is tab.find_cover


def test_a_first_window_leaves_room_for_its_frame(start, monkeypatch):
    monkeypatch.setattr(QScreen, "availableSize", lambda _: QSize(1366, 768))
    user = start(size=None)
    assert user.window.height() <= 768 - 40
    assert user.window.status.geometry().bottom() < user.window.height()


def test_percentages_end_at_100_and_names_do_not_overprint(user, tmp_path):
    user.open(write_tiny_faces(tmp_path / "many", [f"a long name {n}" for n in range(30)], 3))
    user.solve()
    recognition = user.go_to(user.tabs.recognition)
    (view := user.go_to(recognition.evaluation, recognition.pages)).grab()
    assert view.cmc.plotItem.viewRange()[1][1] < 100.5
    axis = view.confusion.plotItem.getAxis("bottom")
    ((_, places),) = axis.tickValues(*axis.range, axis.width())
    widest = QFontMetrics(axis.font()).horizontalAdvance("a long name 29")
    pixels_a_place = axis.width() / 31
    assert len(places) > 1
    assert all((a - b) * pixels_a_place > widest for a, b in pairwise(places))


def test_splits_are_listed_and_explained(user, tiny):
    user.open(tiny)
    user.choose(user.side.data.split, "random:2")
    user.settle()
    assert user.side.data.meaning.text() == "A random 2 of each person train."
    assert len(user.state.data.current.train) == 8


def test_the_keyboards_focus_has_a_ring(user, tiny):
    user.open(tiny)
    user.window.activateWindow()
    user.wait_until(user.window.isActiveWindow)
    ring = user.window.focus_ring
    assert not ring.isVisible()
    user.side.model.rank.setFocus()
    QTest.keyClick(user.side.model.rank, Qt.Key.Key_Tab)
    pass_time(0)
    focused = user.window.focusWidget()
    assert ring.isVisible()
    assert ring.geometry().contains(focused.mapTo(user.window, focused.rect().center()))
    assert ring.width() == focused.width() + 4
