"""The one dialog that exports the figures of every view."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QCheckBox, QDialog, QFormLayout, QWidget

from engine.figures import FIGURE_FORMATS, TWO_COLUMNS_MM, Figure, export_figure, rendered
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.widgets.controls import Choice, Label, button, column, named, row, spin_box
from nrbmf_gui.widgets.dialogs import file_stem
from nrbmf_gui.widgets.picture import fitted

_ONE_COLUMN_MM = 85
_FEW_TILES = 12  # which one column has room for
_PREVIEW_PIXELS = 1400
_WIDTH_HELP = (
    f"As it will be printed. One column is about {_ONE_COLUMN_MM} mm, and two are about "
    f"{TWO_COLUMNS_MM}. At any width, the text has 7 or 8 points."
)

AskPath = Callable[[str, str, Mapping[str, str]], Path | None]
"""Takes a title, the stem of a file's name, and the kinds of file by their suffixes."""


class _Preview(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.image = QImage()
        self.setAccessibleName("Preview")
        self.setMinimumSize(240, 160)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.palette().mid())
            if not self.image.isNull():
                area = fitted(self.image.size(), self.rect().adjusted(18, 18, -18, -18))
                painter.fillRect(area.adjusted(-8, -8, 8, 8), Qt.GlobalColor.white)
                painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
                painter.drawImage(area, self.image)


class ExportDialog(QDialog):
    """It holds the figures as they were when it opened, and blocks nothing."""

    def __init__(
        self, parent: QWidget, state: AppState, figures: dict[str, Figure], ask_path: AskPath
    ) -> None:
        super().__init__(parent)
        self._state, self._figures, self._ask_path = state, figures, ask_path
        self.part = Choice("Figure", [(name, name) for name in figures], "A part of this view.")
        self.only_selected = named(
            QCheckBox(), "Only the selected", "Ctrl and a click select more."
        )
        self.captions = named(QCheckBox("Numbers and captions"), "Captions", "Under each image.")
        self.captions.setChecked(True)
        self.width_mm = spin_box("Width", 40, 500, _WIDTH_HELP)
        self.width_mm.setSuffix(" mm")
        self.kind = Choice("Format", FIGURE_FORMATS.items(), "In PDF and SVG, text stays text.")
        self.kind.show_value(state.preferences.get("figure format", ".pdf"))
        self.kind.setCurrentIndex(max(0, self.kind.currentIndex()))
        self.preview, self.size_line = _Preview(), Label(quiet=True)
        self.save = button("Export…", "Choose the file.", self._save)
        self.save.setAutoDefault(False)  # Return ends the typing of a width
        cancel = button("Cancel", "Export nothing.", self.reject)
        cancel.setAutoDefault(False)

        form = QFormLayout()
        form.addRow("Figure", self.part)
        form.addRow("Width", self.width_mm)
        form.addRow("Format", self.kind)
        for control in (self.only_selected, self.captions, self.size_line):
            form.addRow(control)
        layout = row((self.preview, 1), column(form, None, row(None, cancel, self.save)))
        layout.setContentsMargins(10, 10, 10, 10)
        self.setLayout(layout)
        self.setWindowTitle("Export a figure")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(parent.size() * 0.75)
        self.part.activated.connect(self._offer_part)
        for signal in (
            self.only_selected.clicked,
            self.captions.clicked,
            self.width_mm.valueChanged,
        ):
            signal.connect(self._draw_preview)
        self.finished.connect(lambda: state.jobs.cancel("preview"))
        self._offer_part()

    @property
    def figure(self) -> Figure:
        figure = self._figures[self.part.currentData()]
        if self.only_selected.isChecked():
            figure = figure.with_selected_tiles()
        return figure if self.captions.isChecked() else figure.without_captions()

    def _offer_part(self) -> None:
        figure = self._figures[self.part.currentData()]
        tiles = [tile for panel in figure.tile_panels for tile in panel.tiles if tile]
        selected = min((len(panel.selected) for panel in figure.tile_panels), default=0)
        self.only_selected.setText(f"Only the {selected:,} selected")
        self.only_selected.setChecked(selected > 1)
        self.only_selected.setVisible(selected > 0)
        self.captions.setVisible(any(tile.caption or tile.number for tile in tiles))
        is_small = len(figure.rows[0]) == 1 and len(tiles) <= _FEW_TILES
        self.width_mm.setValue(_ONE_COLUMN_MM if is_small else TWO_COLUMNS_MM)
        self._draw_preview()

    def _draw_preview(self) -> None:
        def show(content: bytes) -> None:
            self.preview.image = image = QImage.fromData(content)
            self.preview.update()
            self.size_line.setText(f"{width} × {width * image.height() / image.width():.0f} mm")

        figure, width = self.figure, self.width_mm.value()
        self.size_line.setText("Drawing…")
        self._state.jobs.restart(
            "preview", "", lambda _: rendered(figure, ".png", width, _PREVIEW_PIXELS), show
        )

    def _save(self) -> None:
        suffix = self.kind.currentData()
        self.width_mm.interpretText()
        self._state.preferences.set("figure format", suffix)
        kinds = {suffix: FIGURE_FORMATS[suffix]} | FIGURE_FORMATS
        if path := self._ask_path("Export the figure", file_stem(self.part.currentData()), kinds):
            self._state.export(
                path, partial(export_figure, figure=self.figure, width_mm=self.width_mm.value())
            )
            self.accept()
