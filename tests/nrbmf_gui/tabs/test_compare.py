from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from tests.known_sets import AR, write_known_set
from tests.tiny_faces import write_tiny_faces


def test_a_comparison_fills_in_opens_runs_and_exports(user, tiny, tmp_path):
    user.open(tiny)
    tab = user.go_to(user.tabs.compare)
    user.click(tab.setup.methods["rbipg"])
    user.type(tab.setup.ranks, "2, 4, 99")
    user.click(tab.setup.start)
    user.settle()
    assert "9 of 9 runs" in tab.status.text()
    assert [tab.table.verticalHeaderItem(n).text() for n in range(3)] == [
        "RBHALS-full",
        "PCA-full",
        "Random-full",
    ]
    assert [tab.table.item(1, n).text() for n in (1, 2)] == ["100.00", "failed"]
    assert [list(curve.x) for curve in tab.plot.curves] == [[2, 4]] * 3
    assert [curve.style for curve in tab.plot.curves] == ["solid", "solid", "dashed"]

    with user.answering(tmp_path / "table.md"):
        user.commands.export_comparison.trigger()
    user.export(tmp_path / "chart.svg")
    user.click_row(tab.table, 1, 1)
    user.settle()
    assert "PCA-full" in (tmp_path / "table.md").read_text()
    assert ">Accuracy against l<" in (tmp_path / "chart.svg").read_text()
    assert user.run.title == "1. PCA-full, l = 4"
    assert user.tabs.currentWidget() is user.tabs.basis

    user.open(write_tiny_faces(tmp_path / "other", seed=1))
    assert user.go_to(tab).table.rowCount() == 0


def test_the_axis_ends_at_100_when_every_accuracy_is_100(user, tiny):
    user.open(tiny)
    tab = user.go_to(user.tabs.compare)
    user.click(tab.setup.methods["rbipg"])
    user.click(tab.setup.methods["rbhals"])
    user.type(tab.setup.ranks, "4")
    user.click(tab.setup.start)
    user.settle()
    tab.plot.grab()  # a plot settles its ranges when it is painted
    assert [list(curve.y) for curve in tab.plot.curves] == [[100], [100]]
    low, high = tab.plot.plotItem.vb.viewRange()[1]
    assert 90 < low < 100 < high < 100.5


def test_the_papers_preset_and_cancelling(user, tiny):
    user.open(tiny)
    tab = user.go_to(user.tabs.compare)
    user.click(tab.setup.preset)
    user.click(tab.setup.start)
    assert (tab.table.rowCount(), tab.table.columnCount()) == (10, 5)
    user.click(tab.setup.cancel)
    user.settle()
    assert "goes on from here" in tab.status.text()


def test_bad_ranks_are_refused(user, tiny):
    user.open(tiny)
    tab = user.go_to(user.tabs.compare)
    user.type(tab.setup.ranks, "ten")
    user.click(tab.setup.start)
    assert "whole numbers" in user.window.error.message


def test_reproducing_the_paper_needs_its_sets_and_then_quotes_its_table(user, tiny, tmp_path):
    user.open(tiny)
    tab = user.go_to(user.tabs.compare)
    user.click(tab.setup.reproduce)
    assert "Their owners offer AR at https://" in user.window.error.message

    user.open(write_known_set(tmp_path / "AR", AR))
    user.type(user.side.data.rows, 20)
    user.wait_until(lambda: user.state.data.current.basis_size == (20, 60))
    user.click(user.go_to(tab).setup.reproduce)
    assert (
        "sets the split to ar-a-published and the size to 80 × 60" in user.window.proposal.message
    )
    assert user.state.data.current.basis_size == (20, 60)
    user.click(user.window.proposal.buttons[0])
    user.wait_until(lambda: "left" in tab.status.text())
    assert user.side.data.split.currentText() == "ar-a-published"
    assert tab.setup.methods["qipg"].isChecked()
    assert tab.setup.ranks.text().startswith("10, 20, 30, 40")
    assert "not a random 7" in user.side.data.meaning.text()
    user.click(tab.setup.cancel)
    user.settle()
    assert tab.table.verticalHeaderItem(1).text().strip() == "in the paper"
    assert (tab.table.rowCount(), tab.table.item(1, 0).text()) == (20, "54.43")
    QTest.keyClick(tab.earlier, Qt.Key.Key_Down)
    assert tab.table.item(1, 0).text() == "42.92"
    assert "changed since" not in tab.status.text()
