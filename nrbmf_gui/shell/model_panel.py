"""The side bar's choices for the next solve."""

from functools import cached_property

from PySide6.QtCore import QEvent, QObject, QSignalBlocker, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QFormLayout,
    QPushButton,
    QRadioButton,
    QWidget,
)

from engine.common import some
from engine.factorization import SOLVE_OPTIONS, heeds
from nrbmf_gui import tooltips
from nrbmf_gui.commands.actions import Commands
from nrbmf_gui.shell.option_form import LARGEST, OwnOptions, Weight, solve_control
from nrbmf_gui.shell.rank_dialog import RankDialog
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.widgets.controls import Choice, Label, named, row, show_number, spin_box, tooltip
from nrbmf_gui.widgets.fold import Fold

_MORE = "More options"
_ADD = ""  # the last entry of the list of methods


class ModelPanel(QWidget):
    def __init__(self, state: AppState, commands: Commands) -> None:
        super().__init__()
        self._add_method = commands.add_method
        self._state, self._solving = state, state.solving
        self.full = named(QRadioButton("Full"), "Full representation", tooltips.FULL)
        self.pure = named(QRadioButton("Pure"), "Pure representation", tooltips.PURE)
        self.rank = spin_box("Rank", 1, LARGEST, tooltips.RANK)
        self.rank.setMinimumWidth(50)
        self.suggest = named(
            QPushButton("Suggest"),
            "Suggest a rank",
            "Try several ranks on the training images, and suggest one.",
        )
        self.method = Choice("Method")
        self.method.allow_narrow()
        self.method.explain_entries()
        self.options = OwnOptions(state)
        self.warm = named(
            QCheckBox("Start from selected run"),
            "Start from selected run",
            "Begin with that run's factors, adding or dropping components to reach the rank.",
        )
        self.controls = {
            name: solve_control(name, state) for name, each in SOLVE_OPTIONS.items() if each.label
        }
        in_sight = self.controls["sparsity"]
        folded = QFormLayout()
        for name, control in self.controls.items():
            if isinstance(control, Weight):  # which has its label inside it
                folded.addRow(control)
            elif control is not in_sight:
                folded.addRow(SOLVE_OPTIONS[name].label, control)
        folded.addRow(self.warm)
        self.advanced = Fold(_MORE, "The seed, the stop rule, penalties and a warm start.", folded)

        self.advanced.panel.addAction(commands.solve)  # so that its key works there too
        state.solving.started.connect(self.advanced.panel.hide)

        self._form = form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        form.addRow("Form", row(self.full, self.pure))
        form.addRow(rank_label := Label("Ran&k l"), row((self.rank, 1), self.suggest))
        rank_label.setBuddy(self.rank)
        form.addRow("Method", self.method)
        for whole_row in (self.options, in_sight, self.advanced):
            form.addRow(whole_row)

        choose = self._solving.choose
        self.full.clicked.connect(lambda: choose(representation="full"))
        self.pure.clicked.connect(lambda: choose(representation="pure"))
        self.rank.valueChanged.connect(lambda rank: choose(rank=rank))
        self.suggest.clicked.connect(lambda: self.advice.begin())
        self.method.activated.connect(self._choose_method)
        state.methods.changed.connect(self._offer_methods)
        self.warm.clicked.connect(lambda warm: choose(warm=warm))
        self.rank.installEventFilter(self)
        self._solving.about_to_start.connect(self.rank.interpretText)
        state.changed.connect(self._show_choices)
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
        self._offered = methods = self._solving.offered
        entries = [(spec, method.title, method.summary) for spec, method in methods.items()]
        self.method.offer([*entries, (_ADD, "Add a method…", self._add_method.statusTip())])
        self._show_choices()

    def _choose_method(self) -> None:
        if (spec := self.method.currentData()) == _ADD:
            self._show_choices()
            self._add_method.trigger()
        else:
            self._solving.choose_method(self._solving.offered[spec])

    def _show_choices(self) -> None:
        solving, data = self._solving, self._state.data
        if solving.offered != self._offered:
            self._offer_methods()
            return
        chosen, recipe = solving.choices.solve, solving.recipe
        method = chosen.method
        (self.full if recipe.matrix.representation == "full" else self.pure).setChecked(True)
        if self.rank.maximum() != (highest := solving.highest_rank or LARGEST):
            with QSignalBlocker(self.rank):
                self.rank.setMaximum(highest)
        show_number(self.rank, recipe.solve.rank)
        self.suggest.setEnabled(data.collection is not None)
        self.suggest.setVisible(data.current is data.collection)
        for name, control in self.controls.items():
            control.setEnabled(heeds(method, name))
            control.display(getattr(chosen, name), getattr(recipe.solve, name))
        self.method.show_value(method.spec)
        self.method.setToolTip(tooltip(method.summary))
        self.options.show_options()
        self._form.setRowVisible(self.options, bool(method.defaults))
        self._form.setRowVisible(self.controls["sparsity"], heeds(method, "sparsity"))
        # What is folded away must not work unseen.
        unseen = [
            SOLVE_OPTIONS[name].label.lower()
            for name in self.controls.keys() - {"sparsity"}
            if heeds(method, name) and SOLVE_OPTIONS[name].is_set(getattr(chosen, name))
        ]
        unseen += ["warm start"] if solving.warm else []
        self.advanced.show_title(f"More: {some(sorted(unseen), 2)}" if unseen else _MORE)
        self.warm.setChecked(solving.warm)
        self.warm.setEnabled(solving.warm_parent is not None)
