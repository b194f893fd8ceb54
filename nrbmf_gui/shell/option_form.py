"""A control for each option of a method of the user's own, built from the function's signature."""

from PySide6.QtWidgets import QCheckBox, QFormLayout, QLineEdit, QWidget

from engine.common import InputError
from engine.factorization import Method
from engine.models import own_value, own_word
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.widgets.controls import Label, named


class OptionForm(QWidget):
    def __init__(self, state: AppState) -> None:
        super().__init__()
        self.controls: dict[str, QCheckBox | QLineEdit] = {}
        self._state = state
        self._built_for: object = None
        self._form = QFormLayout(self)
        self._form.setContentsMargins(8, 0, 0, 0)
        state.solving.about_to_start.connect(self.read_typing)

    @property
    def _method(self) -> Method:
        return self._state.solving.choices.solve.method

    def show_options(self) -> None:
        method = self._method
        if self._built_for != (method.spec, method.digest):
            self._built_for = method.spec, method.digest
            self._build(method)
        for name, control in self.controls.items():
            if isinstance(control, QCheckBox):
                control.setChecked(method.options[name])
            elif not control.isModified():
                control.setText(own_word(method.options[name]))

    def read_typing(self) -> None:
        """An empty field stands for the option's default."""
        for name, control in self.controls.items():
            if isinstance(control, QLineEdit) and control.isModified():
                control.setModified(False)
                text, method = control.text().strip(), self._method
                try:
                    self._set(
                        name, own_value(method, name, text) if text else method.defaults[name]
                    )
                except InputError as error:
                    self._state.failed.emit(str(error))
                    self._state.solving.vetoed = True
                    self.show_options()

    def _set(self, name: str, value: object) -> None:
        self._state.methods.set_options(self._method, {name: value})

    def _build(self, method: Method) -> None:
        self.controls = {}
        while self._form.rowCount():
            self._form.removeRow(0)
        for name, default in method.defaults.items():
            control: QCheckBox | QLineEdit
            if isinstance(default, bool):
                control = QCheckBox()
                control.clicked.connect(lambda is_on, name=name: self._set(name, is_on))
            else:
                control = QLineEdit(placeholderText=own_word(default))
                control.editingFinished.connect(self.read_typing)
            help_text = f"An option of {method.title}. Its default is {own_word(default)}."
            self.controls[name] = named(control, f"Option {name}", help_text)
            self._form.addRow(Label(name), control)
