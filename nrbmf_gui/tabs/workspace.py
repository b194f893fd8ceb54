"""The tabs, and which one comes forward when something happens."""

from functools import cached_property
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QProxyStyle, QStyle, QTabWidget

from engine.datasets import FACES
from nrbmf_gui.commands.actions import Commands
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.tabs.basis.tab import BasisTab
from nrbmf_gui.tabs.clusters import MapView
from nrbmf_gui.tabs.compare.tab import CompareTab
from nrbmf_gui.tabs.convergence.tab import ConvergenceTab
from nrbmf_gui.tabs.dataset.tab import DatasetTab
from nrbmf_gui.tabs.encodings.builder import FaceBuilder
from nrbmf_gui.tabs.encodings.coefficients import CoefficientsView
from nrbmf_gui.tabs.picture.tab import PictureTab
from nrbmf_gui.tabs.recognition.tab import RecognitionTab
from nrbmf_gui.tabs.restore import RestoreTab
from nrbmf_gui.tabs.tab import Tab
from nrbmf_gui.widgets.controls import ActionButton

_TAB_PADDING = 14  # pixels


class EncodingsTab(QTabWidget):
    """The coefficients themselves, or an image as they build it."""

    purpose = "The coefficients H, and how they build each image."
    section = CoefficientsView.section

    def __init__(self, state: AppState) -> None:
        super().__init__(documentMode=True)
        self.setAccessibleName("Encodings views")
        self.coefficients, self.builder = CoefficientsView(state), FaceBuilder(state)
        self.addTab(self.coefficients, "Coefficients")
        self.addTab(self.builder, "")


class _NarrowTabs(QProxyStyle):
    """With less padding, so that all are in sight on a small screen."""

    def pixelMetric(self, metric: QStyle.PixelMetric, *details: Any) -> int:
        is_padding = metric == QStyle.PixelMetric.PM_TabBarTabHSpace
        return _TAB_PADDING if is_padding else super().pixelMetric(metric, *details)


class Workspace(QTabWidget):
    arranged = Signal()  # other tabs are on offer, or they have other titles

    def __init__(self, state: AppState, commands: Commands) -> None:
        super().__init__()
        self._state, self._commands = state, commands
        self._arranged: dict[Tab | EncodingsTab, str] = {}
        self._style = _NarrowTabs("Fusion")
        self._style.setParent(self)
        self.tabBar().setStyle(self._style)
        self.setAccessibleName("Views")
        self.dataset = DatasetTab(state, commands)
        self.convergence = ConvergenceTab(state)
        self.basis = BasisTab(state)
        self.encodings = EncodingsTab(state)
        self.clusters = MapView(state, commands)
        self.recognition = RecognitionTab(state, commands)
        self.restore = RestoreTab(state, commands)
        self.compare = CompareTab(state, commands)
        self.export = ActionButton(commands.export_figure)
        self.setCornerWidget(self.export)
        self._arrange()
        commands.figure_wanted.connect(lambda: commands.files.export_figure(self.currentWidget()))
        state.changed.connect(self._arrange)
        state.opened.connect(lambda: self.setCurrentIndex(0))
        state.clusters_wanted.connect(lambda: self.setCurrentWidget(self.clusters))
        state.image_wanted.connect(self._show_image)
        state.restoration.opened.connect(lambda: self.setCurrentWidget(self.restore))
        state.solving.started.connect(self._show_solve)
        state.comparing.started.connect(lambda: self.setCurrentWidget(self.compare))
        state.comparing.cell_opened.connect(self._show_cell)
        state.recognition.probes_requested.connect(lambda: self.setCurrentWidget(self.recognition))

    @cached_property
    def picture(self) -> PictureTab:
        """Made on first use, as plots slow the start."""
        return PictureTab(self._state, self._commands)

    @property
    def section(self) -> str:
        """Of the manual, on the tab in front."""
        if self._state.shown is None:
            return "tutorial.md"
        return next(page.section for page in self._arranged if page is self.currentWidget())

    def _pages(self) -> dict[Tab | EncodingsTab, str]:
        """What is shown decides which tabs there are."""
        collection = self._state.shown_collection
        if self._state.shown is not collection:
            if (run := self._state.runs.selected) and not run.has_layers:
                return {self.picture: "Picture", self.compare: "Compare"}
            self.basis.purpose = "Each layer is a column of W times a row of H. Click one."
            return {
                self.picture: "Picture",
                self.convergence: "Convergence",
                self.basis: "Layers",
                self.compare: "Compare",
            }
        is_of_faces = collection is None or collection.content == FACES
        self.basis.purpose = BasisTab.purpose
        self.encodings.setTabText(1, "Build a face" if is_of_faces else "Build an image")
        return {
            self.dataset: "Dataset",
            self.convergence: "Convergence",
            self.basis: "Basis",
            self.encodings: "Encodings",
            self.clusters: "Clusters",
            self.recognition: "Recognition",
            self.restore: "Restore",
            self.compare: "Compare",
        }

    def _arrange(self) -> None:
        pages, current = self._pages(), self.currentWidget()
        if pages == self._arranged:
            return
        self._arranged = pages
        # So that no other tab comes forward, and draws, as this one goes.
        if current not in pages and self.count():
            self.setCurrentWidget(self.convergence if self.convergence in pages else self.compare)
        for place in reversed(range(self.count())):
            if self.widget(place) not in pages:
                self.removeTab(place)
        for place, (page, title) in enumerate(pages.items()):
            if self.indexOf(page) < 0:
                self.insertTab(place, page, "")
            self.setTabText(place, title)
            self.setTabToolTip(place, page.purpose)
        if current not in pages:
            self.setCurrentIndex(0)
        self.arranged.emit()

    def _show_image(self, name: str) -> None:
        self.setCurrentWidget(self.dataset)
        self.dataset.show_image(name)

    def _show_cell(self) -> None:
        self.setCurrentWidget(self.basis if self.dataset in self._arranged else self.picture)

    def _show_solve(self) -> None:
        """Someone who changes the rank while looking at results wants the new ones right there."""
        if self.currentWidget() in (self.dataset, self.compare):
            self.setCurrentIndex(max(0, self.indexOf(self.convergence)))
