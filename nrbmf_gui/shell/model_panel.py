"""The side bar's Model section: the choices for the next solve."""

from functools import cached_property

from PySide6.QtCore import QEvent, QLocale, QObject, QSignalBlocker, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QDoubleSpinBox,
    QFormLayout,
    QLineEdit,
    QPushButton,
    QRadioButton,
    QToolButton,
    QWidget,
)

from engine.clustering import SMOOTHING
from engine.factorization import Ability, SolveSettings
from nrbmf_gui import glossary
from nrbmf_gui.commands.actions import Commands
from nrbmf_gui.shell.option_form import OptionForm
from nrbmf_gui.shell.rank_dialog import RankDialog
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.widgets.controls import (
    Choice,
    Label,
    named,
    row,
    show_number,
    slider,
    spin_box,
    tooltip,
)

_ADD = ""  # the last entry of the list of solvers
_LARGEST = 2**31 - 1
_WHOLE_FACES = 49  # the slider's end, which is off: faces give up to half zeros unasked


class ModelPanel(QWidget):
    def __init__(self, state: AppState, commands: Commands) -> None:
        super().__init__()
        self._add_method = commands.add_method
        self._state, self._solving = state, state.solving
        self.full = named(QRadioButton("Full"), "Full representation", glossary.FULL)
        self.pure = named(QRadioButton("Pure"), "Pure representation", glossary.PURE)
        self.rank = spin_box("Rank", 1, _LARGEST, glossary.RANK)
        self.suggest = named(QPushButton("Suggest"), "Suggest a rank", "From the training images.")
        self.sparsity = named(slider("", _WHOLE_FACES, 99), "Sparsity", glossary.SPARSITY)
        self.sparsity.setPageStep(5)
        self.look = Label(quiet=True)
        self.smooths = named(QCheckBox("Smoothing"), "Smoothing", glossary.SMOOTHING)
        self.smoothing = named(
            QDoubleSpinBox(minimum=0.01, maximum=9999), "Smoothing weight", glossary.SMOOTHING
        )
        self.smoothing.setKeyboardTracking(False)
        self.smoothing.setValue(SMOOTHING)
        self.method = Choice("Solver")
        self.method.explain_entries()
        self.options = OptionForm(state)
        self.warm = named(
            QCheckBox("Start from selected run"),
            "Start from selected run",
            "Begin with that run's factors, adding or dropping components to reach the rank.",
        )
        self.advanced = named(QToolButton(autoRaise=True), "Advanced")
        self.advanced.setText("Advanced")
        self.advanced.setCheckable(True)
        self.advanced.setObjectName("advanced")
        self.advanced.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.huber = named(QCheckBox("Distrust outliers"), "Distrust outliers", glossary.HUBER)
        self.seed = spin_box("Seed", 0, _LARGEST, "It draws the start, and any random split.")
        self.tol = named(QLineEdit(), "Tolerance", "Smaller runs longer; 0 runs to the limit.")
        self.max_iter = spin_box("Iteration limit", 1, 1_000_000, "The most iterations to do.")

        self._form = form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        form.addRow("Form", row(self.full, self.pure))
        form.addRow(rank_label := Label("Ran&k l"), ranks := row(self.rank, self.suggest))
        rank_label.setBuddy(self.rank)
        ranks.setStretch(0, 1)
        form.addRow(row(Label("Whole faces"), None, self.look, None, Label("Parts")))
        form.addRow(self.sparsity)
        form.addRow(row(self.smooths, self.smoothing))
        form.addRow("Solver", self.method)
        form.addRow(self.options)
        form.addRow(self.warm)
        form.addRow(self.advanced)
        form.addRow(self.huber)
        form.addRow("Seed", self.seed)
        form.addRow("Tolerance", self.tol)
        form.addRow("Iterations", self.max_iter)

        choose = self._solving.choose
        self.full.clicked.connect(lambda: choose(representation="full"))
        self.pure.clicked.connect(lambda: choose(representation="pure"))
        self.rank.valueChanged.connect(lambda rank: choose(rank=rank))
        self.suggest.clicked.connect(lambda: self.advice.begin())
        self.sparsity.valueChanged.connect(
            lambda percent: choose(sparsity=percent if percent > _WHOLE_FACES else None)
        )
        self.smooths.clicked.connect(self._choose_smoothing)
        self.smoothing.valueChanged.connect(self._choose_smoothing)
        self.method.activated.connect(self._choose_method)
        state.methods.changed.connect(self._offer_methods)
        self.huber.clicked.connect(lambda on: choose(loss="huber" if on else "squares"))
        self.warm.clicked.connect(lambda warm: choose(warm=warm))
        self.seed.valueChanged.connect(lambda seed: choose(seed=seed))
        self.max_iter.valueChanged.connect(lambda limit: choose(max_iter=limit))
        self.tol.editingFinished.connect(self._read_tolerance)
        self.advanced.toggled.connect(self._show_advanced)
        self.rank.installEventFilter(self)
        self._solving.about_to_start.connect(self._flush)
        state.changed.connect(self._show_choices)
        self._show_advanced(False)
        self._offer_methods()

    @cached_property
    def advice(self) -> RankDialog:
        """Made on first use, as plots slow the start."""
        return RankDialog(self, self._state)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Return in the rank box solves."""
        if not isinstance(event, QKeyEvent) or event.type() != QEvent.Type.KeyPress:
            return False
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._solving.solve()
            self.rank.selectAll()
            return True
        return False

    def _offer_methods(self) -> None:
        methods = self._state.methods.by_spec
        entries = [(spec, method.title, method.summary) for spec, method in methods.items()]
        self.method.offer([*entries, (_ADD, "Add a method…", self._add_method.statusTip())])
        self._show_choices()

    def _choose_method(self) -> None:
        if (spec := self.method.currentData()) == _ADD:
            self._show_choices()
            self._add_method.trigger()
        else:
            self._solving.choose_method(self._state.methods.by_spec[spec])

    def _choose_smoothing(self) -> None:
        self._solving.choose(smoothing=self.smoothing.value() if self.smooths.isChecked() else None)

    def _flush(self) -> None:
        for box in (self.rank, self.smoothing, self.seed, self.max_iter):
            box.interpretText()
        self._read_tolerance()

    def _read_tolerance(self) -> None:
        if not self.tol.isModified():
            return
        text = self.tol.text().strip().replace(QLocale().decimalPoint(), ".")
        self.tol.setModified(False)
        try:
            tol = SolveSettings(tol=float(text)).tol if text else None
        except ValueError:
            self._state.failed.emit(
                f"The tolerance must be a number >= 0, such as 1e-4, not {text}."
            )
            tol, self._solving.vetoed = self._solving.choices.solve.tol, True
        self._solving.choose(tol=tol)

    def _show_advanced(self, shown: bool) -> None:
        self.advanced.setArrowType(Qt.ArrowType.DownArrow if shown else Qt.ArrowType.RightArrow)
        for control in (self.huber, self.seed, self.tol, self.max_iter):
            self._form.setRowVisible(control, shown)

    def _show_choices(self) -> None:
        solving, choices = self._solving, self._solving.choices.solve
        method = choices.method
        (self.full if solving.choices.matrix.representation == "full" else self.pure).setChecked(
            True
        )
        if self.rank.maximum() != (highest := solving.highest_rank or _LARGEST):
            with QSignalBlocker(self.rank):
                self.rank.setMaximum(highest)
        show_number(self.rank, solving.rank)
        show_number(self.seed, min(choices.seed, _LARGEST))
        show_number(self.max_iter, min(choices.max_iter, _LARGEST))
        faces = self._state.data.faces
        self.suggest.setEnabled(faces is not None)
        self.suggest.setVisible(faces is None or not faces.is_picture)
        sparsity = solving.recipe.solve.sparsity
        show_number(self.sparsity, round(sparsity or _WHOLE_FACES))
        self.huber.setChecked(solving.recipe.solve.loss == "huber")
        self.sparsity.setEnabled(method.can(Ability.SPARSITY))
        weight = solving.recipe.solve.smoothing
        self.smooths.setChecked(bool(weight))
        self.smooths.setEnabled(method.can(Ability.SMOOTHING))
        self.smoothing.setVisible(bool(weight))
        if weight and weight != self.smoothing.value():
            with QSignalBlocker(self.smoothing):
                self.smoothing.setValue(weight)
        self.huber.setEnabled(method.can(Ability.LOSS))
        look = "" if sparsity is None else f"{sparsity:g} % zeros"
        self.look.setText(look if method.can(Ability.SPARSITY) else "RBHALS only")
        self.method.show_value(method.spec)
        self.options.show_options()
        self._form.setRowVisible(self.options, bool(method.defaults))
        self.method.setToolTip(tooltip(method.summary))
        self.warm.setChecked(solving.warm)
        self.warm.setEnabled(solving.warm_parent is not None)
        self.tol.setPlaceholderText(f"{method.tol:g}")
        if not self.tol.isModified():
            self.tol.setText("" if choices.tol is None else f"{choices.tol:g}")
        self.tol.setEnabled(method.can(Ability.TOLERANCE))
        self.max_iter.setEnabled(method.iterative)
