"""The side bar: data, model, and the buttons that solve."""

from PySide6.QtCore import QEvent, Qt
from PySide6.QtWidgets import QFrame, QScrollArea, QWidget

from engine.experiments import duration_text
from nrbmf_gui.commands.actions import Commands
from nrbmf_gui.shell.data_panel import DataPanel
from nrbmf_gui.shell.model_panel import ModelPanel
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.state.jobs import LONG_SECONDS
from nrbmf_gui.widgets.controls import ActionButton, Label, column, panel, row


class SideBar(QWidget):
    """The choices scroll in a low window, and the buttons under them do not."""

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

        choices = panel(_heading("DATA"), self.data, _heading("THE NEXT SOLVE"), self.model)
        self._scroller = _Fitting(choices)
        steering = row(self.pause, self.stop, self.try_ranks)
        layout = column(self._scroller, self.duration, row(self.solve, self.go_on), steering, None)
        layout.setStretch(0, 1000)  # up to its full height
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


class _Fitting(QScrollArea):
    """It is no higher than its content, so that Solve lies close under the choices."""

    def __init__(self, content: QWidget) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self._content = content
        self.setWidget(content)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.LayoutRequest, QEvent.Type.Resize) and "_content" in vars(
            self
        ):
            self.setMaximumHeight(self._content.heightForWidth(self.viewport().width()) + 2)
        return super().event(event)


def _heading(text: str) -> Label:
    label = Label(text, bold=True, quiet=True)
    label.setContentsMargins(0, 4, 0, 0)
    return label
