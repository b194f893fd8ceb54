"""The tabs, and which one comes forward when something happens."""

from PySide6.QtWidgets import QTabWidget

from nrbmf_gui.commands.actions import Commands
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.tabs.basis.tab import BasisTab
from nrbmf_gui.tabs.compare.tab import CompareTab
from nrbmf_gui.tabs.convergence.tab import ConvergenceTab
from nrbmf_gui.tabs.dataset.tab import DatasetTab
from nrbmf_gui.tabs.encodings.tab import EncodingsTab
from nrbmf_gui.tabs.face_builder import FaceBuilder
from nrbmf_gui.tabs.recognition.tab import RecognitionTab
from nrbmf_gui.tabs.restore import RestoreTab


class Workspace(QTabWidget):
    def __init__(self, state: AppState, commands: Commands) -> None:
        super().__init__()
        self.setAccessibleName("Views")
        self.dataset = DatasetTab(state, commands)
        self.convergence = ConvergenceTab(state)
        self.basis = BasisTab(state)
        self.builder = FaceBuilder(state)
        self.encodings = EncodingsTab(state)
        self.recognition = RecognitionTab(state, commands)
        self.restore = RestoreTab(state, commands)
        self.compare = CompareTab(state, commands)
        self.addTab(self.dataset, "Dataset")
        self.addTab(self.convergence, "Convergence")
        self.addTab(self.basis, "Basis")
        self.addTab(self.builder, "Build a face")
        self.addTab(self.encodings, "Encodings")
        self.addTab(self.recognition, "Recognition")
        self.addTab(self.restore, "Restore")
        self.addTab(self.compare, "Compare")
        state.opened.connect(lambda: self.setCurrentWidget(self.dataset))
        state.restoration.opened.connect(lambda: self.setCurrentWidget(self.restore))
        state.solving.started.connect(self._show_solve)
        state.comparison.started.connect(lambda: self.setCurrentWidget(self.compare))
        state.comparison.cell_opened.connect(lambda: self.setCurrentWidget(self.basis))
        state.recognition.probes_requested.connect(lambda: self.setCurrentWidget(self.recognition))

    def _show_solve(self) -> None:
        """Someone who changes the rank while looking at results wants the new ones right there."""
        if self.currentWidget() in (self.dataset, self.compare):
            self.setCurrentWidget(self.convergence)
