"""The side bar's Data section: the open dataset, its image size and its split."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QCheckBox, QComboBox, QFormLayout, QWidget

from engine.datasets import SplitOptions, split_description, usual_splits
from engine.images import MAX_SIDE
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.widgets.controls import (
    Choice,
    Label,
    column,
    named,
    panel,
    row,
    show_number,
    spin_box,
    tooltip,
)
from nrbmf_gui.widgets.fold import Fold

_SPLIT_HELP = (
    "Which images train. Choose or type: all, first:N or random:N (N images a class), "
    "kfold:K, or match:GLOB (the paths that match)."
)
_DECLARED = SplitOptions.declared()
_DAMAGE = {"train_damage": "Damage to training images", "test_damage": "Damage to test images"}
_SETTLE_MS = 400  # so that stepping through sizes reads the images once


class DataPanel(QWidget):
    def __init__(self, state: AppState) -> None:
        super().__init__()
        self._data = state.data
        self.name, self.counts = Label(wrap=True, bold=True), Label(wrap=True, quiet=True)
        self.others = Choice("Data of the project", help_text="Which of them the next solve uses.")
        self.others.setPlaceholderText("Choose the data")
        self.others.allow_narrow()
        self.rows = spin_box(
            "Image height", 1, MAX_SIDE, "The height in pixels that every image is given."
        )
        self.columns = spin_box(
            "Image width", 1, MAX_SIDE, "The width in pixels that every image is given."
        )
        self.split = _Spec("Split", _SPLIT_HELP, partial(self._revise, "split"))
        self.damage = {
            name: _Spec(title, _DECLARED[name].help, partial(self._revise, name))
            for name, title in _DAMAGE.items()
        }
        self.meaning = Label(wrap=True, quiet=True)
        self.same_conditions = named(
            QCheckBox("Train everyone on the same conditions"),
            "Same conditions",
            "Draw the expressions and views that train once, and not for each person anew.",
        )
        self._resize_timer = QTimer(self, singleShot=True, interval=_SETTLE_MS)

        form = QFormLayout()
        form.setContentsMargins(0, 0, 0, 0)
        form.addRow(size := Label("Size"), row((self.rows, 1), "×", (self.columns, 1)))
        size.setBuddy(self.rows)
        folded = QFormLayout()
        for choice in self.damage.values():
            choice.setMinimumContentsLength(9)
            folded.addRow(choice.accessibleName(), choice)
        folded.addRow(self.same_conditions)
        self.more = Fold("More", "Damage to the images, and how a random split is drawn.", folded)
        self.more.setMinimumWidth(self.more.fontMetrics().horizontalAdvance(self.more.text()) + 16)
        form.addRow(split := Label("Split"), row((self.split, 9), (self.more, 1)))
        split.setBuddy(self.split)
        self._of_split = panel(form, self.meaning)
        self.setLayout(column(self.name, self.others, self.counts, self._of_split))
        for box in (self.rows, self.columns):
            box.valueChanged.connect(lambda: self._resize_timer.start())
        self._resize_timer.timeout.connect(self._resize)
        self.same_conditions.clicked.connect(lambda same: self._data.revise(same_conditions=same))
        self.others.activated.connect(lambda: self._data.switch_to(self.others.currentData()))
        self._data.settled.connect(self._show_data)
        state.changed.connect(self._offer_sources)
        self._data.opened.connect(self._abandon_resize)
        state.solving.about_to_start.connect(self._flush)
        self._show_data()

    def _flush(self) -> None:
        """What was typed but not yet confirmed is what the user means to solve."""
        if self._of_split.isHidden() or self._data.dataset is None:
            return
        for box in (self.rows, self.columns):
            box.interpretText()
        if self._resize_timer.isActive():
            self._resize()
        for choice in (self.split, *self.damage.values()):
            choice.confirm()

    def _abandon_resize(self) -> None:
        self._resize_timer.stop()
        self._show_data()

    def _resize(self) -> None:
        self._resize_timer.stop()
        self._data.revise(size=(self.rows.value(), self.columns.value()))

    def _revise(self, name: str, spec: str) -> None:
        self._data.revise(None, **{name: spec})

    def _offer_sources(self) -> None:
        """The name turns into a list once there is a choice."""
        data, others = self._data, self.others
        if [*data.recipes] != [others.itemData(place) for place in range(others.count())]:
            others.offer((source, Path(source).name, source) for source in data.recipes)
        if not data.loading:
            others.show_value(data.source)
        has_choice = bool(data.recipes.keys() - {data.source})
        others.setVisible(has_choice)
        self.name.setVisible(not has_choice)

    def _show_data(self) -> None:
        data, collection = self._data.current, self._data.collection
        self._offer_sources()
        self.name.setText(data.title if data else "No dataset is open")
        self.name.setToolTip(tooltip(self._data.recipe.source) if self._data.recipe else "")
        self.counts.setText(data.summary if data else "")
        self._of_split.setVisible(collection is not None)
        if collection is None or collection.source is None:
            return
        dataset, split = collection.source
        self.meaning.setText(f"{split_description(split.spec, dataset.class_noun)}.")
        if not self._resize_timer.isActive():
            show_number(self.rows, collection.basis_size[0])
            show_number(self.columns, collection.basis_size[1])
        describe = partial(split_description, noun=dataset.class_noun)
        self.split.display(split.spec, [*usual_splits(dataset), "all"], describe)
        for name, choice in self.damage.items():
            choice.display(getattr(split.options, name), _DECLARED[name].usual)
        self.same_conditions.setVisible(split.options.draws_images)
        self.same_conditions.setChecked(split.options.same_conditions)


class _Spec(Choice):
    """An option of the split, to pick from a list or to type."""

    def __init__(self, title: str, help_text: str, choose: Callable[[str], object]) -> None:
        super().__init__(title, help_text=help_text)
        self._choose, self._shown = choose, ""
        self.setEditable(True)
        self.explain_entries()
        self.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.allow_narrow()
        self.setCompleter(None)  # type: ignore[arg-type]  # or first:1 turns into first:10
        self.activated.connect(self.confirm)
        if editor := self.lineEdit():
            editor.editingFinished.connect(self.confirm)

    def display(
        self, spec: str, usual: Iterable[str], describe: Callable[[str], str] = lambda _: ""
    ) -> None:
        self.offer((each, each, describe(each)) for each in dict.fromkeys([*usual, spec]))
        self._shown = spec
        self.show_value(spec)

    def confirm(self) -> None:
        if (spec := self.currentText().strip()) != self._shown:
            self._shown = spec
            self._choose(spec)
