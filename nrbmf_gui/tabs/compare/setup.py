"""Choosing what to compare: methods, forms, ranks, seeds and the matcher."""

from PySide6.QtWidgets import QCheckBox, QLineEdit, QPushButton, QWidget

from engine.algebra import REPRESENTATIONS
from engine.experiments import (
    CLUSTERING,
    DEFAULT_SEEDS,
    MAX_SEEDS,
    PAPER_RECIPE,
    RECOGNITION,
    Row,
    paper_ranks,
)
from engine.factorization import DATASET_METHODS, METHODS, Ability, Method
from engine.recognition import MATCHERS
from nrbmf_gui import glossary
from nrbmf_gui.commands.actions import Commands
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.widgets.controls import ActionButton, Choice, column, named, row, spin_box, tooltip

_TASKS = (
    (RECOGNITION, "Recognition", "Name the test images."),
    (CLUSTERING, "Clustering", "Group all the images, beside two controls on the pixels."),
)


class CompareSetup(QWidget):
    def __init__(self, state: AppState, commands: Commands) -> None:
        super().__init__()
        self._state = state
        self.methods = {name: _box_for(method) for name, method in METHODS.items()}  # by spec
        self.varied = named(
            QLineEdit(placeholderText="an option and its values, such as sparsity=70,85"),
            "Vary",
            "A row for each value of a method's own option or of a model option, and a chart "
            "against it. Put a space between two options.",
        )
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
        self.task = Choice("Task", _TASKS)
        self.preset = named(
            QPushButton("The paper's choices"),
            "The paper's choices",
            "Choose the paper's ten methods, its matcher, and its ranks, for any data.",
        )
        self.reproduce = ActionButton(commands.reproduce)
        self.start = named(QPushButton("Compare"), "Compare", "Cells that are stored are reused.")
        self.cancel = named(QPushButton("Cancel"), "Cancel comparison", "Finished cells are kept.")
        for name in ("rbhals", "rbipg", "pca", "qsvd", "svd"):
            self.methods[name].setChecked(True)
        self.forms["full"].setChecked(True)

        choices = row("Ranks", self.ranks, "Seeds", self.seeds, "Iterations", self.max_iter)
        choices.addLayout(row(self.matcher, self.preset, self.start, self.cancel))
        self._own = row()
        built_in = row(*self.methods.values(), None, *self.forms.values())
        self.setLayout(
            column(
                built_in, row(self._own, self.task, "Vary", self.varied, self.reproduce), choices
            )
        )
        for control in (*self.methods.values(), *self.forms.values(), self.ranks, self.seeds):
            control.setObjectName(f"compare {control.accessibleName()}")
        for box in (*self.methods.values(), *self.forms.values()):
            box.toggled.connect(self._enable)
        self.task.currentIndexChanged.connect(self._enable)
        self.preset.clicked.connect(self._choose_paper)
        self.start.clicked.connect(self._start)
        self.ranks.returnPressed.connect(self.start.click)
        self.varied.returnPressed.connect(self.start.click)
        state.methods.changed.connect(self._offer_own_methods)
        self.cancel.clicked.connect(state.comparison.cancel)
        state.jobs.changed.connect(self._enable)
        self._offer_own_methods()

    def suit_data(self) -> None:
        """One picture has rivals of its own, and no task or matcher to choose."""
        for name in METHODS.keys() - DATASET_METHODS.keys():
            self.methods[name].setVisible(self.is_picture)
        for control in (self.task, self.matcher, self.preset, self.reproduce):
            control.setVisible(not self.is_picture)
        faces = self._state.data.faces
        is_fill = faces is not None and faces.is_picture and faces.missing is not None
        for spec, box in self.methods.items():
            method = self._offered[spec]
            is_unable = is_fill and not method.can(Ability.MASK)
            box.setEnabled(not is_unable)
            box.setToolTip(tooltip("It cannot take a mask." if is_unable else method.summary))
        self._enable()

    @property
    def is_picture(self) -> bool:
        faces = self._state.data.faces
        return faces is not None and faces.is_picture

    @property
    def _offered(self) -> dict[str, Method]:
        return METHODS | self._state.methods.by_spec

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

    def _rows(self) -> tuple[Row, ...]:
        offered = self._offered
        return tuple(
            Row(offered[spec], _form_for(offered[spec], form))
            for spec, method_box in self.methods.items()
            for form, form_box in self.forms.items()
            if method_box.isChecked() and method_box.isEnabledTo(self) and form_box.isChecked()
            if self.is_picture or not offered[spec].for_pictures
        )

    def _enable(self) -> None:
        running = self._state.comparison.running
        self.start.setEnabled(bool(self._rows()) and not running and not self._state.data.loading)
        self.matcher.setEnabled(self.task.currentData() == RECOGNITION)
        self.start.setVisible(not running)
        self.cancel.setVisible(running)

    def _choose_paper(self) -> None:
        faces = self._state.data.faces
        ranks = paper_ranks(faces.source[1].spec if faces and faces.source else "all")
        for name, box in self.methods.items():
            box.setChecked(self._offered[name].in_paper)
        for box in self.forms.values():
            box.setChecked(True)
        self.ranks.setText(", ".join(map(str, ranks)))
        self.varied.clear()
        self.task.show_value(RECOGNITION)
        self.seeds.setValue(DEFAULT_SEEDS)
        self.max_iter.setValue(PAPER_RECIPE.solve.max_iter)
        self.matcher.show_value(PAPER_RECIPE.matching.matcher)

    def _start(self) -> None:
        shared = {"matcher": self.matcher.currentData(), "max_iter": self.max_iter.value()}
        rows, choices = self._rows(), self._state.solving.choices.solve
        # A method that can take them runs as the side bar has it.
        if any(row.method.can(Ability.SPARSITY) for row in rows):
            shared["sparsity"] = choices.sparsity
        if any(row.method.can(Ability.LOSS) for row in rows):
            shared["loss"] = choices.loss
        if any(row.method.can(Ability.SMOOTHING) for row in rows):
            shared["smoothing"] = choices.smoothing
        ranks, seeds = self.ranks.text(), self.seeds.value()
        task = RECOGNITION if self.is_picture else self.task.currentData()
        self._state.comparison.start(rows, ranks, seeds, self.varied.text(), task, **shared)


def _form_for(method: Method, ticked: str) -> str:
    """Given factors have their own form, and a picture's rivals take its colours alone."""
    return method.fixed.get("representation", "pure" if method.for_pictures else ticked)


def _box_for(method: Method) -> QCheckBox:
    box = QCheckBox(method.title.replace("&", "&&"))
    return named(box, f"Compare {method.title}", method.summary)
