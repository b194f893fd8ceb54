"""The table of runs, which sorts, copies, and selects the run that the tabs show."""

from collections.abc import Sequence

from PySide6.QtCore import QItemSelectionModel, QSignalBlocker, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QHeaderView

from engine.common import csv_text, one_line
from engine.projects import RunEntry
from nrbmf_gui.commands.actions import Commands
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.state.run_table import RunsTable
from nrbmf_gui.widgets.controls import (
    Table,
    text_item,
    tooltip,
)

_WIDEST_LETTERS = 16  # of a column of text


class RunsTableView(Table):
    """The current run drives every tab. Settings in which the rows differ are in bold."""

    def __init__(self, state: AppState, commands: Commands) -> None:
        super().__init__("Runs")
        self.numbers: list[int] = []  # of the runs, by row
        self._state, self._commands = state, commands
        self._table = RunsTable({}, [])
        self._sorted_by, self._is_descending = "Run", False
        self.setSelectionMode(self.SelectionMode.ExtendedSelection)
        self.setSelectionBehavior(self.SelectionBehavior.SelectRows)
        self.setHorizontalScrollMode(self.ScrollMode.ScrollPerPixel)
        self.setShowGrid(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 5)
        header = self.horizontalHeader()
        header.setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        header.setHighlightSections(False)
        header.sectionClicked.connect(self._sort)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        c = commands
        self.addActions(
            [c.describe, c.go_on, c.export_model, c.copy_command, c.copy_python, c.delete]
        )
        self.itemSelectionChanged.connect(self._select)
        self.doubleClicked.connect(commands.describe.trigger)
        commands.chosen_runs = lambda: self.selected

    @property
    def selected(self) -> list[int]:
        rows = sorted(index.row() for index in self.selectionModel().selectedRows())
        return [self.numbers[row] for row in rows]

    def copy(self, runs: Sequence[int] = ()) -> None:
        """With tabs between the cells, for a spreadsheet: these rows, or else all."""
        rows = zip(self.numbers, self._table.rows, strict=True)
        texts = (
            [entry.text for entry in entries] for run, entries in rows if run in runs or not runs
        )
        lines = (
            "\t".join(csv_text(one_line(text)) for text in line)
            for line in [self._table.heads, *texts]
        )
        QApplication.clipboard().setText("\n".join(lines) + "\n")
        self._state.noted.emit("Copied")

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Delete and not event.isAutoRepeat():
            self._commands.delete.trigger()
        elif event.matches(QKeySequence.StandardKey.Copy):
            self.copy(self.selected)
        else:
            super().keyPressEvent(event)

    def show_runs(self) -> None:
        entries, current = self._state.runs.entries, self._state.runs.current_number
        chosen, old = self.selected, self._table
        table = RunsTable.of(self._state.runs)
        heads = [*table.heads]
        by = heads.index(self._sorted_by) if self._sorted_by in heads else 0
        pairs = list(zip(entries, table.rows, strict=True))
        known = [pair for pair in pairs if pair[1][by].value is not None]
        known.sort(key=lambda pair: pair[1][by].value or 0, reverse=self._is_descending)
        pairs = known + [pair for pair in pairs if pair[1][by].value is None]
        self.numbers = [run.number for run, _ in pairs]
        self._table = table._replace(rows=[entries for _, entries in pairs])
        with QSignalBlocker(self):
            if self._table != old:
                self._fill(old)
            self._mark_runs([run for run, _ in pairs])
            self._hide_idle_columns([run for run, _ in pairs])
            order = (
                Qt.SortOrder.DescendingOrder if self._is_descending else Qt.SortOrder.AscendingOrder
            )
            self.horizontalHeader().setSortIndicator(by, order)
            self.horizontalHeader().setSortIndicatorShown(by > 0 or self._is_descending)
            self._show_selection(chosen if current in chosen else [current] if current else [])

    def _hide_idle_columns(self, entries: Sequence[RunEntry]) -> None:
        """Those that no run on the selected one's data fills, such as accuracy for a picture."""
        run, rows = self._state.runs.selected, self._table.rows
        pairs = zip(entries, rows, strict=True)
        alike = [row for entry, row in pairs if run and entry.recipe.source == run.recipe.source]
        for position in range(self.columnCount()):
            is_idle = 0 < len(alike) < len(rows) and not any(row[position].text for row in alike)
            self.setColumnHidden(position, is_idle)

    def _fill(self, old: RunsTable) -> None:
        """Only the rows that have changed."""
        heads, rows = self._table
        self.setRowCount(len(rows))
        self.setColumnCount(len(heads))
        for place, (title, help_text) in enumerate(heads.items()):
            self.setHorizontalHeaderItem(place, text_item(_on_two_lines(title), help_text))
        for place, entries in enumerate(rows):
            if heads != old.heads or old.rows[place : place + 1] != [entries]:
                for position, entry in enumerate(entries):
                    self.setItem(
                        place,
                        position,
                        text_item(
                            entry.text,
                            entry.text if isinstance(entry.value, str) else "",
                            bool(entry.differs),
                        ),
                    )
        self.resizeColumnsToContents()
        widest = _WIDEST_LETTERS * self.fontMetrics().averageCharWidth()
        for position in range(len(heads)):
            if isinstance(rows[0][position].value if rows else None, str):  # a tooltip has it all
                self.setColumnWidth(position, min(self.columnWidth(position), widest))

    def _mark_runs(self, entries: Sequence[RunEntry]) -> None:
        """Each number gets a mark for any warning."""
        faults = self._state.runs.faults
        for place, run in enumerate(entries):
            warnings = [*run.warnings, *filter(None, [faults.get(run.number)])]
            if item := self.item(place, 0):
                item.setText(f"Run {run.number} ⚠" if warnings else f"Run {run.number}")
                item.setToolTip(tooltip("\n".join(warnings)) if warnings else "")
        self.resizeColumnToContents(0)

    def _show_selection(self, numbers: list[int]) -> None:
        numbers = [number for number in numbers if number in self.numbers]
        if set(numbers) != set(self.selected):
            flags = QItemSelectionModel.SelectionFlag
            self.clearSelection()
            for number in sorted(numbers, key=lambda each: each == self._state.runs.current_number):
                index = self.model().index(self.numbers.index(number), max(0, self.currentColumn()))
                self.selectionModel().setCurrentIndex(index, flags.Select | flags.Rows)

    def _select(self) -> None:
        chosen, row = self.selected, self.currentRow()
        current = self.numbers[row] if 0 <= row < len(self.numbers) else None
        self._state.runs.select_number(current if current in chosen else next(iter(chosen), None))

    def _sort(self, position: int) -> None:
        title = [*self._table.heads][position]
        self._is_descending = title == self._sorted_by and not self._is_descending
        self._sorted_by = title
        self.show_runs()


def _on_two_lines(title: str) -> str:
    """Broken at the space that is nearest to its middle."""
    spaces = [place for place, letter in enumerate(title) if letter == " "]
    at = min(spaces, key=lambda place: abs(place - len(title) / 2), default=None)
    return title if at is None else f"{title[:at]}\n{title[at + 1 :]}"
