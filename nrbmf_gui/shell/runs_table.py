"""The table of runs, which sorts, copies, and selects the run that the tabs show."""

from collections.abc import Sequence

from PySide6.QtCore import QItemSelectionModel, QSignalBlocker, QSize, Qt
from PySide6.QtGui import QColor, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QHeaderView

from engine.common import csv_text, one_line
from nrbmf_gui.commands.actions import Commands
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.state.run import Run
from nrbmf_gui.state.run_table import RunsTable
from nrbmf_gui.widgets.colours import series_colour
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
        self.runs: list[Run] = []  # by row
        self._state, self._commands = state, commands
        self._table = RunsTable({}, [])
        self._sorted_by, self._is_descending = "Run", False
        self.setSelectionMode(self.SelectionMode.ExtendedSelection)
        self.setSelectionBehavior(self.SelectionBehavior.SelectRows)
        self.setHorizontalScrollMode(self.ScrollMode.ScrollPerPixel)
        self.setShowGrid(False)
        self.setIconSize(QSize(5, self.fontMetrics().height()))
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 5)
        header = self.horizontalHeader()
        header.setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        header.setHighlightSections(False)
        header.setStretchLastSection(True)
        header.sectionClicked.connect(self._sort)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        c = commands
        self.addActions([c.go_on, c.save, c.copy_command, c.copy_python, c.delete])
        self.itemSelectionChanged.connect(self._select)

    @property
    def selected(self) -> list[Run]:
        rows = sorted(index.row() for index in self.selectionModel().selectedRows())
        return [self.runs[row] for row in rows]

    def copy(self, runs: Sequence[Run] = ()) -> None:
        """With tabs between the cells, for a spreadsheet: these rows, or else all."""
        rows = zip(self.runs, self._table.rows, strict=True)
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
        runs, current = self._state.runs.all, self._state.runs.selected
        chosen, old = self.selected, (self.runs, self._table)
        table = RunsTable.of(runs)
        heads = [*table.heads]
        by = heads.index(self._sorted_by) if self._sorted_by in heads else 0
        pairs = list(zip(runs, table.rows, strict=True))
        known = [pair for pair in pairs if pair[1][by].value is not None]
        known.sort(key=lambda pair: pair[1][by].value or 0, reverse=self._is_descending)
        pairs = known + [pair for pair in pairs if pair[1][by].value is None]
        self.runs = [run for run, _ in pairs]
        self._table = table._replace(rows=[entries for _, entries in pairs])
        with QSignalBlocker(self):
            if (self.runs, self._table) != old:
                self._fill(old[1])
            self._mark_runs()
            order = (
                Qt.SortOrder.DescendingOrder if self._is_descending else Qt.SortOrder.AscendingOrder
            )
            self.horizontalHeader().setSortIndicator(by, order)
            self.horizontalHeader().setSortIndicatorShown(by > 0 or self._is_descending)
            self._show_selection(chosen if current in chosen else [current] if current else [])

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

    def _mark_runs(self) -> None:
        """Each name gets its run's colour, and marks for a warning and for unsaved work."""
        for place, run in enumerate(self.runs):
            warnings = run.digest.warnings if run.digest else ()
            marks = [self._table.rows[place][0].text]
            marks += ["⚠"] if warnings else []
            marks += ["*"] if run.unsaved else []
            kept = "Not saved" if run.unsaved else str(run.path or "")
            if item := self.item(place, 0):
                item.setText(" ".join(marks))
                item.setData(Qt.ItemDataRole.DecorationRole, QColor(series_colour(run.number - 1)))
                item.setToolTip(tooltip("\n".join([run.title, *warnings, kept]).strip()))
        self.resizeColumnToContents(0)

    def _show_selection(self, runs: list[Run]) -> None:
        runs = [run for run in runs if run in self.runs]
        if set(runs) != set(self.selected):
            flags = QItemSelectionModel.SelectionFlag
            self.clearSelection()
            for run in sorted(runs, key=lambda run: run is self._state.runs.selected):
                index = self.model().index(self.runs.index(run), max(0, self.currentColumn()))
                self.selectionModel().setCurrentIndex(index, flags.Select | flags.Rows)

    def _select(self) -> None:
        chosen, row = self.selected, self.currentRow()
        current = self.runs[row] if 0 <= row < len(self.runs) else None
        self._state.runs.select(current if current in chosen else next(iter(chosen), None))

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
