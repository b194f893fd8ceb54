"""The side bar's Data section: the open dataset, its image size and its split."""

from pathlib import Path

import numpy as np
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QCheckBox, QComboBox, QFormLayout, QWidget

from engine.datasets import Dataset, Split, default_split, split_description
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

_SPLIT_HELP = (
    "Which images train. Choose or type: all, first:N or random:N (N images a class), or "
    "match:GLOB (the paths that match)."
)
_USUAL_COUNTS = (1, 2, 3, 5, 8, 10, 20, 50)  # of training images a person, in the list of splits
_SETTLE_MS = 400  # so that stepping through sizes reads the images once


class DataPanel(QWidget):
    def __init__(self, state: AppState) -> None:
        super().__init__()
        self._data, self._shown_spec = state.data, ""
        self.name, self.counts = Label(wrap=True, bold=True), Label(wrap=True, quiet=True)
        self.others = Choice("Data of the project", help_text="Which of them the next solve uses.")
        self.others.setPlaceholderText("Choose the data")
        self.others.allow_narrow()
        self.rows = spin_box("Image height", 1, MAX_SIDE, "The height that images are given.")
        self.columns = spin_box("Image width", 1, MAX_SIDE, "The width that images are given.")
        self.split = Choice("Split", help_text=_SPLIT_HELP)
        self.split.setEditable(True)
        self.split.explain_entries()
        self.split.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.split.allow_narrow()
        self.split.setCompleter(None)  # type: ignore[arg-type]  # or first:1 turns into first:10
        self.meaning = Label(wrap=True, quiet=True)
        self.same_conditions = named(
            QCheckBox("Same draw for all"),
            "Same draw for all",
            "Draw the same conditions for all labels, instead of drawing for each.",
        )
        self._resize_timer = QTimer(self, singleShot=True, interval=_SETTLE_MS)

        form = QFormLayout()
        form.addRow("H × W", row((self.rows, 1), Label("×"), (self.columns, 1)))
        form.addRow("Split", self.split)
        self._of_split = panel(form, self.meaning, self.same_conditions)
        self.setLayout(column(self.name, self.others, self.counts, self._of_split))
        for box in (self.rows, self.columns):
            box.valueChanged.connect(lambda: self._resize_timer.start())
        self._resize_timer.timeout.connect(self._resize)
        self.split.activated.connect(self._resplit)
        if editor := self.split.lineEdit():
            editor.editingFinished.connect(self._resplit)
        self.same_conditions.clicked.connect(lambda same: self._data.revise(same_conditions=same))
        self.others.activated.connect(lambda: self._data.switch_to(self.others.currentData()))
        self._data.settled.connect(self._show_data)
        state.changed.connect(self._offer_sources)
        self._data.opened.connect(self._abandon_resize)
        state.solving.about_to_start.connect(self._flush)
        self._show_data()

    def _flush(self) -> None:
        """What was typed but not yet confirmed is what the user means to solve."""
        if self._of_split.isHidden():
            return
        for box in (self.rows, self.columns):
            box.interpretText()
        if self._resize_timer.isActive():
            self._resize()
        self._resplit()

    def _abandon_resize(self) -> None:
        self._resize_timer.stop()
        self._show_data()

    def _resize(self) -> None:
        self._resize_timer.stop()
        self._data.revise(size=(self.rows.value(), self.columns.value()))

    def _resplit(self) -> None:
        spec = self.split.currentText().strip()
        if spec != self._shown_spec:
            self._shown_spec = spec
            self._data.revise(split=spec)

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
        self._of_split.setEnabled(data is not None)
        self._offer_sources()
        self.name.setText(data.title if data else "No dataset is open")
        self.name.setToolTip(tooltip(self._data.recipe.source) if self._data.recipe else "")
        self.counts.setText(data.summary if data else "")
        self._of_split.setVisible(data is collection)
        self.same_conditions.setVisible(collection is not None and collection.is_drawn)
        self._shown_spec = ""
        if collection is None or collection.source is None:
            return
        dataset, split = collection.source
        self.meaning.setText(f"{split_description(split.spec, dataset.class_noun)}.")
        if not self._resize_timer.isActive():
            show_number(self.rows, collection.basis_size[0])
            show_number(self.columns, collection.basis_size[1])
        self.split.offer(_split_options(dataset, split))
        self._shown_spec = split.spec
        self.split.show_value(split.spec)
        self.same_conditions.setChecked(split.options.same_conditions)


def _split_options(dataset: Dataset, split: Split) -> list[tuple[str, ...]]:
    """The dataset's protocols, and counts that leave its best-known person an image to test."""
    most = int(np.bincount(dataset.person_indices + 1)[1:].max(initial=0))
    kind, _, usual = default_split(dataset).partition(":")
    counts = {count for count in _USUAL_COUNTS if count < most}
    counts |= {int(usual)} if kind == "first" else set()
    by_count = [f"{kind}:{count}" for kind in ("first", "random") for count in sorted(counts)]
    specs = dict.fromkeys([*dataset.protocols, *by_count, "all", split.spec])
    return [(spec, spec, split_description(spec, dataset.class_noun)) for spec in specs]
