"""The Encodings tab: the coefficients themselves, or the map that they make of the images."""

from PySide6.QtWidgets import QTabWidget

from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.tabs.encodings.coefficients import CoefficientsView
from nrbmf_gui.tabs.encodings.map import MapView


class EncodingsTab(QTabWidget):
    def __init__(self, state: AppState) -> None:
        super().__init__(documentMode=True)
        self.setAccessibleName("Encodings views")
        self.coefficients, self.map = CoefficientsView(state), MapView(state)
        self.addTab(self.coefficients, "Coefficients")
        self.addTab(self.map, "Map and clusters")
