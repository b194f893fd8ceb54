"""Small controls and layouts. Each shows users' text as text, and has an accessible name."""

import html
from collections.abc import Callable, Iterable
from typing import TypeVar

from PySide6.QtCore import QEvent, QModelIndex, QPersistentModelIndex, QSignalBlocker, Qt
from PySide6.QtGui import QAction, QFont, QPainter, QPaintEvent, QPalette
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QBoxLayout,
    QComboBox,
    QFormLayout,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QLayout,
    QPushButton,
    QSizePolicy,
    QSlider,
    QSpinBox,
    QSplitter,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

_Widget = TypeVar("_Widget", bound=QWidget)
_Box = TypeVar("_Box", bound=QBoxLayout)
Item = QWidget | QLayout | tuple[QWidget | QLayout, int] | str | None
"""In a row or column, a string is the label of the next item, and None is stretch.

An item that is paired with a number gets that share of the room.
"""


def tooltip(text: str) -> str:
    """Tooltips guess whether they are markup, so this one says that it is, and escapes ``text``."""
    return "<qt>" + html.escape(text).replace("\n", "<br>") + "</qt>"


def named(widget: _Widget, name: str, help_text: str = "") -> _Widget:
    widget.setAccessibleName(name)
    if help_text:
        widget.setToolTip(tooltip(help_text))
        widget.setAccessibleDescription(help_text)
    return widget


class Label(QLabel):
    """Plain text. A wrapping label never forces its parent to be wider."""

    def __init__(
        self, text: str = "", *, wrap: bool = False, bold: bool = False, quiet: bool = False
    ) -> None:
        super().__init__(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
        if wrap:
            policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
            policy.setHeightForWidth(True)
            policy.setHorizontalStretch(1)
            self.setSizePolicy(policy)
        if bold:
            font = QFont()
            font.setBold(True)
            self.setFont(font)
        if quiet:
            self.setForegroundRole(QPalette.ColorRole.PlaceholderText)


class Line(Label):
    """One line, which is cut short where there is no room for it. Its tooltip has it whole."""

    def __init__(self, *, bold: bool = False, quiet: bool = False) -> None:
        super().__init__(bold=bold, quiet=quiet)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def say(self, text: str) -> None:
        if text != self.text():
            self.setText(text)
            self.setToolTip(tooltip(text))

    def paintEvent(self, event: QPaintEvent) -> None:
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, self.width())
        with QPainter(self) as painter:
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignVCenter, text)


class ActionButton(QPushButton):
    """A push button that follows an action."""

    def __init__(self, action: QAction, primary: bool = False) -> None:
        self._action, self._primary = action, primary
        super().__init__()
        self.clicked.connect(action.trigger)
        action.changed.connect(self._follow)
        self._follow()
        self._paint_primary()

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.PaletteChange, QEvent.Type.EnabledChange):
            self._paint_primary()
        return super().event(event)

    def _follow(self) -> None:
        self.setText(self._action.iconText())
        self.setEnabled(self._action.isEnabled())
        named(self, self._action.iconText(), self._action.statusTip())

    def _paint_primary(self) -> None:
        if self._primary:
            role, theme, palette = QPalette.ColorRole, QApplication.palette(), QPalette()
            for group in (QPalette.ColorGroup.Active, QPalette.ColorGroup.Inactive):
                palette.setColor(group, role.Button, theme.color(role.Highlight))
                palette.setColor(group, role.ButtonText, theme.color(role.HighlightedText))
            self.setPalette(palette)


