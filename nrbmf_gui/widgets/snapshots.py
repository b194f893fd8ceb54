"""Copying and saving what a picture or a plot shows."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QBuffer, QPoint, Qt
from PySide6.QtGui import QAction, QImage, QImageWriter, QKeySequence, QPainter
from PySide6.QtWidgets import QApplication, QWidget

from engine.common import Array, InputError, write_bytes
from nrbmf_gui.widgets.dialogs import ask_save_path, file_stem, message_box


def to_qimage(pixels: Array) -> QImage:
    """A copy of uint8 pixels (h, w, 3)."""
    height, width, _ = pixels.shape
    data = np.ascontiguousarray(pixels).data
    image = QImage(data, width, height, 3 * width, QImage.Format.Format_RGB888)
    return image.convertToFormat(QImage.Format.Format_RGB32)


def png_bytes(image: QImage) -> bytes:
    buffer = QBuffer()
    QImageWriter(buffer, b"png").write(image)
    return bytes(buffer.data().data())


class Snapshots(QWidget if TYPE_CHECKING else object):  # type: ignore[misc]
    """Mixed into a widget, it gives that a context menu with Copy and Save."""

    snapshot_kinds = {".png": "PNG image"}  # noqa: RUF012

    def snapshot(self) -> QImage:
        return self.grab().toImage()

    def offer_snapshots(self, noun: str) -> None:
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        for text, keys, slot in (
            (f"Copy {noun}", QKeySequence(QKeySequence.StandardKey.Copy), self.copy_snapshot),
            (f"Save {noun}…", QKeySequence("Ctrl+Alt+S"), self.save_snapshot),
        ):
            action = QAction(text, self, shortcut=keys)
            action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
            action.triggered.connect(slot)
            self.addAction(action)

    def copy_snapshot(self) -> None:
        QApplication.clipboard().setImage(self.snapshot())

    def save_snapshot(self) -> None:
        name = file_stem(self.accessibleName()) + ".png"
        if path := ask_save_path(self, "Save picture", name, self.snapshot_kinds):
            try:
                self._write_snapshot(path)
            except InputError as error:
                message_box(self, "Save picture", str(error)).open()

    def _write_snapshot(self, path: Path) -> None:
        buffer = QBuffer()
        if path.suffix.lower() == ".svg":
            from PySide6.QtSvg import QSvgGenerator

            drawing = QSvgGenerator()
            drawing.setOutputDevice(buffer)
            drawing.setSize(self.size())
            drawing.setViewBox(self.rect())
            drawing.setResolution(self.logicalDpiX())
            with QPainter(drawing) as painter:
                QWidget.render(self, painter, QPoint())
        else:
            QImageWriter(buffer, b"png").write(self.snapshot())
        write_bytes(path, bytes(buffer.data().data()))
