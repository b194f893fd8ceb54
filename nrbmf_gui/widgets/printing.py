"""Widgets that can be copied, and exported as figures."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Protocol, runtime_checkable

import numpy as np
from PySide6.QtCore import QBuffer, QPoint, Qt
from PySide6.QtGui import QAction, QImage, QImageWriter, QKeySequence
from PySide6.QtWidgets import QApplication, QLayout, QWidget

from engine.common import Array
from engine.figures import Figure, Panel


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


@runtime_checkable
class Exporter(Protocol):
    """The window, which has the dialog."""

    def export_figure(self, view: QWidget) -> None: ...


class Printable(QWidget if TYPE_CHECKING else object):  # type: ignore[misc]
    """Mixed into a widget that can give what it shows as a figure."""

    def figure(self) -> Figure | None:
        """None while it shows nothing."""
        raise NotImplementedError

    def snapshot(self) -> QImage:
        """For the clipboard."""
        return self.grab().toImage()

    def offer_export(self, noun: str) -> None:
        """Give it a context menu with Copy and Export."""
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        for text, keys, slot in (
            (f"Copy {noun}", QKeySequence(QKeySequence.StandardKey.Copy), self._copy_snapshot),
            (f"Export {noun}…", QKeySequence("Ctrl+Alt+S"), self._export),
        ):
            action = QAction(text, self, shortcut=keys)
            action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
            action.triggered.connect(slot)
            self.addAction(action)

    def _copy_snapshot(self) -> None:
        QApplication.clipboard().setImage(self.snapshot())

    def _export(self) -> None:
        owner: QWidget | None = self
        while owner is not None and not isinstance(owner, Exporter):
            owner = owner.parentWidget()
        if owner is not None:
            owner.export_figure(self)


class PrintedTogether(Printable, QWidget):
    """The widgets inside it make one figure, in the rows in which they stand."""

    def __init__(self, name: str, layout: QLayout) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setLayout(layout)

    def figure(self) -> Figure | None:
        rows: dict[int, list[Panel]] = {}
        corners = {part: part.mapTo(self, QPoint()) for part in _outermost(self)}
        for part in sorted(corners, key=lambda part: (corners[part].y(), corners[part].x())):
            if figure := part.figure():
                rows.setdefault(corners[part].y(), []).extend(figure.rows[0])
        return Figure([*rows.values()]) if rows else None


def figures_in(view: QWidget) -> dict[str, Figure]:
    """All that it shows now, by name. The largest on the screen comes first."""
    parts = [view] if isinstance(view, Printable) else list(_outermost(view))
    parts.sort(key=lambda part: -part.width() * part.height())
    return {part.accessibleName(): figure for part in parts if (figure := part.figure())}


def _outermost(view: QWidget) -> Iterator[Printable]:
    for child in view.children():
        if isinstance(child, QWidget) and child.isVisible() and not child.isWindow():
            yield from [child] if isinstance(child, Printable) else _outermost(child)
