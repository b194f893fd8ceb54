"""What is to be done with the picture, and the controls of that one task."""

from functools import partial

from PySide6.QtWidgets import QButtonGroup, QPushButton, QRadioButton, QWidget

from engine.datasets import ALPHA
from nrbmf_gui.commands.actions import Commands
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.widgets.controls import (
    ActionButton,
    Choice,
    button,
    column,
    fields,
    named,
    row,
    show_number,
    slider,
    spin_box,
)
from nrbmf_gui.widgets.fold import Fold

_TASKS = {
    "approximate": "Write the picture as a sum of a few layers.",
    "fill": "Remove a scratch, some text or a gap, by making up its pixels from the others.",
    "denoise": "Remove grain, and salt and pepper.",
}
_TITLES = {"fill": "Fill in flaws"}
_DAMAGES = (
    ("", "Nothing"),
    *((f"noise:{level}", f"Noise of {level}") for level in (10, 25, 50)),
    *((f"salt:{percent}", f"{percent} % salt and pepper") for percent in (5, 20)),
)


class TaskBar(QWidget):
    def __init__(self, state: AppState, commands: Commands) -> None:
        super().__init__()
        self._state = state
        self.tasks = {
            task: named(QRadioButton(_TITLES.get(task, task.title())), task.title(), help_text)
            for task, help_text in _TASKS.items()
        }
        self._group = QButtonGroup(self)
        for task, choice in self.tasks.items():
            self._group.addButton(choice)
            choice.clicked.connect(partial(self._choose, task))
        self.reference, self.undo = (
            ActionButton(commands.open_reference),
            ActionButton(commands.undo),
        )
        self.gaps, self.noise = GapsBar(state, commands), NoiseBar(state)
        choices = row("Task", *self.tasks.values(), None, self.reference, self.undo)
        self.setLayout(column(choices, self.gaps, self.noise))

    def _choose(self, task: str) -> None:
        """With nothing missing yet, a fill begins with the brush."""
        self._state.picture.choose_task(task)
        picture = self._state.picture.shown
        self.gaps.paint.setChecked(task == "fill" and bool(picture and picture.missing is None))

    def draw(self) -> None:
        state, task = self._state, self._state.picture.task
        self.setEnabled(state.shown is state.data.current)
        self.reference.setVisible(task != "approximate")
        self.gaps.setVisible(task == "fill")
        self.noise.setVisible(task == "denoise")
        if task != "fill":
            self.gaps.paint.setChecked(False)
        if (picture := state.picture.shown) and not state.data.loading:
            self.tasks[task].setChecked(True)
            show_number(self.gaps.hidden, round(picture.options.missing or 0))
            for control in (self.gaps.grow, self.gaps.invert, self.gaps.clear):
                control.setEnabled(picture.missing is not None)
            noise = picture.options.noise
            show_number(self.noise.level, round(noise) if isinstance(noise, float) else 0)
            self.noise.damage.show_value(picture.options.damage or "")


class GapsBar(QWidget):
    def __init__(self, state: AppState, commands: Commands) -> None:
        super().__init__()
        picture = state.picture
        self.paint = named(
            QPushButton("Paint"), "Paint", "Drag over what is to be filled; Shift erases."
        )
        self.paint.setCheckable(True)
        self.brush = named(slider("", 1, 20), "Brush size", "The size of the brush.")
        self.brush.setValue(2)
        self.brush.setMaximumWidth(100)
        self.open_mask = ActionButton(commands.open_gaps)
        self.transparent = button(
            "Use its transparency",
            "Take transparent pixels as missing.",
            lambda: picture.open_mask(ALPHA),
        )
        self.hidden = spin_box(
            "Hide at random", 0, 99, "Hide this share of the pixels, as an experiment."
        )
        self.hidden.setSuffix(" %")
        self.grow = button(
            "Grow the mask", "Widen what is missing by one pixel.", picture.grow_mask
        )
        self.invert = button(
            "Invert the mask", "Exchange what is missing with the rest.", picture.invert_mask
        )
        self.clear = button(
            "Clear the mask", "Leave no pixel missing.", lambda: picture.open_mask(None)
        )
        folded = fields(self.hidden, self.transparent, self.grow, self.invert, self.clear)
        more = Fold("More", "Other ways to say what is missing.", folded)
        self.setLayout(row(self.paint, "Brush", self.brush, self.open_mask, None, more))
        self.hidden.valueChanged.connect(
            lambda percent: picture.hide_at_random(percent, state.solving.choices.solve.seed)
        )
        state.solving.about_to_start.connect(self.hidden.interpretText)


class NoiseBar(QWidget):
    def __init__(self, state: AppState) -> None:
        super().__init__()
        self.level = spin_box(
            "Noise level", 0, 255, "Its standard deviation in 0..255; 0 estimates it."
        )
        self.level.setSpecialValueText("Estimate it")
        self.damage = Choice(
            "Damage",
            _DAMAGES,
            "Spoil a sound picture, so that the result can be scored against it.",
        )
        self.setLayout(row("Noise level", self.level, "For an experiment, add", self.damage, None))
        self.level.valueChanged.connect(lambda level: state.picture.set_noise(level or None))
        self.damage.activated.connect(
            lambda: state.picture.set_damage(self.damage.currentData() or None)
        )
        state.solving.about_to_start.connect(self.level.interpretText)
