"""A message across the window that blocks nothing."""

import time

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QPushButton, QWidget

from nrbmf_gui.widgets.controls import Label, row

_READING_SECONDS = 2


class Banner(QWidget):
    """Hidden while it has no message."""

    def __init__(self, name: str, colour: str, *buttons: QPushButton) -> None:
        super().__init__()
        self.buttons = buttons
        self._colour, self._label = QColor(colour), Label(wrap=True)
        self._label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        layout = row(self._label, *buttons)
        layout.setContentsMargins(14, 5, 8, 5)
        self.setLayout(layout)
        self.setAccessibleName(name)
        self.say()

    @property
    def message(self) -> str:
        return self._label.text()

    def say(self, message: str = "") -> None:
        self._label.setText(message)
        self.setVisible(bool(message))
        self._said_at = time.monotonic()

    def clear_if_read(self) -> None:
        """A message that has only just come stays, as the same click may have caused it."""
        if time.monotonic() - self._said_at > _READING_SECONDS:
            self.say()

    def paintEvent(self, event: QPaintEvent) -> None:
        tint = QColor(self._colour)
        tint.setAlpha(45)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), tint)
            painter.fillRect(0, 0, 4, self.height(), self._colour)
