"""One component, large: beside the sheets, or on the whole tab with its channels on one scale."""

import numpy as np
from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QWidget

from engine.common import Array
from nrbmf_gui.state.run import Run
from nrbmf_gui.widgets.controls import Label, button, column, named, panel, row
from nrbmf_gui.widgets.heat_map import HeatMap
from nrbmf_gui.widgets.picture import Picture, PictureSet
from nrbmf_gui.widgets.printing import PrintedTogether

_USERS = 6

_STEPS = {Qt.Key.Key_Left: -1, Qt.Key.Key_Up: -1, Qt.Key.Key_Right: 1, Qt.Key.Key_Down: 1}
_CLOSING = (Qt.Key.Key_Escape, Qt.Key.Key_Return, Qt.Key.Key_Enter)
_HELP = "Point at a pixel for its values. Arrow keys go on, and Esc goes back."


class ComponentDetail(QWidget):
    owner_clicked = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self._owners = np.zeros((1, 1), int)
        self.heading, self.facts = Label(bold=True), Label(wrap=True, quiet=True)
        self.large = Picture("Selected basis image")
        help_text = "Each pixel has the colour of the component that adds most to it. Click one."
        self.map = named(Picture(""), "Map of components", help_text)
        self.channels = PictureSet("Channel of the selected basis image", 4)
        self.most = PictureSet("Image that uses it most", _USERS)
        self.least = PictureSet("Image that uses it least", _USERS)
        self._users = panel("Used most by", self.most, "Used least by", self.least)
        pictures = (row(self.large, self.map), 8), (self.channels, 4), (self._users, 7)
        self.setLayout(column(self.heading, self.facts, *pictures))
        self.map.pixel_clicked.connect(lambda *at: self.owner_clicked.emit(int(self._owners[at])))

    def show_component(self, run: Run, k: int, pictures: Array) -> None:
        parts = run.components
        self._owners = parts.owners
        self.heading.setText(name_of(run, k))
        self.facts.setText(facts_of(run, k))
        self.large.display(pictures[k], "What it adds")
        is_own = (parts.owners == k)[..., None]
        self.map.display(np.where(is_own, np.uint8(255), parts.owner_map), "Strongest per pixel")
        names = run.solution.factorization.basis.algebra.basis_channels
        self.channels.display(
            [(each[k], name) for each, name in zip(parts.channels, names, strict=True)]
        )
        users = run.users_of(k, _USERS)
        self._users.setVisible(bool(users))
        for view, images in zip((self.most, self.least), users, strict=False):
            view.display(images)


def name_of(run: Run, k: int) -> str:
    return f"{run.data.component_noun.capitalize()} {k + 1}"


def facts_of(run: Run, k: int) -> str:
    parts = run.components
    facts = [f"{100 * parts.energies[k]:.1f} % of the energy"]
    if parts.separations.any():
        facts.append(f"{100 * parts.separations[k]:.0f} % of its variance lies between classes")
    if run.agreements is not None:
        facts.append(f"other seeds agree to {run.agreements[k]:.2f}")
    return "; ".join(facts)


class ComponentInspector(QWidget):
    stepped = Signal(int)  # -1 or 1
    closed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._names: tuple[str, ...] = ()
        self.heading, self.values = Label(wrap=True, bold=True), Label(_HELP, wrap=True)
        self.previous = button("Previous", "The component before.", lambda: self.stepped.emit(-1))
        self.next = button("Next", "The component after.", lambda: self.stepped.emit(1))
        self.back = button("All components", "Go back to the sheets.", self.closed.emit)
        self.colours = Picture("Enlarged basis image")
        self.maps = [HeatMap(f"Enlarged channel {place + 1}", "", "", "") for place in range(4)]
        for heat_map in self.maps:
            heat_map.plotItem.vb.setAspectLocked()
            heat_map.plotItem.hideAxis("left")
            heat_map.plotItem.hideAxis("bottom")
            heat_map.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # it would take the arrow keys
            heat_map.cell_hovered.connect(self._show_values)

        maps = PrintedTogether("Channels", column(row(*self.maps[:2]), row(*self.maps[2:])))
        body = row((self.colours, 2), (maps, 3))
        steps = row(self.heading, self.previous, self.next, self.back)
        self.setLayout(column(steps, (body, 1), self.values))
        self.setFocusProxy(self.colours)

    def show_component(self, run: Run, k: int, picture: Array, is_named: bool) -> None:
        result, (planes, finer) = run.solution.factorization, run.solution.enlarged(k)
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