class _WithHelp(QStyledItemDelegate):
    """Draws an entry's help after its title."""

    def initStyleOption(
        self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> None:
        super().initStyleOption(option, index)
        if help_text := index.data(Qt.ItemDataRole.AccessibleDescriptionRole):
            option.text = f"{option.text}  –  {help_text}"


class Choice(QComboBox):
    """A list of (value, title) pairs, each with an optional tooltip."""

    def __init__(self, name: str, options: Iterable[tuple[str, ...]] = (), help_text: str = ""):
        super().__init__()
        named(self, name, help_text)
        self.offer(options)

    def offer(self, options: Iterable[tuple[str, ...]]) -> None:
        self.clear()
        for index, (value, title, *help_text) in enumerate(options):
            self.addItem(title, value)
            if any(help_text):
                self.setItemData(index, tooltip(help_text[0]), Qt.ItemDataRole.ToolTipRole)
                self.setItemData(index, help_text[0], Qt.ItemDataRole.AccessibleDescriptionRole)

    def allow_narrow(self) -> None:
        """Long entries do not widen it."""
        self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)

    def explain_entries(self) -> None:
        """For titles that are bare terms: the open list shows each one's help too."""
        self.setItemDelegate(_WithHelp(self))

    def showPopup(self) -> None:
        widest = self.view().sizeHintForColumn(0) + 24
        self.view().setMinimumWidth(min(widest, self.screen().availableSize().width() // 2))
        super().showPopup()

    def show_value(self, value: str) -> None:
        self.setCurrentIndex(self.findData(value))


def button(text: str, help_text: str, on_click: Callable[[], object]) -> QPushButton:
    control = named(QPushButton(text), text.removesuffix("…"), help_text)
    control.clicked.connect(lambda: on_click())
    return control


def spin_box(name: str, lowest: int, highest: int, help_text: str = "") -> QSpinBox:
    """It reports a value when typing ends, not after each digit."""
    box = QSpinBox(minimum=lowest, maximum=highest)
    box.setKeyboardTracking(False)
    return named(box, name, help_text)


def slider(name: str, lowest: int, highest: int, help_text: str = "") -> QSlider:
    control = QSlider(Qt.Orientation.Horizontal)
    control.setRange(lowest, highest)
    return named(control, name, help_text)


def show_number(box: QSpinBox | QSlider, value: int) -> None:
    """Set a value without reporting it, and without disturbing typing if it is the same."""
    if box.value() != value:
        with QSignalBlocker(box):
            box.setValue(value)


def row(*items: Item) -> QHBoxLayout:
    return _filled(QHBoxLayout(), items)


def column(*items: Item) -> QVBoxLayout:
    return _filled(QVBoxLayout(), items)


def fields(*controls: QWidget) -> QFormLayout:
    """One under another, each after its name, unless it is a button or a text and so has one."""
    form = QFormLayout()
    form.setContentsMargins(0, 0, 0, 0)
    for control in controls:
        if isinstance(control, QAbstractButton | QLabel):
            form.addRow(control)
        else:
            form.addRow(control.accessibleName(), control)
    return form


def panel(*items: Item) -> QWidget:
    """A column as a widget."""
    widget = QWidget()
    widget.setLayout(column(*items))
    return widget


def splitter(name: str, vertical: bool, *parts: tuple[QWidget, int]) -> QSplitter:
    """Parts with their shares of the room. The window remembers its position by ``name``."""
    split = QSplitter(Qt.Orientation.Vertical if vertical else Qt.Orientation.Horizontal)
    split.setObjectName(name)
    split.setChildrenCollapsible(False)
    split.setHandleWidth(8)
    for part, _ in parts:
        split.addWidget(part)
    split.setSizes([10_000 * share for _, share in parts])
    return split


def _filled(layout: _Box, items: Iterable[Item]) -> _Box:
    layout.setContentsMargins(0, 0, 0, 0)
    label = None
    for entry in items:
        item, share = entry if isinstance(entry, tuple) else (entry, 0)
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, str):
            layout.addWidget(label := Label(item))
        elif isinstance(item, QLayout):
            layout.addLayout(item, share)
            label = None
        else:
            layout.addWidget(item, share)
            if label is not None:
                label.setBuddy(item)
            label = None
    return layout


class Table(QTableWidget):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        self.setTabKeyNavigation(False)  # or Tab could never leave it
        self.setAlternatingRowColors(True)
        self.setWordWrap(False)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)


def text_item(text: str, help_text: str = "", bold: bool = False) -> QTableWidgetItem:
    item = QTableWidgetItem(text)
    item.setTextAlignment(Qt.AlignmentFlag.AlignCenter)
    if help_text:
        item.setToolTip(tooltip(help_text))
    if bold:
        font = item.font()
        font.setBold(True)
        item.setFont(font)
    return item
