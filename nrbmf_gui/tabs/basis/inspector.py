"""One component on the whole tab: its colours, and its four channels of W on one scale."""

import numpy as np
from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QPushButton, QWidget

from engine.common import Array
from nrbmf_gui.state.run import Run
from nrbmf_gui.tabs.basis.detail import facts_of, name_of
from nrbmf_gui.widgets.controls import Label, column, named, row
from nrbmf_gui.widgets.heat_map import HeatMap
from nrbmf_gui.widgets.picture import Picture

_STEPS = {Qt.Key.Key_Left: -1, Qt.Key.Key_Up: -1, Qt.Key.Key_Right: 1, Qt.Key.Key_Down: 1}
_CLOSING = (Qt.Key.Key_Escape, Qt.Key.Key_Return, Qt.Key.Key_Enter)
_HELP = "Point at a pixel for its values. Arrow keys go on, and Esc goes back."


class ComponentInspector(QWidget):
    stepped = Signal(int)  # -1 or 1
    closed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._names: tuple[str, ...] = ()
        self.heading, self.values = Label(wrap=True, bold=True), Label(_HELP, wrap=True)
        self.previous = named(QPushButton("Previous"), "Previous component")
        self.next = named(QPushButton("Next"), "Next component")
        self.back = named(QPushButton("All components"), "All components")
        self.colours = Picture("Enlarged basis image")
        self.maps = [HeatMap(f"Enlarged channel {place + 1}", "", "", "") for place in range(4)]
        for heat_map in self.maps:
            heat_map.plotItem.vb.setAspectLocked()
            heat_map.plotItem.hideAxis("left")
            heat_map.plotItem.hideAxis("bottom")
            heat_map.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # it would take the arrow keys
            heat_map.cell_hovered.connect(self._show_values)

        body = row(self.colours, column(row(*self.maps[:2]), row(*self.maps[2:])))
        body.setStretch(0, 2)
        body.setStretch(1, 3)
        layout = column(row(self.heading, self.previous, self.next, self.back), body, self.values)
        layout.setStretch(1, 1)
        self.setLayout(layout)
        self.setFocusProxy(self.colours)
        self.previous.clicked.connect(lambda: self.stepped.emit(-1))
        self.next.clicked.connect(lambda: self.stepped.emit(1))
        self.back.clicked.connect(self.closed)

    def show_component(self, run: Run, k: int, picture: Array, is_named: bool) -> None:
        assert run.model is not None
        result, (planes, finer) = run.model.factorization, run.model.enlarged(k)
        self._names = tuple(result.basis.algebra.basis_channels)
        heading = f"{name_of(run, k)}: {facts_of(run, k)}"
        self.heading.setText(f"Run {run.number}. {heading}" if is_named else heading)
        self.colours.display(picture if finer is None else finer, "What it adds")
        for heat_map, plane, name in zip(self.maps, planes, self._names, strict=True):
            heat_map.show_matrix(plane, float(np.abs(planes).max()), bool(planes.min() < 0))
            heat_map.set_title(name)
        self.values.setText(_HELP)

    def event(self, event: QEvent) -> bool:
        """While the focus is in here, Esc goes back and cancels no work."""
        if isinstance(event, QKeyEvent) and event.key() in (*_STEPS, *_CLOSING):
            if event.type() == QEvent.Type.KeyPress and event.key() in _CLOSING:
                self.closed.emit()
            elif event.type() == QEvent.Type.KeyPress:
                self.stepped.emit(_STEPS[Qt.Key(event.key())])
            if not event.modifiers() & Qt.KeyboardModifier.ControlModifier:
                event.accept()
                return True
        return super().event(event)

    def _show_values(self, down: int, across: int) -> None:
        values = (
            f"{name} {heat_map.values[down, across]:.4g}"
            for name, heat_map in zip(self._names, self.maps, strict=True)
        )
        self.values.setText(f"Row {down + 1}, column {across + 1}:  {' · '.join(values)}")
