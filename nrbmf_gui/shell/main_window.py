"""The window: its parts put together, drops, and closing."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path

from PySide6.QtCore import QMimeData
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QIcon, QImage, QResizeEvent
from PySide6.QtWidgets import QApplication, QMainWindow, QWidget

from engine.common import some
from engine.datasets import is_dataset
from engine.models import is_model_file
from engine.projects import is_project_file
from nrbmf_gui.assets import ICON
from nrbmf_gui.commands.actions import Commands
from nrbmf_gui.shell.focus_ring import FocusRing
from nrbmf_gui.shell.layout_memory import recall_layout, remember_layout
from nrbmf_gui.shell.manual import Manual
from nrbmf_gui.shell.menus import build_menus
from nrbmf_gui.shell.runs_panel import RunsPanel
from nrbmf_gui.shell.side_bar import SideBar
from nrbmf_gui.shell.status_bar import StatusBar
from nrbmf_gui.shell.theme import Theme
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.state.home import keep_picture
from nrbmf_gui.tabs.workspace import Workspace
from nrbmf_gui.widgets.colours import BLUE, VERMILION
from nrbmf_gui.widgets.controls import ActionButton, button, column, panel, row, splitter
from nrbmf_gui.widgets.dialogs import Banner
from nrbmf_gui.widgets.printing import png_bytes

_LOW = 640  # pixels
_HEADING_ROWS = 5  # the room that the table of runs needs above and below its rows


class MainWindow(QMainWindow):
    def __init__(self, state: AppState) -> None:
        super().__init__()
        self.setWindowIcon(QIcon(str(ICON)))
        self.state = state
        self.ended_cleanly: bool | None = None  # None until it has shut down
        self.theme = Theme(self, state.preferences)
        self.commands = Commands(self, state)
        self.side = SideBar(state, self.commands)
        self.tabs = Workspace(state, self.commands)
        self.runs = RunsPanel(state, self.commands)
        self.status = StatusBar(state, self.commands)
        self._dropped = ""  # the picture that the offer of another use is about
        self.error = Banner("Error", VERMILION, dismissal="Dismiss")
        retry = button("Try again", "Save the project where it is.", state.project.retry)
        self.not_saved = Banner("Not saved", VERMILION, ActionButton(self.commands.save_as), retry)
        reload = button("Reload", "Run the edited file again.", state.methods.reload_edited)
        self.edits = Banner("Edited methods", BLUE, reload)
        factorize = button(
            "Factorize it", "Open it as a picture.", lambda: state.open(self._dropped)
        )
        self.other_use = Banner("Other use", BLUE, factorize, dismissal="Dismiss")
        start = button("Start", "Begin this work. It can be cancelled.", self._start_proposed)
        self.proposal = Banner("Long work", BLUE, start, dismissal="Not now")
        self._proposed: Callable[[], object] = bool
        self._is_low, self._fitted = False, (0, 0)

        self._work = work = splitter("runs", True, (self.tabs, 5), (self.runs, 2))
        views = column(
            self.error, self.not_saved, self.edits, self.other_use, self.proposal, (work, 1)
        )
        views.setContentsMargins(0, 4, 4, 0)
        self.setCentralWidget(panel(row(self.side, views)))
        self.setStatusBar(self.status)
        build_menus(self, state, self.commands, self.tabs, self.theme, lambda: self.manual)
        self.focus_ring = FocusRing(self)
        self.setAcceptDrops(True)
        self.resize(1440, 900)
        recall_layout(self, state.preferences)

        state.failed.connect(self.error.say)
        for signal in (state.data.opened, state.solving.started):
            signal.connect(self.error.clear_if_read)
        state.jobs.proposed.connect(self._propose)
        for signal in (state.data.changed, state.solving.chosen, state.history.changed):
            signal.connect(lambda: self.proposal.say())  # it was for things as they stood
        state.methods.edits_changed.connect(self._offer_reload)
        for signal in (state.opened, state.solving.started):
            signal.connect(lambda: self.other_use.say())
        self.commands.pasted.connect(lambda: self._receive(QApplication.clipboard().mimeData()))
        for signal in (state.project.changed, state.changed):
            signal.connect(self._show_project)
        state.changed.connect(self._fit_runs)
        self._show_project()

    def export_figure(self, view: QWidget) -> None:
        """For the context menu of any picture or plot."""
        self.commands.files.export_figure(view)

    @cached_property
    def manual(self) -> Manual:
        return Manual(self)

    def _propose(self, question: str, start: Callable[[], object]) -> None:
        self._proposed = start
        self.proposal.say(question)
        self.proposal.buttons[0].setFocus()

    def _start_proposed(self) -> None:
        self.proposal.say()
        self._proposed()

    def _fit_runs(self) -> None:
        """They get room for their rows, up to a third, until the user drags the divider."""
        whole = self._work.height()
        rows = len(self.state.runs.all) + len(self.state.runs.unread) + _HEADING_ROWS
        wanted = min(rows * self.runs.table.verticalHeader().defaultSectionSize(), whole // 3)
        if not self._work.property("moved") and (wanted, whole) != self._fitted:
            self._fitted = wanted, whole
            self._work.setSizes([whole - wanted, wanted])

    def resizeEvent(self, event: QResizeEvent) -> None:
        """In a low window the tabs come first, and the runs are folded until they are asked for."""
        if self._is_low != (self.height() < _LOW):
            self._is_low = not self._is_low
            self.runs.unfolded.setChecked(not self._is_low)
        super().resizeEvent(event)
        self._fit_runs()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        data = event.mimeData()
        if data.hasImage() or any(url.isLocalFile() for url in data.urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        event.acceptProposedAction()
        self._receive(event.mimeData())

    def _receive(self, data: QMimeData | None) -> None:
        """What was dropped or pasted: files, or a picture that has none."""
        urls = data.urls() if data else []
        if paths := [url.toLocalFile() for url in urls if url.isLocalFile()]:
            self._open_files(paths)
        elif data and data.hasImage():
            image = QImage(data.imageData())
            self.state.jobs.start(
                "open",
                "Reading the picture",
                lambda _: keep_picture(png_bytes(image)),
                lambda path: self._open_files([str(path)]),
            )
        else:
            self.error.say("There is no picture or file to paste; copy one first.")

    def _open_files(self, paths: list[str]) -> None:
        """Datasets and models open. A picture goes to the selected run, or else opens too."""
        if projects := [path for path in paths if is_project_file(path)]:
            if len(paths) > 1:
                self.error.say("Drop a project by itself; one is open at a time.")
            else:
                self.commands.project.open(Path(projects[0]))
            return
        models = [path for path in paths if is_model_file(path)]
        datasets = [path for path in paths if is_dataset(path)]
        pictures = [path for path in paths if path not in (*models, *datasets)]
        if len(datasets) > 1:
            self.error.say(
                "Drop one dataset at a time; for a folder of each class, drop their parent."
            )
            return
        for path in models + datasets:
            self.state.open(path)
        run = self.state.runs.of_collection
        if pictures and run:
            self._give_to_run(pictures, has_labels=bool(run.people))
        elif len(paths) == len(pictures) == 1:
            self.state.open(pictures[0])
        elif pictures:
            self.error.say(
                "Drop one picture to factorize it, or a folder to open a dataset. "
                "Recognising several needs a finished run."
            )

    def _give_to_run(self, pictures: list[str], has_labels: bool) -> None:
        if self.tabs.currentWidget() is self.tabs.restore or not has_labels:
            self.state.restoration.open_file(pictures[0])
        elif self.commands.open_probes.isEnabled():
            self.state.recognition.open_images(pictures)
        else:
            self.error.say("The matcher is still being fitted; try again in a moment.")
        self._dropped = pictures[0]
        offer = (
            f"{Path(self._dropped).name} went to the selected run. It can be factorized instead."
        )
        self.other_use.say(offer if len(pictures) == 1 else "")

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.ended_cleanly is None and not self.commands.project.may_leave():
            event.ignore()
        else:
            self.shut_down()

    def shut_down(self) -> None:
        """The one way out, however it ends."""
        if self.ended_cleanly is None:
            remember_layout(self, self.state.preferences)
            self.ended_cleanly = self.state.shut_down()

    def _offer_reload(self) -> None:
        names = some([path.name for path in self.state.methods.edited])
        self.edits.say(names and f"{names} has changed. Until you reload, solves use the old code.")

    def _show_project(self) -> None:
        project, shown = self.state.project, self.state.shown
        names = [shown.title] if shown else []
        names.append(project.path.stem if project.is_named else "Untitled project")
        self.setWindowTitle(" – ".join(names).replace("[*]", "[*][*]") + "[*] – NRBMF Studio")
        self.setWindowModified(bool(project.failure))
        self.not_saved.say(project.failure and f"{project.failure} Your work stays in this window.")
