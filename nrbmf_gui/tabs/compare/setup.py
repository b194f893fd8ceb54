"""Choosing what to compare: methods, forms, ranks, seeds and the matcher."""

from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

from engine import experiments
from engine.algebra import REPRESENTATIONS
from engine.factorization import SPECIAL_OPTIONS, Method
from engine.models import DatasetRecipe
from engine.recognition import MATCHERS
from nrbmf_gui import glossary
from nrbmf_gui.commands.actions import Commands
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.tabs.compare.varying import Varying
from nrbmf_gui.widgets.controls import (
    ActionButton,
    Choice,
    button,
    column,
    named,
    row,
    spin_box,
    tooltip,
)

_BUILT_IN = dict(experiments.PictureTask.methods)  # which has all those of the other tasks


class CompareSetup(QWidget):
    def __init__(self, state: AppState, commands: Commands) -> None:
        super().__init__()
        self._state = state
        self.methods = {name: _box_for(method) for name, method in _BUILT_IN.items()}  # by spec
        self.varied = Varying()
        self.forms = {
            form: named(QCheckBox(form.title()), f"Compare {form}", help_text)
            for form, help_text in zip(REPRESENTATIONS, (glossary.FULL, glossary.PURE), strict=True)
        }
        self.ranks = named(QLineEdit("10, 20, 30"), "Ranks", "Ranks between commas.")
        self.seeds = spin_box(
            "Seeds", 1, experiments.MAX_SEEDS, "Each seed draws a start and a random split."
        )
        self.max_iter = spin_box("Iteration limit of each run", 1, 99_999)
        self.max_iter.setValue(experiments.PAPER_RECIPE.solve.max_iter)
        self.matcher = Choice(
            "Comparison matcher", [(name, name.title(), m.summary) for name, m in MATCHERS.items()]
        )
        self.matcher.show_value(experiments.PAPER_RECIPE.matching.matcher)
        self.task = Choice("Task")
        self._offer_tasks(tuple(experiments.TASKS.values()))
        self.preset = button(
            "The paper's choices",
            "Choose the paper's ten methods, its matcher, and its ranks, for any data.",
            self._choose_paper,
        )
        self.reproduce = ActionButton(commands.reproduce)
        self.start = button("Compare", "Cells that are stored are reused.", self._start)
        self.cancel = button("Cancel", "Finished cells are kept.", state.comparing.cancel)
        for name in ("rbhals", "rbipg", "pca", "qsvd", "svd", "random", "patches"):
            self.methods[name].setChecked(True)
        self.forms["full"].setChecked(True)

        choices = row("Ranks", self.ranks, "Seeds", self.seeds, "Iterations", self.max_iter)
        choices.addLayout(row(self.matcher, self.preset, self.start, self.cancel))
        self._own = row()
        built_in = row(*self.methods.values(), None)
        self.setLayout(
            column(
                built_in,
                row(
                    self._own, *self.forms.values(), self.task, "Vary", self.varied, self.reproduce
                ),
                choices,
            )
        )
        for control in (*self.methods.values(), *self.forms.values(), self.ranks, self.seeds):
            control.setObjectName(f"compare {control.accessibleName()}")
        for box in (*self.methods.values(), *self.forms.values()):
            box.toggled.connect(self._enable)
        self.task.currentIndexChanged.connect(self._enable)
        self.ranks.returnPressed.connect(self.start.click)
        state.methods.changed.connect(self._offer_own_methods)
        state.comparing.recalled.connect(self._show_setup)
        state.jobs.changed.connect(self._enable)
        self._offer_own_methods()
        self.suit_data()

    def suit_data(self) -> None:
        """The tasks of the open data say which methods and controls there are."""
        data = self._state.data.current
        if data is not None and data.tasks != self._tasks:
            self._offer_tasks(data.tasks)
        has_probes = any(task.has_probes for task in self._tasks)
        self.task.setVisible(len(self._tasks) > 1)
        for control in (self.matcher, self.preset, self.reproduce):
            control.setVisible(has_probes)
        for spec, box in self.methods.items():
            method = self._offered[spec]
            is_unable = data is not None and data.is_masked and not method.takes("mask")
            box.setVisible(self._suits(spec))
            box.setEnabled(not is_unable)
            box.setToolTip(tooltip("It cannot take a mask." if is_unable else method.summary))
        self._enable()

    def _suits(self, spec: str) -> bool:
        method, data = self._offered[spec], self._state.data.current
        if not method.has_layers:
            return data is not None and method in data.own_methods
        return spec in self._task.methods or not method.is_built_in

    def _offer_tasks(self, tasks: tuple[type[experiments.Task[Any, Any]], ...]) -> None:
        self._tasks = tasks
        with QSignalBlocker(self.task):
            self.task.offer((task.name, task.name.title(), task.summary) for task in tasks)

    @property
    def _task(self) -> type[experiments.Task[Any, Any]]:
        return next(task for task in self._tasks if task.name == self.task.currentData())

    @property
    def _offered(self) -> dict[str, Method]:
        return _BUILT_IN | self._state.methods.by_spec

    def _offer_own_methods(self) -> None:
        """One that was just added is likely to be wanted."""
        offered = self._offered
        for spec in self.methods.keys() - offered.keys():
            self.methods.pop(spec).deleteLater()
        for spec in [spec for spec in offered if spec not in self.methods]:
            self._own.addWidget(box := self.methods.setdefault(spec, _box_for(offered[spec])))
            box.setChecked(True)
            box.toggled.connect(self._enable)
        self._enable()

    def _rows(self) -> tuple[experiments.Row, ...]:
        """Given factors have their own form."""
        ticked = [form for form, box in self.forms.items() if box.isChecked()]
        methods = (
            self._offered[spec]
            for spec, box in self.methods.items()
            if box.isChecked() and box.isEnabledTo(self) and self._suits(spec)
        )
        return tuple(
            experiments.Row(method, method.fixed.get("representation", form))
            for method in methods
            for form in self._task.forms(method, ticked)
        )

    def _enable(self) -> None:
        running, data = self._state.comparing.running, self._state.data
        self.varied.suit(self._rows(), type(data.recipe or DatasetRecipe()), data.dataset)
        self.start.setEnabled(bool(self._rows()) and not running and not self._state.data.loading)
        self.matcher.setEnabled(self._task.has_probes)
        self.start.setVisible(not running)
        self.cancel.setVisible(running)

    def _choose_paper(self) -> None:
        collection = self._state.data.collection
        ranks = experiments.paper_ranks(
            collection.source[1].spec if collection and collection.source else "all"
        )
        for name, box in self.methods.items():
            box.setChecked(self._offered[name].in_paper)
        for box in self.forms.values():
            box.setChecked(True)
        self.ranks.setText(", ".join(map(str, ranks)))
        self.varied.show_values({})
        self.task.show_value(experiments.RecognitionTask.name)
        self.seeds.setValue(experiments.DEFAULT_SEEDS)
        self.max_iter.setValue(experiments.PAPER_RECIPE.solve.max_iter)
        self.matcher.show_value(experiments.PAPER_RECIPE.matching.matcher)

    def _start(self) -> None:
        """A method that takes a special option runs as the side bar has it."""
        rows, side_bar = self._rows(), self._state.solving.choices.solve
        taken = side_bar.within_reach(row.method for row in rows)
        choices = DatasetRecipe().changed(
            matcher=self.matcher.currentData(),
            max_iter=self.max_iter.value(),
            scaling=side_bar.scaling,
            **{name: getattr(taken, name) for name in SPECIAL_OPTIONS},
        )
        self._state.comparing.start(rows, self._setup(), choices)

    def _setup(self) -> dict[str, Any]:
        boxes = self.methods | self.forms
        return {
            "ticked": [key for key, box in boxes.items() if box.isChecked()],
            "task": self._task.name,
            "ranks": self.ranks.text(),
            "seeds": self.seeds.value(),
            "varied": self.varied.values,
            "max_iter": self.max_iter.value(),
            "matcher": self.matcher.currentData(),
        }

    def _show_setup(self, stored: Mapping[str, Any]) -> None:
        """What is absent or of another type leaves its control as it is."""
        setup = self._setup()
        setup |= {key: stored[key] for key in setup if type(stored.get(key)) is type(setup[key])}
        self.suit_data()
        for key, box in (self.methods | self.forms).items():
            box.setChecked(key in setup["ticked"])
        for choice, key in ((self.task, "task"), (self.matcher, "matcher")):
            choice.setCurrentIndex(max(0, choice.findData(setup[key])))
        self.ranks.setText(setup["ranks"])
        self.varied.show_values(setup["varied"])
        self.seeds.setValue(setup["seeds"])
        self.max_iter.setValue(setup["max_iter"])


def _box_for(method: Method) -> QCheckBox:
    box = QCheckBox(method.title.replace("&", "&&"))
    return named(box, f"Compare {method.title}", method.summary)
