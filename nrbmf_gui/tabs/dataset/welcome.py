"""The first screen."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QLabel, QWidget

from nrbmf_gui.assets import ICON
from nrbmf_gui.commands.actions import Commands
from nrbmf_gui.widgets.controls import ActionButton, Label, column, row


class Welcome(QWidget):
    def __init__(self, commands: Commands) -> None:
        super().__init__()
        logo = QLabel(pixmap=QIcon(str(ICON)).pixmap(112))
        title = Label("NRBMF Studio", bold=True)
        font = title.font()
        font.setPointSize(22)
        title.setFont(font)
        about = Label(
            "Find the parts that colour images are made of, and recognise or group them by those."
        )
        drop = Label(
            "Or drop a folder of images, a dataset's file, one picture or a model here.\n"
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
            ActionButton(commands.open_model),
        )
        for button in (*datasets, *others):
            button.setMinimumSize(170, 38)
        buttons = column(row(None, *datasets, None), row(None, *others, None))
        layout = column(None, logo, title, about, buttons, drop, None)
        layout.setSpacing(18)
        self.setLayout(layout)
