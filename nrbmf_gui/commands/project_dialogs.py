"""The commands on the project and its contents that have something to ask first."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QLineEdit,
    QMessageBox,
    QPlainTextEdit,
    QWidget,
)

from engine.common import counted, one_line
from engine.projects import PROJECT_SUFFIX
from nrbmf_gui.commands.file_dialogs import FileDialogs
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.state.run import Run
from nrbmf_gui.widgets.controls import named
from nrbmf_gui.widgets.dialogs import confirm, file_stem, message_box


class ProjectDialogs:
    def __init__(self, window: QWidget, state: AppState, files: FileDialogs) -> None:
        self._window, self._state, self._files = window, state, files
        self._project = state.project

    def new(self) -> None:
        if self.may_leave():
            self._project.new()

    def ask_to_open(self) -> None:
        if path := self._files.ask_file("Open a project", f"Projects (*{PROJECT_SUFFIX})"):
            self.open(Path(path))

    def open(self, path: Path) -> None:
        if not self._project.failure or self.may_leave():
            self._project.open(path)

    def save(self) -> None:
        """Ctrl+S, out of habit."""
        if not self._project.is_named:
            self.save_as()
        elif self._project.failure:
            self._project.retry()
        else:
            self._state.noted.emit(f"{self._project.path.name} is saved as you go")

    def save_as(self) -> None:
        data = self._state.shown
        usual = file_stem(data.title) if data else "project"
        stem = self._project.path.stem if self._project.is_named else usual
        if path := self._files.ask_save("Save the project as", stem, {PROJECT_SUFFIX: "Project"}):
            self._project.save_as(path)

    def discard(self) -> None:
        runs = counted(len(self._state.runs.entries), "run")
        text = f"Delete this untitled project for good, with its edits and {runs}?"
        path = self._project.path
        if confirm(self._window, "Discard the project", text):
            self._project.discard(path)

    def may_leave(self) -> bool:
        """It asks only if the project cannot be saved."""
        buttons = QMessageBox.StandardButton
        while failure := self._project.put_away():
            text = f"{failure} Save the project elsewhere, or lose what has changed?"
            question = message_box(self._window, "The project is not saved", text)
            question.setStandardButtons(buttons.Save | buttons.Discard | buttons.Cancel)
            question.setDefaultButton(buttons.Save)
            answer = question.exec()
            if answer == buttons.Save:
                self.save_as()
            elif answer == buttons.Discard:
                self._project.give_up_changes()
            else:
                self._project.update()
                return False
        return True

    def relocate(self) -> None:
        if (data := self._state.shown) is None or data.recipe is None:
            return
        old, title = data.recipe.source, f"Where is {data.title} now?"
        is_file = bool(Path(old).suffix) and not Path(old).is_dir()
        new = (
            self._files.ask_file(title, "All files (*)")
            if is_file
            else self._files.ask_folder(title)
        )
        if new:
            self._state.relocate(data, str(Path(new).absolute()))

    def remove_data(self) -> None:
        if data := self._state.data.current:
            text = (
                f"Remove {data.title} from the project for good, with its edits, runs and "
                "comparisons? Its own files stay as they are."
            )
            if confirm(self._window, "Remove the data", text):
                self._state.remove_open_data()

    def delete_runs(self, numbers: Sequence[int]) -> None:
        runs = self._state.runs
        unread = counted(sum(number in runs.unread for number in numbers), "run")
        text = f"Delete {unread} for good? What has not been read cannot be brought back."
        if runs.unread.keys().isdisjoint(numbers) or confirm(self._window, "Delete runs", text):
            runs.delete(numbers)

    def describe_run(self) -> None:
        if run := self._state.runs.selected:
            RunDescription(self._window, self._state, run).open()


class RunDescription(QDialog):
    def __init__(self, parent: QWidget, state: AppState, run: Run) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"Run {run.number}")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.name = named(QLineEdit(run.name), "Name", "It stands in the table and in legends.")
        self.name.selectAll()
        self.note = named(QPlainTextEdit(tabChangesFocus=True), "Note", "Anything worth keeping.")
        self.note.setPlainText(run.note)
        kinds = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        form = QFormLayout(self)
        form.addRow("Name", self.name)
        form.addRow("Note", self.note)
        form.addRow(buttons)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.accepted.connect(
            lambda: state.runs.describe(
                run, one_line(self.name.text()).strip(), self.note.toPlainText().strip()
            )
        )
