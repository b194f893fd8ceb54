"""Asking for a file to write, and showing a message."""

import re
from collections.abc import Mapping
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget


def ask_save_path(parent: QWidget, title: str, name: str, kinds: Mapping[str, str]) -> Path | None:
    """``kinds`` maps suffixes to descriptions. The answer always ends in one of them."""
    filters = {f"{description} (*{suffix})": suffix for suffix, description in kinds.items()}
    chosen, picked = QFileDialog.getSaveFileName(parent, title, name, ";;".join(filters))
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
