"""Choosing what to compare: methods, forms, ranks, seeds and the matcher."""

import textwrap
from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

from engine import experiments
from engine.algebra import REPRESENTATIONS
from engine.common import some
from engine.factorization import SPECIAL_OPTIONS, Method
from engine.models import DatasetRecipe
from engine.recognition import MATCHERS
from nrbmf_gui import tooltips
from nrbmf_gui.commands.actions import Commands
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.state.comparison import paper_setup
from nrbmf_gui.tabs.compare.varying import Varying
from nrbmf_gui.widgets.controls import (
    ActionButton,
    Choice,
    button,
    column,
    fields,
    named,
    row,
    spin_box,
    tooltip,
)
from nrbmf_gui.widgets.fold import Fold

_NAMED_METHODS = 4
_LONGEST_SUMMARY = 80  # letters
_BUILT_IN = dict(experiments.PictureTask.methods)  # which has all those of the other tasks


class CompareSetup(QWidget):
    def __init__(self, state: AppState, commands: Commands) -> None:
        super().__init__()
        self._state = state
        self.methods = {name: _box_for(method) for name, method in _BUILT_IN.items()}  # by spec
        self.varied = Varying()
        self.forms = {
            form: named(QCheckBox(form.title()), f"Compare {form}", help_text)
            for form, help_text in zip(REPRESENTATIONS, (tooltips.FULL, tooltips.PURE), strict=True)
        }
        self.ranks = named(QLineEdit("10, 20, 30"), "Ranks", "The ranks l to try, between commas.")
        self.seeds = spin_box(
            "Seeds", 1, experiments.MAX_SEEDS, "Repeats of each run, with other starts and splits."
        )
        self.max_iter = spin_box("Iteration limit of each run", 1, 99_999, "The paper's is 400.")
        self.max_iter.setValue(experiments.PAPER_RECIPE.solve.max_iter)
        self.matcher = Choice(
            "Comparison matcher",
            [(name, name.title(), m.summary) for name, m in MATCHERS.items()],
            "How test images are named. The paper's cosine shows differences best.",
        )
        self.matcher.show_value(experiments.PAPER_RECIPE.matching.matcher)
        self.task = Choice("Task", help_text="By what the factorizations are judged.")
        self._offer_tasks(tuple(experiments.TASKS.values()))
        self.preset = button(
            "Choose as the paper does",
            "Tick the paper's methods in both forms, and take its matcher and its ranks.",
            self._choose_paper,
        )
        self.bases = named(
            QCheckBox("Bases in reports"), "Bases in reports", "Add every W to an HTML report."
        )
        self.reproduce = ActionButton(commands.reproduce)
        self.start = button("Compare", "Start. Runs that were made before are reused.", self._start)
        self.start.setDefault(True)
        self.cancel = button("Cancel", "Stop. The finished runs are kept.", state.comparing.cancel)
        for name in ("rbhals", "rbipg", "pca", "qsvd", "svd", "random", "patches"):
            self.methods[name].setChecked(True)
        self.forms["full"].setChecked(True)

        self._boxes = column(*self.methods.values())
        self.chosen = Fold("Methods", "Which methods to run.", column(self._boxes, self.preset))
        self._form = fields(
            self.task, self.matcher, self.seeds, self.max_iter, self.bases, self.reproduce
        )
        more = Fold("More", "The task, the matcher, seeds and the iteration limit.", self._form)
        self.setLayout(
            column(
                row("Methods", (self.chosen, 1), *self.forms.values(), "Ranks", self.ranks),
                row("Vary", (self.varied, 1), more, self.start, self.cancel),
            )
        )
        self.ranks.setMaximumWidth(130)
        self.bases.toggled.connect(lambda wanted: setattr(state.comparing, "with_bases", wanted))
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
        self._form.setRowVisible(self.task, len(self._tasks) > 1)
        for control in (self.matcher, self.reproduce):
            self._form.setRowVisible(control, has_probes)
        self.preset.setVisible(has_probes)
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
            self._boxes.addWidget(box := self.methods.setdefault(spec, _box_for(offered[spec])))
            box.setChecked(True)
            box.toggled.connect(self._enable)
        self._enable()

    def _rows(self) -> tuple[experiments.Row, ...]:
        """Given factors have their own form."""
        ticked = [form for form, box in self.forms.items() if box.isChecked()]
        methods = (
            self._offered[spec]
            for spec, box in self.methods.items()
            if box.isChecked() and box.isEnabled() and self._suits(spec)
        )
        return tuple(
            experiments.Row(method, method.fixed.get("representation", form))
            for method in methods
            for form in self._task.forms(method, ticked)
        )

    def _enable(self) -> None:
        running, data = self._state.comparing.running, self._state.data
        self.varied.suit(self._rows(), type(data.recipe or DatasetRecipe()), data.dataset)
        titles = dict.fromkeys(each.method.title for each in self._rows())
        self.chosen.show_title(some([*titles], _NAMED_METHODS) or "None")
        self.start.setEnabled(bool(self._rows()) and not running and not self._state.data.loading)
        self.matcher.setEnabled(self._task.has_probes)
        self.start.setVisible(not running)
        self.cancel.setVisible(running)

    def _choose_paper(self) -> None:
        collection = self._state.data.collection
        ranks = experiments.paper_ranks(
            collection.source[1].spec if collection and collection.source else "all"
        )
        self._show_setup(paper_setup(ranks, experiments.DEFAULT_SEEDS))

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
    summary = textwrap.shorten(method.summary, _LONGEST_SUMMARY, placeholder="…")
    box = QCheckBox(" – ".join(filter(None, [method.title, summary])).replace("&", "&&"))
    return named(box, f"Compare {method.title}", method.summary)
