"""A seeded walk through what a user can do, with and without waiting for the work."""

import random
from collections import Counter

from PySide6.QtCore import QPointF, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QComboBox,
    QLineEdit,
    QSlider,
    QSpinBox,
    QWidget,
)

from engine.factorization.registry import METHODS
from engine.recognition.options import MATCHERS, MatchOptions
from nrbmf_gui.widgets.canvas import Canvas, ZoomView
from nrbmf_gui.widgets.face_grid import FaceGrid
from nrbmf_gui.widgets.fold import Fold
from nrbmf_gui.widgets.picture import Picture
from nrbmf_gui.widgets.plot import Plot
from tests.nrbmf_gui.user import CTRL, NO_KEYS, pass_time

_KEYS = ["Tab"] * 4 + ["Left", "Right", "Up", "Down", "Space", "Return", "Home", "End", "Delete"]
_SHORTCUTS = ["Ctrl+Z", "Ctrl+Return", "Ctrl+E", "Ctrl+G", "Ctrl+3", "Ctrl+5", "F1", "F2", "Esc"]


def _outermost(widget):
    """The button of its fold, if it is in one."""
    return fold if isinstance(fold := widget.window().parent(), Fold) else widget


def _leave_dialogs():
    if dialog := QApplication.activeModalWidget():
        dialog.reject()


