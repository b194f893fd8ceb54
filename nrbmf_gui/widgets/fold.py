"""A button behind which the controls that few need are folded away."""

from PySide6.QtCore import QEvent, QObject, QPoint, Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent
from PySide6.QtWidgets import QFrame, QLayout, QPushButton

from nrbmf_gui.widgets.controls import named

_TITLE_PIXELS = 240


class Fold(QPushButton):
    """Its controls open over the window, and so take no room from the view.

    Escape closes them, and so does a click on a button among them, or elsewhere.
    """

    def __init__(self, title: str, help_text: str, contents: QLayout) -> None:
        super().__init__()
        self.panel = QFrame(self, Qt.WindowType.Popup, frameShape=QFrame.Shape.StyledPanel)
        self.panel.installEventFilter(self)
        contents.setContentsMargins(10, 10, 10, 10)
        contents.setSizeConstraint(QLayout.SizeConstraint.SetFixedSize)
        self.panel.setLayout(contents)
        named(self, title, help_text).show_title(title)
        for action in self.panel.findChildren(QPushButton):  # its effect is to be seen
            action.clicked.connect(self.panel.hide)
        self.clicked.connect(self.unfold)

    def show_title(self, title: str) -> None:
        title = self.fontMetrics().elidedText(title, Qt.TextElideMode.ElideRight, _TITLE_PIXELS)
        self.setText(title.replace("&", "&&") + " ▾")

    def unfold(self) -> None:
        self.panel.adjustSize()
        self.panel.show()
        self._place()
        self.panel.focusNextChild()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._place()
        elif event.type() == QEvent.Type.MouseButtonPress and isinstance(event, QMouseEvent):
            # The click that closes them also acts where it lands, but must not open them again.
            is_own = self.rect().contains(self.mapFromGlobal(event.globalPosition().toPoint()))
            self.panel.setAttribute(Qt.WidgetAttribute.WA_NoMouseReplay, is_own)
        elif event.type() == QEvent.Type.KeyPress and isinstance(event, QKeyEvent):
            if event.key() == Qt.Key.Key_Escape:
                self.panel.hide()
        return False

    def _place(self) -> None:
        """Under the button, as far as the screen allows."""
        wanted, room = self.mapToGlobal(QPoint(0, self.height())), self.screen().availableGeometry()
        left = min(wanted.x(), room.right() - self.panel.width())
        top = min(wanted.y(), room.bottom() - self.panel.height())
        self.panel.move(max(room.left(), left), max(room.top(), top))
