"""The window: its parts put together, drops, and closing."""

from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QIcon
from PySide6.QtWidgets import QMainWindow, QMessageBox, QPushButton

from engine.common import counted, some
from engine.datasets import is_dataset
from engine.models import is_model_file
from nrbmf_gui.assets import ICON
from nrbmf_gui.commands.actions import Commands
from nrbmf_gui.shell.focus_ring import FocusRing
from nrbmf_gui.shell.layout_memory import recall_layout, remember_layout
from nrbmf_gui.shell.menus import build_menus
from nrbmf_gui.shell.rewording import Rewording
from nrbmf_gui.shell.side_bar import SideBar
from nrbmf_gui.shell.status_bar import StatusBar
from nrbmf_gui.shell.theme import Theme
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.tabs.workspace import Workspace
from nrbmf_gui.widgets.banner import Banner
from nrbmf_gui.widgets.colours import BLUE, VERMILION
from nrbmf_gui.widgets.controls import column, panel, row
from nrbmf_gui.widgets.dialogs import message_box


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
        self.status = StatusBar(state, self.commands)
        self.error = Banner("Error", VERMILION, QPushButton("Dismiss"))
        self.offer = Banner("Recovered runs", BLUE, QPushButton("Restore"), QPushButton("Clear"))
        self.edits = Banner("Edited methods", BLUE, QPushButton("Reload"))

        views = column(self.error, self.offer, self.edits, self.tabs)
        views.setStretchFactor(self.tabs, 1)
        views.setContentsMargins(0, 4, 4, 0)
        self.setCentralWidget(panel(row(self.side, views)))
        self.setStatusBar(self.status)
        build_menus(self, state, self.commands, self.tabs, self.theme)
        Rewording(self, state)
        self.focus_ring = FocusRing(self)
        self.setAcceptDrops(True)
        self.resize(1440, 900)
        recall_layout(self, state.preferences)

        state.failed.connect(self.error.say)
        self.error.buttons[0].clicked.connect(lambda: self.error.say())
        for signal in (state.data.opened, state.solving.started):
            signal.connect(self.error.clear_if_read)
        self.offer.buttons[0].clicked.connect(state.recovery.restore)
        self.offer.buttons[1].clicked.connect(self.commands.files.clear_recovered)
        state.recovery.changed.connect(self._offer_recovery)
        self.edits.buttons[0].clicked.connect(state.methods.reload_edited)
        state.methods.edits_changed.connect(self._offer_reload)
        state.changed.connect(self._show_title)
        self._offer_recovery()
        self._show_title()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        """Datasets and models open; any other file is recognised, or else restored."""
        paths = [url.toLocalFile() for url in event.mimeData().urls() if url.isLocalFile()]
        models = [path for path in paths if is_model_file(path)]
        datasets = [path for path in paths if is_dataset(path)]
        probes = [path for path in paths if path not in (*models, *datasets)]
        event.acceptProposedAction()
        if len(datasets) > 1:
            self.error.say(
                "Drop one dataset at a time; for a folder of each class, drop their parent."
            )
            return
        for path in models + datasets:
            self.state.open(path)
        run, is_restoring = self.state.runs.finished, self.tabs.currentWidget() is self.tabs.restore
        if probes and run and (is_restoring or not run.people):
            self.state.restoration.open_file(probes[0])
        elif probes and self.commands.open_probes.isEnabled():
            self.state.recognition.open_images(probes)
        elif probes:
            self.error.say(
                "Single images are recognised as probes or restored, which needs a finished run. "
                "To open a dataset, drop its folder."
            )

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.ended_cleanly is None and not self._may_close():
            event.ignore()
        else:
            self.shut_down(keep_unsaved=False)

    def shut_down(self, keep_unsaved: bool) -> None:
        """The one way out, however it ends. Kept runs are offered at the next start."""
        if self.ended_cleanly is None:
            remember_layout(self, self.state.preferences)
            self.ended_cleanly = self.state.shut_down(keep_unsaved)

    def _may_close(self) -> bool:
        runs, buttons = self.state.runs, QMessageBox.StandardButton
        solving = any(run.live for run in runs.all)
        if not runs.unsaved and not solving:
            return True
        losses = [f"{counted(len(runs.unsaved), 'unsaved run')}"] * bool(runs.unsaved)
        losses += ["the solve under way"] * solving
        question = message_box(self, "Quit", f"Quitting now would lose {' and '.join(losses)}.")
        question.setStandardButtons(buttons.Save | buttons.Discard | buttons.Cancel)
        question.setDefaultButton(buttons.Save)
        answer = question.exec()
        if answer == buttons.Save:
            self.state.solving.stop()
            self.state.jobs.start("solve", "", lambda _: None, lambda _: self._save_and_close())
        return answer == buttons.Discard

    def _save_and_close(self) -> None:
        def close_if_all_saved() -> None:
            if not self.state.runs.unsaved:
                self.close()

        for run, path in (self.commands.files.paths_for_unsaved() or {}).items():
            self.state.save(run, path, close_if_all_saved)
        close_if_all_saved()

    def _offer_recovery(self) -> None:
        found = len(self.state.recovery.found)
        message = f"NRBMF Studio ended with {counted(found, 'unsaved run')} open."
        self.offer.say(message if found else "")

    def _offer_reload(self) -> None:
        names = some([path.name for path in self.state.methods.edited])
        self.edits.say(names and f"{names} has changed. Until you reload, solves use the old code.")

    def _show_title(self) -> None:
        shown = self.state.shown
        name = f"{shown.title.replace('[*]', '[*][*]')} – " if shown else ""
        self.setWindowTitle(f"{name}NRBMF Studio[*]")
        self.setWindowModified(bool(self.state.runs.unsaved))