class Walk:
    def __init__(self, start, sources, folder, seed):
        self.start, self.sources, self.folder = start, sources, folder
        self.random, self.user = random.Random(seed), start()
        self.taken = Counter()

    def take(self, steps):
        weights = {
            self.open: 2,
            self.solve: 5,
            self.try_ranks: 0.5,
            self.steer: 3,
            self.choose: 3,
            self.resplit: 1,
            self.switch_tab: 5,
            self.switch_run: 2,
            self.click_a_face: 3,
            self.rematch: 1,
            self.use_a_control: 18,
            self.press_a_key: 8,
            self.delete: 2,
            self.save: 1,
            self.edit: 3,
            self.change_project: 1,
            self.close: 1.5,
        }
        self.open()
        leaving = QTimer(interval=20, timeout=_leave_dialogs)
        leaving.start()
        for step in self.random.choices(list(weights), list(weights.values()), k=steps):
            with self.user.answering(self.random.choice([self.folder / "written.png", "", ""])):
                step()
            self.taken[step.__name__] += 1
            pass_time(self.random.choice([0, 0, 0, 25, 120]))
            _leave_dialogs()
            self.check()
        leaving.stop()
        self.user.commands.stop.trigger()
        self.user.settle()

    def check(self):
        """What is in sight belongs to the selected run."""
        tabs, run = self.user.tabs, self.user.state.runs.finished
        tested = self.user.state.runs.of_collection
        if tabs.basis.isVisible():
            selected = self.user.run
            assert bool(tabs.basis.hint) == (run is None) or selected.live
            assert run is None or tabs.basis.sheets.grids[0].count == run.settings.rank
        if tabs.encodings.coefficients.isVisible() and run:
            assert tabs.encodings.coefficients.faces.count == len(run.data.train)
        assert self.user.state.recognition.recognizer is (tested and tested.recognizer)
        assert self.user.window.runs.table.rowCount() == len(self.user.state.runs.entries)

    def open(self):
        self.user.drop(
            self.random.choice([*self.sources * 2, *sorted(self.folder.glob("*.nrbmf"))])
        )

    def solve(self):
        self.user.commands.solve.trigger()

    def try_ranks(self):
        self.user.commands.try_ranks.trigger()

    def steer(self):
        commands = self.user.commands
        self.random.choice(
            [commands.stop, commands.pause, commands.go_on, commands.cancel]
        ).trigger()

    def choose(self):
        self.user.state.solving.choose(
            rank=self.random.randint(1, 14),
            method=self.random.choice(["rbhals"] * 4 + list(METHODS)),
            representation=self.random.choice(["full", "pure"]),
            tol=self.random.choice([None, None, 0.0]),
            warm=self.random.random() < 0.5,
            sparsity=self.random.choice([None, None, 70, 99]),
            loss=self.random.choice(["squares"] * 3 + ["huber"]),
        )

    def resplit(self):
        specs = ["all", "first:1", "random:4", "kfold:2", "?"]
        if self.user.state.data.dataset:
            self.user.state.data.revise(split=self.random.choice(specs))

    def switch_tab(self):
        tabs = self.user.tabs
        self.user.go_to(tabs.widget(self.random.randrange(tabs.count())))
        for pages in (tabs.recognition.pages, tabs.encodings):
            pages.setCurrentIndex(self.random.randrange(2))

    def switch_run(self):
        table = self.user.window.runs.table
        if table.isVisible() and (count := table.rowCount()):
            keys = self.random.choice([NO_KEYS, NO_KEYS, CTRL])
            self.user.click_row(self.user.window.runs.table, self.random.randrange(count), 0, keys)

    def click_a_face(self):
        if grids := [
            g for g in self.user.window.findChildren(FaceGrid) if g.isVisible() and g.count
        ]:
            grid = self.random.choice(grids)
            self.user.click_row(grid, self.random.randrange(grid.count))

    def use_a_control(self):
        """Any that is in sight, or in a fold that is."""
        user, window = self.user, self.user.window
        user.reach(window)
        kinds = QAbstractButton, QComboBox, QSlider, QSpinBox, QLineEdit, Picture, ZoomView, Plot
        controls = [
            each
            for each in window.findChildren(QWidget)
            if isinstance(each, kinds) and each.accessibleName() and each.isEnabled()
            if each.isVisibleTo(each.window()) and _outermost(each).isVisible()
            if _outermost(each).window() is window
        ]
        control = self.random.choice(controls)
        user.reach(control)
        if not (control.isVisible() and control.isEnabled()):  # work has ended meanwhile
            return
        if isinstance(control, QComboBox):
            if (value := control.itemData(self.random.randrange(control.count() or 1))) is not None:
                user.choose(control, value)
        elif isinstance(control, QSlider):
            control.setValue(self.random.randint(control.minimum(), control.maximum()))
        elif isinstance(control, QSpinBox | QLineEdit):
            user.type(control, self.random.choice(["1", "2", "7", "0", "x", "2, 3"]))
        elif isinstance(control, Canvas | ZoomView):
            user.drag(control, *(QPointF(*self.random.sample(range(400), 2)) for _ in range(4)))
        else:
            user.click(control.viewport() if isinstance(control, Plot) else control)

    def press_a_key(self):
        """In whatever has the focus, or as a shortcut."""
        self.user.reach(self.user.window)
        if self.random.random() < 0.3:
            self.user.press(self.random.choice(_SHORTCUTS))
        elif focused := QApplication.focusWidget():
            QTest.keyClick(focused, getattr(Qt.Key, f"Key_{self.random.choice(_KEYS)}"))

    def rematch(self):
        matcher, rate = self.random.choice(list(MATCHERS)), self.random.choice([None, 0.05])
        self.user.state.recognition.choose(MatchOptions(matcher, rate))

    def delete(self):
        commands = self.user.commands
        self.random.choice([commands.delete] * 3 + [commands.undo]).trigger()

    def save(self):
        with self.user.answering(self.folder / f"{self.random.randrange(3)}.nrbmf"):
            self.user.commands.export_model.trigger()

    def edit(self):
        data, commands = self.user.state.data, self.user.commands
        names = self.random.sample(data.dataset.names, 1) if data.dataset else []
        self.random.choice(
            [
                lambda: data.relabel(names, self.random.choice("xyz")),
                lambda: data.set_excluded(names, True),
                lambda: self.user.state.work_on_shown(self.random.random() < 0.5),
                commands.undo.trigger,
                commands.redo.trigger,
            ]
        )()

    def change_project(self):
        commands, path = self.user.commands, self.folder / f"{self.random.randrange(2)}.nrproj"
        with self.user.answering(path):
            self.random.choice(
                [commands.new_project, commands.save_as, commands.open_project]
            ).trigger()

    def close(self):
        self.user.reach(self.user.window)
        assert self.user.window.close()
        self.user = self.start()
        self.open()
