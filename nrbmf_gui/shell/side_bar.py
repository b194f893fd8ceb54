"""The side bar: data, model, and the buttons that solve."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QScrollArea, QWidget

from engine.experiments import duration_text
from nrbmf_gui.commands.actions import Commands
from nrbmf_gui.shell.data_panel import DataPanel
from nrbmf_gui.shell.model_panel import ModelPanel
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.state.jobs import LONG_SECONDS
from nrbmf_gui.widgets.controls import ActionButton, Label, column, panel, row


class SideBar(QWidget):
    """The choices scroll in a low window, and the buttons under them never move."""

    def __init__(self, state: AppState, commands: Commands) -> None:
        super().__init__()
        self._solving = state.solving
        self.data, self.model = DataPanel(state), ModelPanel(state, commands)
        self.solve = ActionButton(commands.solve, primary=True)
        self.solve.setMinimumHeight(32)
        self.pause, self.stop = ActionButton(commands.pause), ActionButton(commands.stop)
        self.go_on = ActionButton(commands.go_on)
        self.try_ranks = ActionButton(commands.try_ranks)
        self.duration = Label(wrap=True, quiet=True)

        choices = QScrollArea(widgetResizable=True)
        choices.setWidget(
            panel(_heading("DATA"), self.data, _heading("THE NEXT SOLVE"), self.model, None)
        )
        choices.setFrameShape(QFrame.Shape.NoFrame)
        choices.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        choices.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        steering = row(self.pause, self.stop, self.try_ranks)
        layout = column((choices, 1), self.duration, row(self.solve, self.go_on), steering)
        layout.setContentsMargins(10, 0, 6, 2)
        self.setLayout(layout)
        self.setFixedWidth(max(250, 16 * self.fontMetrics().height()))
        state.changed.connect(self._show_buttons)
        self._show_buttons()

    def _show_buttons(self) -> None:
        is_live, seconds = self._solving.live is not None, self._solving.expected_seconds
        for button in (self.pause, self.stop):
            button.setVisible(is_live)
        self.try_ranks.setVisible(not is_live)
        self.go_on.setVisible(self._solving.can_continue)
        self.duration.setText(f"It may take {duration_text(seconds)}. Stop keeps what there is.")
        self.duration.setVisible(seconds >= LONG_SECONDS)


def _heading(text: str) -> Label:
    label = Label(text, bold=True, quiet=True)
    label.setContentsMargins(0, 4, 0, 0)
    return label
