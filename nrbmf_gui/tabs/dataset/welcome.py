"""The first screen."""

from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QLabel, QWidget

from nrbmf_gui.assets import ICON
from nrbmf_gui.commands.actions import Commands
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.widgets.controls import ActionButton, Choice, Label, column, row


class Welcome(QWidget):
    def __init__(self, state: AppState, commands: Commands) -> None:
        super().__init__()
        self._state, self._commands = state, commands
        self.recent = Choice("Recent projects", help_text="Go on with earlier work.")
        self.recent.setPlaceholderText("Recent projects")
        self.recent.setMinimumWidth(260)
        self.recent.allow_narrow()
        logo = QLabel(pixmap=QIcon(str(ICON)).pixmap(96))
        title = Label("NRBMF Studio", bold=True)
        font = title.font()
        font.setPointSize(22)
        title.setFont(font)
        about = Label(
            "Find the parts that colour images are made of, and recognise or group them by those.",
            wrap=True,
        )
        drop = Label(
            "Or drop a folder of images, a dataset's file, one picture or a project here.\n"
            "The demo's faces are synthetic, and need no download.",
            quiet=True,
        )
        for label in (logo, title, about, drop):
            label.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.open_button = ActionButton(commands.open_folder, primary=True)
        self.demo_button = ActionButton(commands.open_demo)
        self.sample_button = ActionButton(commands.open_sample)
        datasets = self.open_button, self.demo_button, ActionButton(commands.open_file)
        others = (
            ActionButton(commands.open_picture),
            self.sample_button,
            ActionButton(commands.open_project),
        )
        for button in (*datasets, *others):
            button.setMinimumSize(170, 38)
        buttons = column(
            row(None, *datasets, None), row(None, *others, None), row(None, self.recent, None)
        )
        layout = column(None, logo, title, about, buttons, drop, None)
        layout.setSpacing(12)
        self.setLayout(layout)
        self.recent.activated.connect(self._open_recent)
        state.project.changed.connect(self._offer_recent)
        self._offer_recent()

    def _offer_recent(self) -> None:
        paths = self._state.project.recent
        self.recent.offer((str(path), path.stem, str(path)) for path in paths)
        self.recent.setVisible(bool(paths))

    def _open_recent(self) -> None:
        path = Path(self.recent.currentData())
        self.recent.setCurrentIndex(-1)
        self._commands.project.open(path)
