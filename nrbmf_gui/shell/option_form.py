"""A control for each option: of a solve by its declaration, and of a user's method by its default.

Each control reports what the user sets by ``choose``, where None stands for no value of theirs.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtCore import QLocale, QSignalBlocker
from PySide6.QtWidgets import QCheckBox, QDoubleSpinBox, QFormLayout, QLineEdit, QSpinBox, QWidget

from engine.common import InputError, OneOf, Option, Whole, shown
from engine.factorization import SOLVE_OPTIONS, Method
from engine.runs import own_value, own_word
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.widgets.controls import Choice, Label, column, named, row, show_number, slider

LARGEST = 2**31 - 1  # that a spin box can hold
_NO_SPARSITY = 49  # the slider's end, which is off: faces give up to half zeros unasked

Choose = Callable[[Any], object]


class Switch(QCheckBox):
    def __init__(self, choose: Choose) -> None:
        super().__init__()
        self.clicked.connect(lambda: choose(self.isChecked()))

    def display(self, chosen: Any, in_effect: Any) -> None:
        self.setChecked(in_effect)


class Count(QSpinBox):
    def __init__(self, choose: Choose, least: int, state: AppState) -> None:
        super().__init__(minimum=least, maximum=LARGEST)
        self.setKeyboardTracking(False)
        self.valueChanged.connect(choose)
        state.solving.about_to_start.connect(self.interpretText)

    def display(self, chosen: Any, in_effect: Any) -> None:
        show_number(self, min(in_effect, LARGEST))


class Alternatives(Choice):
    def __init__(self, choose: Choose, declared: Option, choices: OneOf) -> None:
        phrase = declared.phrase or str
        super().__init__(declared.label, [(name, phrase(name)) for name in choices.choices])
        self.activated.connect(lambda: choose(self.currentData()))

    def display(self, chosen: Any, in_effect: Any) -> None:
        self.show_value(in_effect)


class Typed(QLineEdit):
    """While it is empty, it shows faintly the value that is in effect."""

    def __init__(
        self,
        choose: Choose,
        read: Callable[[str], Any],
        write: Callable[[Any], str],
        state: AppState,
    ) -> None:
        super().__init__()
        self._choose, self._read, self._write, self._state = choose, read, write, state
        self.editingFinished.connect(self._take_typing)
        state.solving.about_to_start.connect(self._take_typing)

    def display(self, chosen: Any, in_effect: Any) -> None:
        self.setPlaceholderText(self._write(in_effect))
        if not self.isModified():
            self.setText("" if chosen is None else self._write(chosen))

    def _take_typing(self) -> None:
        if not self.isModified():
            return
        self.setModified(False)
        try:
            self._choose(self._read(text) if (text := self.text().strip()) else None)
        except InputError as error:
            self._state.failed.emit(str(error))
            self._state.solving.vetoed = True
            self._state.solving.chosen.emit()  # so that it shows what holds


class Weight(QWidget):
    """A check box, and while that is on, a number."""

    def __init__(self, choose: Choose, declared: Option, state: AppState) -> None:
        super().__init__()
        self._choose = choose
        self.switch = named(QCheckBox(declared.label), declared.label, declared.help)
        self.number = QDoubleSpinBox(minimum=0.01, maximum=9999)
        self.number.setKeyboardTracking(False)
        named(self.number, f"{declared.label} weight", declared.help).setValue(declared.suggested)
        self.setLayout(row(self.switch, "Weight", self.number))
        self.switch.clicked.connect(self._report)
        self.number.valueChanged.connect(self._report)
        state.solving.about_to_start.connect(self.number.interpretText)

    def display(self, chosen: Any, in_effect: Any) -> None:
        self.switch.setChecked(bool(in_effect))
        self.number.setEnabled(bool(in_effect))
        if in_effect and in_effect != self.number.value():
            with QSignalBlocker(self.number):
                self.number.setValue(in_effect)

    def _report(self) -> None:
        self._choose(self.number.value() if self.switch.isChecked() else None)


class SparsitySlider(QWidget):
    def __init__(self, choose: Choose, declared: Option) -> None:
        super().__init__()
        self._declared = declared
        self.slider = named(slider("", _NO_SPARSITY, 99), declared.label, declared.help)
        self.slider.setPageStep(5)
        self.look = Label(quiet=True)
        ends = row(label := Label("Sparsity of W"), None, self.look)
        label.setBuddy(self.slider)
        self.setLayout(column(ends, self.slider))
        self.slider.valueChanged.connect(lambda at: choose(at if at > _NO_SPARSITY else None))

    def display(self, chosen: Any, in_effect: Any) -> None:
        show_number(self.slider, round(in_effect or _NO_SPARSITY))
        self.look.setText(
            "not enforced" if in_effect is None else self._declared.in_title(in_effect)
        )


Control = Switch | Count | Alternatives | Typed | Weight | SparsitySlider


def solve_control(name: str, state: AppState) -> Control:
    """The one that suits the option's declaration."""
    declared, solving = SOLVE_OPTIONS[name], state.solving

    def choose(value: Any) -> None:
        if value is None:
            solving.switch_off(name)
        else:
            solving.choose(**{name: value})

    def read(text: str) -> Any:
        try:
            return declared.read(text.replace(QLocale().decimalPoint(), "."))
        except ValueError:
            raise InputError(
                f"The {declared.label.lower()} must be a number, not {text}."
            ) from None

    if name == "sparsity":
        return SparsitySlider(choose, declared)
    if declared.suggested is not None:
        return Weight(choose, declared, state)
    control: Control
    if isinstance(declared.default, bool):
        control = Switch(choose)
    elif isinstance(declared.check, OneOf):
        control = Alternatives(choose, declared, declared.check)
    elif isinstance(declared.check, Whole) and declared.default is not None:
        control = Count(choose, declared.check.least, state)
    else:
        control = Typed(choose, read, shown, state)
    return named(control, declared.label, declared.help)


class OwnOptions(QWidget):
    """Those of the chosen method, if it is the user's own."""

    def __init__(self, state: AppState) -> None:
        super().__init__()
        self.controls: dict[str, Control] = {}
        self._state = state
        self._built_for: object = None
        self._form = QFormLayout(self)
        self._form.setContentsMargins(8, 0, 0, 0)

    @property
    def _method(self) -> Method:
        return self._state.solving.choices.solve.method

    def show_options(self) -> None:
        method = self._method
        if self._built_for != (method.spec, method.digest):
            self._built_for = method.spec, method.digest
            self._build(method)
        for name, control in self.controls.items():
            control.display(method.options[name], method.options[name])

    def _set(self, name: str, text_or_switch: str | bool | None) -> None:
        method = self._method
        value = method.defaults[name] if text_or_switch is None else text_or_switch
        if isinstance(text_or_switch, str):
            value = own_value(method, name, text_or_switch)
        self._state.methods.set_options(method, {name: value})

    def _build(self, method: Method) -> None:
        self.controls = {}
        while self._form.rowCount():
            self._form.removeRow(0)
        for name, default in method.defaults.items():
            choose = partial(self._set, name)
            is_switch = isinstance(default, bool)
            control = Switch(choose) if is_switch else Typed(choose, str, own_word, self._state)
            help_text = f"An option of {method.title}. Its default is {own_word(default)}."
            self.controls[name] = named(control, f"Option {name}", help_text)
            self._form.addRow(label := Label(name), control)
            label.setBuddy(control)
