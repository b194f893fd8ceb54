"""Light and dark themes."""

from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

from nrbmf_gui.state.home import Preferences

THEMES = ("system", "light", "dark")
_ROLE = QPalette.ColorRole
_COLOURS = {  # light, dark
    (_ROLE.Window,): ("#f2f3f5", "#30343b"),
    (_ROLE.Base, _ROLE.ToolTipBase): ("#ffffff", "#17191c"),
    (_ROLE.AlternateBase,): ("#e7ecf2", "#272b32"),
    (_ROLE.Button,): ("#f7f8fa", "#30343b"),
    (_ROLE.WindowText, _ROLE.Text, _ROLE.ButtonText, _ROLE.ToolTipText): ("#1b1f24", "#e6e8eb"),
    (_ROLE.PlaceholderText,): ("#5f6771", "#b0b7c1"),
    (_ROLE.Highlight, _ROLE.Accent, _ROLE.Link): ("#1769b5", "#2b74b8"),
    (_ROLE.HighlightedText,): ("#ffffff", "#ffffff"),
}


class Theme(QObject):
    def __init__(self, parent: QObject, preferences: Preferences) -> None:
        super().__init__(parent)
        self._preferences = preferences
        QApplication.styleHints().colorSchemeChanged.connect(self._apply)
        self._apply()

    @property
    def name(self) -> str:
        name = self._preferences.get("theme", "system")
        return name if name in THEMES else "system"

    def choose(self, name: str) -> None:
        self._preferences.set("theme", name)
        self._apply()

    def _apply(self) -> None:
        system_is_dark = QApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
        dark = system_is_dark if self.name == "system" else self.name == "dark"
        shades = {role: QColor(pair[dark]) for roles, pair in _COLOURS.items() for role in roles}
        palette = QPalette(shades[_ROLE.Button], shades[_ROLE.Window])
        for role, colour in shades.items():
            palette.setColor(role, colour)
        for role in (_ROLE.WindowText, _ROLE.Text, _ROLE.ButtonText):
            palette.setColor(QPalette.ColorGroup.Disabled, role, "#737a84" if dark else "#9aa1a9")
        QApplication.setPalette(palette)
