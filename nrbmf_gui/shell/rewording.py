"""The window's fixed texts are written for faces, and follow the words of what is shown."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QAbstractButton, QComboBox, QLabel, QLineEdit, QTabWidget, QWidget

from engine.datasets import FACES, OTHER, PICTURE, Words
from nrbmf_gui.state.app_state import AppState

_Text = tuple[Callable[[], str], Callable[[str], object]]  # how to read it, and how to set it
_PROPERTIES = (
    (QWidget, ("toolTip", "accessibleName", "accessibleDescription")),
    (QLabel, ("text",)),
    (QAbstractButton, ("text",)),
    (QLineEdit, ("placeholderText",)),
    (QAction, ("text", "iconText", "statusTip")),
)
_ROLES = (
    Qt.ItemDataRole.DisplayRole,
    Qt.ItemDataRole.ToolTipRole,
    Qt.ItemDataRole.AccessibleDescriptionRole,
)


class Rewording(QObject):
    """It takes note of the texts before any data is open, so none of them is the user's."""

    def __init__(self, window: QWidget, state: AppState) -> None:
        super().__init__(window)
        self._state, self._content = state, FACES
        self._texts = [
            (read, write, {content: Words(content)(text) for content in (FACES, OTHER, PICTURE)})
            for part in window.findChildren(QObject)
            for read, write in _texts_of(part)
            if (text := read()) and Words(PICTURE)(text) != text  # which rewords the most
        ]
        state.changed.connect(self._follow)

    def _follow(self) -> None:
        if (content := self._state.words.content) != self._content:
            self._content = content
            for read, write, wordings in self._texts:
                if read() in wordings.values():  # or its view has set another since
                    write(wordings[content])


def _texts_of(part: QObject) -> Iterator[_Text]:
    for kind, names in _PROPERTIES:
        for name in names if isinstance(part, kind) else ():
            yield partial(part.property, name), partial(part.setProperty, name)
    if isinstance(part, QTabWidget):
        for place in range(part.count()):
            yield partial(part.tabText, place), partial(part.setTabText, place)
    if isinstance(part, QComboBox):
        for place, role in product(range(part.count()), _ROLES):
            yield partial(part.itemData, place, role), partial(_set_entry, part, place, role)


def _set_entry(box: QComboBox, place: int, role: int, text: str) -> None:
    box.setItemData(place, text, role)
