"""The warnings about a dataset, and every file that was left out with its reason."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QListView, QListWidget, QPushButton, QWidget

from engine.common import counted
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.state.collection import Collection
from nrbmf_gui.widgets.controls import Label, column, named, row


class Notes(QWidget):
    faceless_picked = Signal(str)

    def __init__(self, state: AppState) -> None:
        super().__init__()
        self._excluded: dict[int, str] = {}  # by row
        self._faceless: dict[int, str] = {}
        self.heading = Label(wrap=True, bold=True)
        self.lines = named(QListWidget(), "Warnings and skipped files")
        self.lines.setWordWrap(True)
        self.lines.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.lines.setLayoutMode(QListView.LayoutMode.Batched)
        self.lines.setAlternatingRowColors(True)
        self.include = named(QPushButton("Include"), "Include", "Take an excluded image back.")
        self.setLayout(column(row(self.heading, self.include), self.lines))
        self.lines.currentRowChanged.connect(self._pick)
        self.lines.clicked.connect(lambda index: self._pick(index.row()))
        self.include.clicked.connect(
            lambda: state.data.set_excluded(self._excluded[self.lines.currentRow()], False)
        )

    def show_notes(self, collection: Collection, editable: bool) -> None:
        self._excluded, self._faceless = {}, {}
        self.lines.clear()
        if collection.source is not None:
            dataset, split = collection.source
            warnings = [*dataset.warnings, *split.warnings]
            self.lines.addItems([f"⚠ {warning}" for warning in warnings])
            self.lines.addItems([dataset.mask_summary] if dataset.mask_summary else [])
            first_skipped = self.lines.count()
            self.lines.addItems([f"{path}: {reason}" for path, reason in dataset.skipped])
            excluded = set(dataset.options.excluded) if editable else set()
            rows = {path: row for row, (path, _) in enumerate(dataset.skipped, first_skipped)}
            self._excluded = {rows[path]: path for path in excluded & rows.keys()}
            self._faceless = {rows[path]: path for path in dataset.no_face}
            counts = f"{counted(len(warnings), 'warning')}, {len(dataset.skipped):,} left out"
            self.heading.setText(counts)
        self.include.setVisible(bool(self._excluded))
        self.include.setEnabled(False)
        self.setVisible(self.lines.count() > 0)

    def _pick(self, row: int) -> None:
        self.include.setEnabled(row in self._excluded)
        if row in self._faceless:
            self.faceless_picked.emit(self._faceless[row])
