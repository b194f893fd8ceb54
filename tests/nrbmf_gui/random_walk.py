"""A seeded walk through what a user can do, with and without waiting for the work."""

import random
from collections import Counter

from PySide6.QtCore import QPointF
from PySide6.QtWidgets import QAbstractButton, QComboBox, QSlider, QWidget

from engine.factorization.registry import METHODS
from engine.recognition.options import MATCHERS, MatchOptions
from nrbmf_gui.widgets.canvas import Canvas
from nrbmf_gui.widgets.face_grid import FaceGrid
from nrbmf_gui.widgets.picture import Picture
from tests.nrbmf_gui.user import CTRL, NO_KEYS, pass_time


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
            self.use_a_control: 9,
            self.delete: 2,
            self.save: 1,
            self.edit: 3,
            self.change_project: 1,
            self.close: 1.5,
        }
        self.open()
        for step in self.random.choices(list(weights), list(weights.values()), k=steps):
            step()
            self.taken[step.__name__] += 1
            pass_time(self.random.choice([0, 0, 25, 120]))
            self.check()
        self.user.commands.stop.trigger()
        self.user.settle()

    def check(self):
        """What is in sight belongs to the selected run."""
        tabs, run = self.user.tabs, self.user.state.runs.finished
        if tabs.basis.isVisible():
            selected = self.user.run
            assert bool(tabs.basis.hint) == (run is None) or selected.live
            assert run is None or tabs.basis.sheets.grids[0].count == run.settings.rank
        if tabs.encodings.coefficients.isVisible() and run:
            assert tabs.encodings.coefficients.faces.count == len(run.data.train)
        assert self.user.state.recognition.recognizer is (run and run.recognizer)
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
        self.user.state.data.revise(split=self.random.choice(["all", "first:1", "random:4", "?"]))

    def switch_tab(self):
        tabs = self.user.tabs
        self.user.go_to(tabs.widget(self.random.randrange(tabs.count())))
        tabs.recognition.pages.setCurrentIndex(self.random.randrange(2))

    def switch_run(self):
        if count := self.user.window.runs.table.rowCount():
            keys = self.random.choice([NO_KEYS, NO_KEYS, CTRL])
            self.user.click_row(self.user.window.runs.table, self.random.randrange(count), 0, keys)

    def click_a_face(self):
        if grids := [
            g for g in self.user.window.findChildren(FaceGrid) if g.isVisible() and g.count
        ]:
            grid = self.random.choice(grids)
            self.user.click_row(grid, self.random.randrange(grid.count))

    def use_a_control(self):
        """Any of the Basis and Restore tabs, or the advice on the rank."""
        user = self.user
        pages = user.tabs.basis, user.tabs.restore
        controls = [c for page in pages for c in page.findChildren(QWidget) if c.isVisible()]
        kinds = QAbstractButton, QComboBox, QSlider, Picture
        controls = [c for c in (*controls, user.side.model.suggest) if isinstance(c, kinds)]
        control = self.random.choice(controls)
        if not control.isEnabled():
            return
        if isinstance(control, QComboBox):
            user.choose(control, control.itemData(self.random.randrange(control.count())))
        elif isinstance(control, QSlider):
            control.setValue(self.random.randint(control.minimum(), control.maximum()))
        elif isinstance(control, Canvas):
            user.drag(control, *(QPointF(*self.random.sample(range(400), 2)) for _ in range(4)))
        else:
            with user.answering(self.random.choice([self.folder / "restored.png", ""])):
                user.click(control)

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
        assert self.user.window.close()
        self.user = self.start()
        self.open()
