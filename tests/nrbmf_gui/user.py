"""Working the window as a person does: by clicks, keys and drops."""

import os
import shlex
import time
from unittest.mock import patch

from PySide6.QtCore import QEventLoop, QMimeData, QPointF, Qt, QTimer, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QMouseEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog

from nrbmf_gui.commands.export_dialog import ExportDialog
from nrbmf_gui.widgets.fold import Fold

LEFT = Qt.MouseButton.LeftButton
NO_KEYS = Qt.KeyboardModifier.NoModifier
CTRL = Qt.KeyboardModifier.ControlModifier


def pass_time(milliseconds):
    """Unlike QTest.qWait, a real event loop lets worker threads have the GIL."""
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def copied_words():
    """The command on the clipboard, as this system's shell would split it."""
    words = shlex.shlex(QApplication.clipboard().text(), posix=True)
    words.whitespace_split, words.commenters = True, ""
    if os.name == "nt":
        words.escape = ""
    return list(words)


class User:
    def __init__(self, window):
        self.window, self.state = window, window.state
        self.side, self.tabs, self.commands = window.side, window.tabs, window.commands

    @property
    def run(self):
        return self.state.runs.selected

    def listed(self, column):
        """The texts of one column of the table of runs, by the start of its title."""
        table = self.window.runs.table
        titles = [table.horizontalHeaderItem(n).text() for n in range(table.columnCount())]
        starts = [n for n, title in enumerate(titles) if " ".join(title.split()).startswith(column)]
        return [table.item(row, n).text() for n in starts[:1] for row in range(table.rowCount())]

    def begin_export(self, button=None):
        """The export dialog, once it has its preview."""
        self.click(button or self.tabs.export)
        self.settle()
        (dialog,) = [each for each in self.window.findChildren(ExportDialog) if each.isVisible()]
        return dialog

    def export(self, path, dialog=None):
        dialog = dialog or self.begin_export()
        self.choose(dialog.kind, path.suffix)
        with self.answering(path):
            self.click(dialog.save)
        self.settle()
        return path

    def wait_until(self, condition, seconds=90):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "it never happened"
            pass_time(5)

    def settle(self):
        pass_time(0)
        self.wait_until(lambda: self.state.jobs.idle)
        pass_time(0)

    def reach(self, widget):
        """Close any other fold, and open the one that holds the widget."""
        popup = QApplication.activePopupWidget()
        if popup is not None and popup is not widget.window():
            QTest.keyClick(popup, Qt.Key.Key_Escape)
        if isinstance(fold := widget.window().parent(), Fold) and not fold.panel.isVisible():
            self.click(fold)
        elif widget.window() is self.window and not self.window.isActiveWindow():
            self.window.activateWindow()  # as a window manager does once a fold has closed
            pass_time(0)

    def vary(self, name, *words):
        """Tick these values in the Compare tab, and type any that are not listed."""
        varied = self.tabs.compare.setup.varied
        (option,) = varied.options.findItems(name, Qt.MatchFlag.MatchExactly)
        self.click_row(varied.options, varied.options.row(option))
        for word in words:
            if found := varied.offered.findItems(word, Qt.MatchFlag.MatchExactly):
                self.click_row(varied.offered, varied.offered.row(found[0]))
                QTest.keyClick(varied.offered, Qt.Key.Key_Space)
            else:
                self.type(varied.other, word, Qt.Key.Key_Return)

    def click(self, widget):
        self.reach(widget)
        assert widget.isVisible()
        assert widget.isEnabled()
        point = widget.rect().center()
        if widget.inherits("QCheckBox") or widget.inherits("QRadioButton"):
            point.setX(8)
        QTest.mouseClick(widget, LEFT, NO_KEYS, point)

    def click_row(self, view, row, column=0, keys=NO_KEYS):
        self.reach(view)
        assert view.isVisible()
        index = view.model().index(row, column)
        view.scrollTo(index)
        QTest.mouseClick(view.viewport(), LEFT, keys, view.visualRect(index).center())

    def click_plot(self, plot, x, y):
        plot.grab()  # a plot settles its ranges when it is painted
        point = plot.mapFromScene(plot.plotItem.vb.mapViewToScene(QPointF(x, y)))
        QTest.mouseClick(plot.viewport(), LEFT, NO_KEYS, point)

    def point_at(self, plot, x, y):
        plot.grab()
        point = QPointF(plot.mapFromScene(plot.plotItem.vb.mapViewToScene(QPointF(x, y))))
        pass_time(20)  # a plot heeds only so many moves a second
        details = Qt.MouseButton.NoButton, Qt.MouseButton.NoButton, NO_KEYS
        place = plot.viewport().mapToGlobal(point)
        move = QMouseEvent(QMouseEvent.Type.MouseMove, point, place, *details)
        QApplication.sendEvent(plot.viewport(), move)

    def drag(self, widget, *points):
        QTest.mousePress(widget, LEFT, NO_KEYS, points[0].toPoint())
        for point in points[1:]:
            QTest.mouseMove(widget, point.toPoint())
        QTest.mouseRelease(widget, LEFT, NO_KEYS, points[-1].toPoint())

    def go_to(self, page, tabs=None):
        tabs = tabs or self.tabs
        self.reach(bar := tabs.tabBar())
        QTest.mouseClick(bar, LEFT, NO_KEYS, bar.tabRect(tabs.indexOf(page)).center())
        pass_time(0)
        return page

    def type(self, field, text, end=Qt.Key.Key_Tab):
        self.reach(field)
        field.setFocus()
        QTest.keyClick(field, Qt.Key.Key_A, CTRL)
        QTest.keyClicks(field, str(text))
        if end is not None:
            QTest.keyClick(field, end)

    def choose(self, combo, value):
        target = combo.findData(value)
        assert target >= 0
        self.reach(combo)
        combo.setFocus()
        combo.showPopup()
        combo.view().setCurrentIndex(combo.model().index(target, 0))
        QTest.keyClick(combo.view(), Qt.Key.Key_Return)

    def press(self, keys):
        self.reach(self.window)
        self.window.activateWindow()
        self.wait_until(self.window.isActiveWindow)
        QTest.keySequence(self.window, keys)

    def drop(self, *paths):
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        details = Qt.DropAction.CopyAction, data, LEFT, NO_KEYS
        centre = self.window.rect().center()
        QApplication.sendEvent(self.window, QDragEnterEvent(centre, *details))
        QApplication.sendEvent(self.window, QDropEvent(QPointF(centre), *details))

    def answering(self, *paths):
        """Within this block, every file dialog is answered with these paths."""
        names = [str(path) for path in paths]
        return patch.multiple(
            QFileDialog,
            getExistingDirectory=lambda *_: names[0],
            getOpenFileName=lambda *_: (names[0], ""),
            getOpenFileNames=lambda *_: (names, ""),
            getSaveFileName=lambda *_: (names[0], ""),
        )

    def reply_with(self, button):
        """Click this button of the next message box; the list gets its text."""
        asked = []

        def reply():
            box = QApplication.activeModalWidget()
            asked.append(box.text())
            QTest.mouseClick(box.button(button), LEFT)

        QTimer.singleShot(0, reply)
        return asked

    def open(self, path):
        self.drop(path)
        self.settle()

    def solve(self, rank=4):
        self.type(self.side.model.rank, rank)
        self.click(self.side.solve)
        self.settle()
        return self.run

    def begin_endless_solve(self):
        self.state.solving.choose(rank=4, tol=0.0, max_iter=1_000_000)
        self.click(self.side.solve)
        run = self.run
        self.wait_until(lambda: run.live.iterations > 2)
        self.state.solving.choose(tol=None, max_iter=400)
        return run
