"""The side bar: data, model, and the buttons that solve."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QScrollArea, QWidget

from nrbmf_gui.commands.actions import Commands
from nrbmf_gui.shell.data_panel import DataPanel
from nrbmf_gui.shell.model_panel import ModelPanel
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.widgets.controls import ActionButton, Label, column, row


class SideBar(QScrollArea):
    def __init__(self, state: AppState, commands: Commands) -> None:
        super().__init__(widgetResizable=True)
        self.data, self.model = DataPanel(state), ModelPanel(state, commands)
        self.solve = ActionButton(commands.solve, primary=True)
        self.solve.setMinimumHeight(32)
        self.pause, self.stop = ActionButton(commands.pause), ActionButton(commands.stop)
        self.go_on = ActionButton(commands.go_on)
        self.try_ranks = ActionButton(commands.try_ranks)
        for button in (self.pause, self.stop, self.go_on):
            button.setMinimumWidth(button.fontMetrics().horizontalAdvance("Continue") + 12)

        layout = column(
            *(_heading("DATA"), self.data, _heading("MODEL"), self.model),
            *(self.solve, row(self.pause, self.stop, self.go_on), self.try_ranks, None),
        )
        layout.setContentsMargins(10, 0, 6, 2)
        content = QWidget()
        content.setLayout(layout)
        self.setWidget(content)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFixedWidth(max(258, 17 * self.fontMetrics().height()))


def _heading(text: str) -> Label:
    label = Label(text, bold=True, quiet=True)
    label.setContentsMargins(0, 8, 0, 0)
    return label
