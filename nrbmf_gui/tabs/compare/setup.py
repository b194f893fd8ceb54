"""Choosing what to compare: methods, forms, ranks, seeds and the matcher."""

from PySide6.QtWidgets import QCheckBox, QLineEdit, QPushButton, QWidget

from engine.algebra import REPRESENTATIONS
from engine.experiments import DEFAULT_SEEDS, MAX_SEEDS, PAPER_RECIPE, Row, paper_ranks
from engine.factorization import METHODS
from engine.recognition import MATCHERS
from nrbmf_gui import glossary
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.widgets.controls import Choice, column, named, row, spin_box


class CompareSetup(QWidget):
    def __init__(self, state: AppState) -> None:
        super().__init__()
        self._state = state
        self.methods = {
            name: named(QCheckBox(method.title), f"Compare {method.title}", method.summary)
            for name, method in METHODS.items()
        }
        self.forms = {
            form: named(QCheckBox(form.title()), f"Compare {form}", help_text)
            for form, help_text in zip(REPRESENTATIONS, (glossary.FULL, glossary.PURE), strict=True)
        }
        self.ranks = named(QLineEdit("10, 20, 30"), "Ranks", "Ranks between commas.")
        self.seeds = spin_box("Seeds", 1, MAX_SEEDS, "Each seed draws a start and a random split.")
        self.max_iter = spin_box("Iteration limit of each run", 1, 99_999)
        self.max_iter.setValue(PAPER_RECIPE.solve.max_iter)
        self.matcher = Choice(
            "Comparison matcher", [(name, name.title(), m.summary) for name, m in MATCHERS.items()]
        )
        self.matcher.show_value(PAPER_RECIPE.matching.matcher)
        self.preset = named(
            QPushButton("The paper's table"),
            "The paper's table",
            "Choose the paper's ten methods, its matcher, and its ranks for this protocol.",
        )
        self.start = named(QPushButton("Compare"), "Compare", "Cells that are stored are reused.")
        self.cancel = named(QPushButton("Cancel"), "Cancel comparison", "Finished cells are kept.")
        for box in (self.methods["rbhals"], self.methods["rbipg"], self.methods["pca"]):
            box.setChecked(True)
        self.forms["full"].setChecked(True)

        choices = row("Ranks", self.ranks, "Seeds", self.seeds, "Iterations", self.max_iter)
        choices.addLayout(row(self.matcher, self.preset, self.start, self.cancel))
        self.setLayout(column(row(*self.methods.values(), None, *self.forms.values()), choices))
        for control in (*self.methods.values(), *self.forms.values(), self.ranks, self.seeds):
            control.setObjectName(f"compare {control.accessibleName()}")
        for box in (*self.methods.values(), *self.forms.values()):
            box.toggled.connect(self._enable)
        self.preset.clicked.connect(self._choose_paper)
        self.start.clicked.connect(self._start)
        self.ranks.returnPressed.connect(self.start.click)
        self.cancel.clicked.connect(state.comparison.cancel)
        state.jobs.changed.connect(self._enable)
        self._enable()

    def _rows(self) -> tuple[Row, ...]:
        return tuple(
            Row(method, form)
            for method, method_box in self.methods.items()
            for form, form_box in self.forms.items()
            if method_box.isChecked() and form_box.isChecked()
        )

    def _enable(self) -> None:
        running = self._state.comparison.running
        self.start.setEnabled(bool(self._rows()) and not running and not self._state.data.loading)
        self.start.setVisible(not running)
        self.cancel.setVisible(running)

    def _choose_paper(self) -> None:
        faces = self._state.data.faces
        ranks = paper_ranks(faces.source[1].spec if faces and faces.source else "all")
        for name, box in self.methods.items():
            box.setChecked(METHODS[name].in_paper)
        for box in self.forms.values():
            box.setChecked(True)
        self.ranks.setText(", ".join(map(str, ranks)))
        self.seeds.setValue(DEFAULT_SEEDS)
        self.max_iter.setValue(PAPER_RECIPE.solve.max_iter)
        self.matcher.show_value(PAPER_RECIPE.matching.matcher)

    def _start(self) -> None:
        shared = {"matcher": self.matcher.currentData(), "max_iter": self.max_iter.value()}
        if self.methods["rbhals"].isChecked():  # it runs as the side bar has it
            choices = self._state.solving.choices.solve
            shared |= {"sparsity": choices.sparsity, "loss": choices.loss}
        self._state.comparison.start(self._rows(), self.ranks.text(), self.seeds.value(), **shared)
