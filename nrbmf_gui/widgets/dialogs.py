"""Telling and asking: banners, which block nothing, and dialogs."""

import re
import time
from collections.abc import Mapping
from pathlib import Path

from PySide6.QtCore import QStandardPaths, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QFileDialog, QMessageBox, QPushButton, QWidget

from nrbmf_gui.widgets.controls import Label, button, row

_READING_SECONDS = 2


class Banner(QWidget):
    """Hidden while it has no message."""

    def __init__(self, name: str, colour: str, *buttons: QPushButton, dismissal: str = "") -> None:
        super().__init__()
        if dismissal:
            buttons += (button(dismissal, "Take this message away, and do nothing.", self.say),)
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


def documents_folder() -> str:
    """Where dialogs begin at first. The working folder may well be the program's own."""
    documents = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)
    return documents if Path(documents).is_dir() else str(Path.home())


def ask_save_path(parent: QWidget, title: str, name: str, kinds: Mapping[str, str]) -> Path | None:
    """``kinds`` maps suffixes to descriptions. The answer always ends in one of them."""
    filters = {f"{description} (*{suffix})": suffix for suffix, description in kinds.items()}
    start = str(Path(documents_folder(), name))  # unless the name has a folder of its own
    chosen, picked = QFileDialog.getSaveFileName(parent, title, start, ";;".join(filters))
    if not chosen:
        return None
    path = Path(chosen)
    if path.suffix.lower() in kinds:
        return path
    path = Path(chosen + filters.get(picked, next(iter(kinds))))
    # The dialog has asked only about the name without its suffix.
    refused = path.exists() and not confirm(parent, title, f"{path.name} exists. Replace it?")
    return None if refused else path


def confirm(parent: QWidget, title: str, text: str) -> bool:
    question, buttons = message_box(parent, title, text), QMessageBox.StandardButton
    question.setStandardButtons(buttons.Yes | buttons.Cancel)
    question.setDefaultButton(buttons.Cancel)
    return question.exec() == buttons.Yes


def file_stem(text: str) -> str:
    """``text`` as a file name that every system accepts."""
    return re.sub(r"\W+", "-", text).strip("-").lower()[:80] or "untitled"


def message_box(parent: QWidget | None, title: str, text: str) -> QMessageBox:
    box = QMessageBox(QMessageBox.Icon.Warning, title, text, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)  # exec reads its answer first
    return box
