"""A notice that the selected run is not of the open dataset, with a way to either of them."""

from PySide6.QtWidgets import QPushButton

from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.widgets.banner import Banner
from nrbmf_gui.widgets.colours import BLUE


class OtherData(Banner):
    def __init__(self, state: AppState) -> None:
        adopt, back = QPushButton("Work on this data"), QPushButton("Back to the open data")
        super().__init__("Other data", BLUE, adopt, back)
        self.adopt, self._back, self._state = adopt, back, state
        adopt.clicked.connect(state.work_on_shown)
        back.clicked.connect(lambda: state.runs.select(None))

    def explain(self, consequence: str) -> None:
        """What follows for this tab, if the selected run is of other data."""
        run, opened = self._state.runs.selected, self._state.data.faces
        if run is None or run.faces is opened or not consequence:
            self.say()
        else:
            self.say(f"Run {run.number} is of {run.faces.title}, as it was then. {consequence}")
            self._back.setVisible(opened is not None)
