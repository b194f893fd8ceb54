"""The side bar's list of runs. The selected one drives every tab."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QColor, QIcon, QKeyEvent, QPixmap
from PySide6.QtWidgets import QListWidget

from nrbmf_gui.commands.actions import Commands
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.state.run import Run
from nrbmf_gui.widgets.colours import series_colour
from nrbmf_gui.widgets.controls import tooltip


class RunsPanel(QListWidget):
    def __init__(self, state: AppState, commands: Commands) -> None:
        super().__init__()
        self._runs, self._commands = state.runs, commands
        self._numbers: list[int] = []
        self.setAccessibleName("Runs")
        self.setMinimumHeight(70)
        self.setIconSize(QSize(4, 28))
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        c = commands
        self.addActions([c.go_on, c.save, c.copy_command, c.copy_python, c.delete])
        self.itemSelectionChanged.connect(self._select)
        state.changed.connect(self._show_runs)

    def sizeHint(self) -> QSize:
        return QSize(100, self.minimumHeight())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Delete and not event.isAutoRepeat():
            self._commands.delete.trigger()
        else:
            super().keyPressEvent(event)

    def _select(self) -> None:
        rows = [index.row() for index in self.selectedIndexes()]
        self._runs.select(self._runs.all[rows[0]] if rows else None)

    def _show_runs(self) -> None:
        runs, selected = self._runs.all, self._runs.selected
        self.blockSignals(True)
        if (numbers := [run.number for run in runs]) != self._numbers:
            self._numbers = numbers
            self.clear()
            self.addItems([""] * len(runs))
            for place, run in enumerate(runs):
                swatch = QPixmap(self.iconSize())
                swatch.fill(QColor(series_colour(run.number - 1)))
                self.item(place).setIcon(QIcon(swatch))
        for place, run in enumerate(runs):
            self.item(place).setText(f"{run.title}{' *' * run.unsaved}\n{_outcome(run)}")
            kept = "Not saved" if run.unsaved else str(run.path or "")
            self.item(place).setToolTip(tooltip(f"{run.data.title}\n{kept}".strip()))
        if selected is None:
            self.clearSelection()
        elif not self.item(runs.index(selected)).isSelected():
            self.setCurrentRow(runs.index(selected))
        self.blockSignals(False)


def _outcome(run: Run) -> str:
    if run.live is not None or run.model is None:
        return f"{'paused' if run.live and run.live.paused else 'solving'} · {run.data.title}"
    parts = f"RES {run.model.factorization.res[-1]:.1f}", run.outcome, run.data.title
    return " · ".join(filter(None, parts))
