"""Sheets of tiles that scroll, zoom and select together: a row of them for each run."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QGridLayout, QWidget

from engine.figures import Figure, Tile, Tiles
from nrbmf_gui.widgets.controls import Label, panel
from nrbmf_gui.widgets.face_grid import FaceGrid
from nrbmf_gui.widgets.printing import Printable

_MOST_COLUMNS = 4
_LEAST_WIDTH = 56  # pixels, of a tile; with less room than that, the sheets scroll


class Sheet(NamedTuple):
    run_title: str  # "" while there is only one run
    channel: str  # "" in colour
    tile: Callable[[int], Tile]
    describe: Callable[[int], str]

    @property
    def title(self) -> str:
        return ": ".join(filter(None, [self.run_title, self.channel]))


class Sheets(Printable, QWidget):
    picked = Signal(int)
    opened = Signal(int)  # from which sheet

    def __init__(self) -> None:
        super().__init__()
        self.titles = [Label(wrap=True, bold=True) for _ in range(2 * _MOST_COLUMNS)]
        self.grids = [FaceGrid("Basis", _LEAST_WIDTH, caption_lines=0) for _ in self.titles]
        self._panels = [panel(*pair) for pair in zip(self.titles, self.grids, strict=True)]
        self._sheets: Sequence[Sheet] = ()
        self.setAccessibleName("Basis")
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for place, grid in enumerate(self.grids):
            layout.addWidget(self._panels[place], *divmod(place, _MOST_COLUMNS))
            grid.setSelectionMode(grid.SelectionMode.ExtendedSelection)
            grid.selection_changed.connect(partial(self._select_alike, grid))
            grid.picked.connect(self.picked)
            grid.opened.connect(partial(self.opened.emit, place))
            grid.verticalScrollBar().valueChanged.connect(self._scroll)

    def display(self, sheets: Sequence[Sheet], tiles: int) -> None:
        self._sheets = sheets
        for place, each in enumerate(self._panels):
            each.setVisible(place < len(sheets))
        for sheet, title, grid in zip(sheets, self.titles, self.grids, strict=False):
            title.setText(sheet.title)
            title.setVisible(bool(sheet.title))
            grid.setAccessibleName(f"Basis {sheet.title or 'in colour'}")
            grid.display(tiles, sheet.tile, sheet.describe)

    def pick(self, row: int) -> None:
        for grid in self._shown:
            if grid.currentIndex().row() != row:
                with QSignalBlocker(grid):
                    grid.select_rows([row])
                    grid.scrollTo(grid.currentIndex())

    def figure(self) -> Figure | None:
        """A row of channels for each run, or the runs' colours side by side."""
        rows: dict[str, list[Tiles]] = {}
        for sheet, grid in zip(self._sheets, self._shown, strict=True):
            heading = sheet.run_title if sheet.channel else ""
            rows.setdefault(heading, []).append(grid.printed(sheet.channel or sheet.run_title))
        return Figure([*rows.values()], [*rows]) if rows else None

    @property
    def _shown(self) -> list[FaceGrid]:
        return self.grids[: len(self._sheets)]

    def _select_alike(self, source: FaceGrid) -> None:
        rows = source.selected_rows
        for grid in self._shown:
            if grid is not source and rows and grid.count == source.count:
                with QSignalBlocker(grid):
                    grid.select_rows(rows, source.currentIndex().row())

    def set_zoom(self, zoom: float) -> None:
        for grid in self.grids:
            grid.set_zoom(zoom)

    def _scroll(self, position: int) -> None:
        for grid in self._shown:
            grid.verticalScrollBar().setValue(position)
