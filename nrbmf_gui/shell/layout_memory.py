"""Remembering the window's geometry, its splitters, and the controls that have an object name."""

from PySide6.QtCore import QByteArray, QSize
from PySide6.QtWidgets import QAbstractButton, QComboBox, QLineEdit, QSpinBox, QSplitter, QWidget

from nrbmf_gui.state.home import Preferences

_FRAME_ALLOWANCE = QSize(16, 48)  # pixels
_PROPERTIES: dict[type[QWidget], str] = {
    QAbstractButton: "checked",
    QComboBox: "currentText",
    QSpinBox: "value",
    QLineEdit: "text",
}


def remember_layout(window: QWidget, preferences: Preferences) -> None:
    preferences.set("geometry", _text(window.saveGeometry()))
    for splitter in window.findChildren(QSplitter):
        if splitter.property("moved"):
            preferences.set(f"splitter {splitter.objectName()}", splitter.sizes())
    for control, name in _controls(window):
        preferences.set(f"control {control.objectName()}", control.property(name))


def recall_layout(window: QWidget, preferences: Preferences) -> None:
    geometry = preferences.get("geometry", "").encode(errors="replace")
    if not window.restoreGeometry(QByteArray.fromBase64(geometry)):
        # The window manager adds a frame and a title bar, whose size is not known yet.
        room = window.screen().availableSize() - _FRAME_ALLOWANCE
        window.resize(room.boundedTo(window.size()))
    for splitter in window.findChildren(QSplitter):
        splitter.splitterMoved.connect(lambda *_, moved=splitter: moved.setProperty("moved", True))
        sizes: list[int] = preferences.get(f"splitter {splitter.objectName()}", [])
        if sizes and all(type(size) is int and 0 < size < 10**5 for size in sizes):
            splitter.setSizes([100 * size for size in sizes])  # as shares of whatever room there is
            splitter.setProperty("moved", True)
    for control, name in _controls(window):
        key = f"control {control.objectName()}"
        default = control.property(name)
        control.setProperty(name, stored := preferences.get(key, default))
        if control.property(name) != stored:  # out of its range
            control.setProperty(name, default)


def _controls(window: QWidget) -> list[tuple[QWidget, str]]:
    return [
        (control, name)
        for kind, name in _PROPERTIES.items()
        for control in window.findChildren(kind)
        if control.objectName() and not control.objectName().startswith(("qt_", "Scroll"))
    ]


def _text(data: QByteArray) -> str:
    return bytes(data.toBase64().data()).decode()
