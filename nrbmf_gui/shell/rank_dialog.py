"""The advice on the rank: two plots, a suggestion and its reason. It blocks nothing."""

from PySide6.QtWidgets import QDialog, QPushButton, QWidget

from engine.common import counted
from engine.figures import Curve
from nrbmf_gui import tooltips
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.widgets.colours import GREY, series_colour
from nrbmf_gui.widgets.controls import Label, column, named, row
from nrbmf_gui.widgets.plot import Plot


class RankDialog(QDialog):
    def __init__(self, parent: QWidget, state: AppState) -> None:
        super().__init__(parent)
        self._state = state
        self.error = named(Plot("Unseen error", "", ""), "Unseen error", tooltips.UNSEEN_ERROR)
        self.stability = named(Plot("Stability", "", ""), "Stability", tooltips.STABILITY)
        self.reason = Label(wrap=True, bold=True)
        self.use = named(QPushButton(), "Use the suggestion", "Take this rank for the next solve.")
        self.dismiss = named(QPushButton(), "Close", "Leave the rank as it is.")
        for plot, title in ((self.error, "Error on unseen images"), (self.stability, "Stability")):
            plot.label_axes("Rank l (click to choose)", title, whole_x=True)
            plot.clicked.connect(lambda rank, _: state.solving.choose(rank=max(1, round(rank))))
        self.stability.plotItem.setYRange(0, 1)
        layout = column(
            (row(self.error, self.stability), 1), row(self.reason, self.use, self.dismiss)
        )
        layout.setContentsMargins(8, 8, 8, 8)
        self.setLayout(layout)
        self.setWindowTitle("Which rank?")
        self.resize(800, 400)
        self.use.clicked.connect(self._use)
        self.dismiss.clicked.connect(self.reject)
        self.finished.connect(lambda: state.advice.drop())
        state.advice.changed.connect(self._show_advice)
        state.jobs.ticked.connect(self._show_advice)

    def begin(self) -> None:
        self._state.advice.ask()

    def _use(self) -> None:
        if advice := self._state.advice.given:
            self._state.solving.choose(rank=advice.suggested.rank)
        self.accept()

    def _show_advice(self) -> None:
        advice = self._state.advice.given
        self.setVisible(advice is not None or self._state.advice.is_coming)
        if not self.isVisible():
            return
        so_far = advice or next(reversed(self._state.advice.so_far), None)
        tried = f" {counted(len(so_far.rungs), 'rank')} so far." if so_far else ""
        self.reason.setText(advice.reason if advice else f"Solving at a ladder of ranks…{tried}")
        self.use.setText(f"Use rank {advice.suggested.rank}" if advice else "Use")
        self.use.setEnabled(advice is not None)
        self.dismiss.setText("Close" if advice else "Cancel")
        for plot, place in ((self.error, 1), (self.stability, 2)):
            curves = []
            if so_far is not None:
                ranks = [rung.rank for rung in so_far.rungs]
                values = [rung[place] for rung in so_far.rungs]
                curves.append(Curve("", ranks, values, series_colour(place - 1), markers=True))
            if advice is not None:
                span = (0, 1) if plot is self.stability else (min(values), max(values))
                curves.append(Curve("", [advice.suggested.rank] * 2, span, GREY, "dashed"))
            plot.display(curves)
