"""A ring around the control that has the keyboard's focus, as the style's own is hard to see."""

from PySide6.QtCore import QPoint, QRect, Qt, QTimer
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QRegion
from PySide6.QtWidgets import QApplication, QWidget

from nrbmf_gui.widgets.colours import ORANGE

_WIDTH = 2  # pixels
_FOLLOW_MS = 150  # a control can move with any of its ancestors, and no event tells of that


class FocusRing(QWidget):
    """It appears once Tab has moved the focus, and goes at a click."""

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.hide()
        self._timer = QTimer(self, interval=_FOLLOW_MS)
        self._timer.timeout.connect(self._follow)
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusChanged.connect(self._follow)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(ORANGE))

    def _follow(self) -> None:
        window, by_keys = self.window(), Qt.WidgetAttribute.WA_KeyboardFocusChange
        if QApplication.mouseButtons():
            window.setAttribute(by_keys, False)
        control = window.focusWidget()
        if control is None or not control.isVisible() or not window.testAttribute(by_keys):
            self._timer.stop()
            self.hide()
            return
        inner = QRect(control.mapTo(window, QPoint()), control.size())
        outer = inner.adjusted(-_WIDTH, -_WIDTH, _WIDTH, _WIDTH)
        if outer != self.geometry() or self.isHidden():
            self.setGeometry(outer)
            self.setMask(QRegion(self.rect()) - QRegion(inner.translated(-outer.topLeft())))
            self.show()
            self.raise_()
        self._timer.start()
