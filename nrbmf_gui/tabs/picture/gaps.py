"""The controls that say which pixels of the open picture are missing."""

from PySide6.QtWidgets import QPushButton, QWidget

from engine.datasets import ALPHA
from nrbmf_gui.commands.actions import Commands
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.widgets.controls import ActionButton, named, row, show_number, slider, spin_box


class GapsBar(QWidget):
    def __init__(self, state: AppState, commands: Commands) -> None:
        super().__init__()
        self._state, picture = state, state.picture
        self.paint, self.transparent, self.undo, self.clear = (
            named(QPushButton(text), text, help_text)
            for text, help_text in (
                ("Paint", "Drag over what is to be filled; Shift erases."),
                ("Transparent", "Take the picture's transparent pixels as missing."),
                ("Undo", "Take back the last change of the missing pixels."),
                ("Clear", "Leave no pixel missing."),
            )
        )
        self.paint.setCheckable(True)
        self.brush = slider("Brush size", 1, 20)
        self.brush.setValue(4)
        self.brush.setMaximumWidth(100)
        self.open_mask = ActionButton(commands.open_gaps)
        self.hidden = spin_box("Hidden at random", 0, 99, "For an experiment; the seed draws them.")
        self.hidden.setSuffix(" %")
        self.setLayout(
            row(
                *("Missing pixels:", self.paint, self.brush, self.open_mask, self.transparent),
                *("At random", self.hidden, self.undo, self.clear, None),
            )
        )
        self.hidden.valueChanged.connect(
            lambda percent: picture.hide_at_random(percent, state.solving.choices.solve.seed)
        )
        self.transparent.clicked.connect(lambda: picture.open_mask(ALPHA))
        self.clear.clicked.connect(lambda: picture.open_mask(None))
        self.undo.clicked.connect(picture.undo)
        state.solving.about_to_start.connect(self.hidden.interpretText)

    def draw(self) -> None:
        state = self._state
        picture, is_open = state.picture.shown, state.shown is state.data.current
        self.setEnabled(is_open)
        if is_open and picture and not state.data.loading:
            show_number(self.hidden, round(picture.options.missing or 0))
            self.clear.setEnabled(picture.missing is not None)
            self.undo.setEnabled(bool(state.picture.earlier))
