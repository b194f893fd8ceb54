"""The Convergence tab: RES as it falls, the floor under it, and the basis taking shape."""

import time

import numpy as np
from PySide6.QtCore import QTimer

from engine.figures import Curve
from nrbmf_gui import tooltips
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.state.run import Run
from nrbmf_gui.tabs.convergence.descent import DescentView, OwnCurves
from nrbmf_gui.tabs.convergence.replay import ReplayView
from nrbmf_gui.tabs.tab import Tab
from nrbmf_gui.widgets.colours import GREY, series_colour
from nrbmf_gui.widgets.controls import Label, column, panel, splitter, tooltip
from nrbmf_gui.widgets.plot import Plot

# Most of a descent is over within a second, so at first it is drawn more often than jobs tick.
_EARLY_MS = 70
_EARLY_SECONDS = 1.0


class ConvergenceTab(Tab):
    purpose = "See how RES, the error ‖X − WH‖, falls."
    section = "window.md#convergence"

    def __init__(self, state: AppState) -> None:
        super().__init__(state)
        self._drawn_points = 0
        self._early_until = 0.0
        self._early = QTimer(self, interval=_EARLY_MS)
        self.descent, self.replay = DescentView(state), ReplayView()
        self.plot = self.descent.plot
        self.outcome = Label(wrap=True, bold=True)
        self.outcome.setToolTip(tooltip(self.plot.accessibleDescription()))
        self.facts = Label(wrap=True)
        self.facts.setToolTip(tooltip(f"{tooltips.SEC}\n{tooltips.FLOOR}\n{tooltips.KKT}"))
        self.floor_plot = Plot("Floor against rank", "Rank l", "RES")
        self.floor_plot.label_axes("Rank l", "RES", whole_x=True)
        self.floor_plot.set_title("The lowest possible RES")
        self.floor_plot.setToolTip(tooltip(f"{tooltips.FLOOR} Click to choose a rank."))

        self.own_curves = OwnCurves()

        main = panel((self.descent, 3), (self.own_curves, 2), self.outcome, self.facts)
        side = splitter("convergence side", True, (self.replay, 3), (self.floor_plot, 2))
        self.set_content(column(splitter("convergence", False, (main, 2), (side, 1))))
        self.floor_plot.clicked.connect(self._choose_rank)
        self.replay.moved.connect(self._mark_replay)
        for signal in (state.jobs.ticked, self._early.timeout):
            signal.connect(self._follow_live)
        state.solving.started.connect(self._follow_closely)

    def missing(self) -> str:
        return "" if self.state.shown else super().missing()

    def draw(self) -> None:
        run = self.state.runs.selected
        if self.is_new(run):
            self.descent.rescale()
        self.descent.draw()
        self.own_curves.show_run(run)
        self.replay.show_run(run)
        self._draw_floors()
        self.outcome.setText(self._outcome(run))
        self.facts.setText(_facts(run) if run else "")

    def _follow_closely(self) -> None:
        self._early_until = time.monotonic() + _EARLY_SECONDS
        self._early.start()

    def _follow_live(self) -> None:
        run = self.state.runs.selected
        if run is None or run.live is None or time.monotonic() > self._early_until:
            self._early.stop()
        if self.isVisible() and run and run.live and not run.live.halted:
            if len(run.live.points) != self._drawn_points:
                self._drawn_points = len(run.live.points)
                self.descent.draw()
                self.own_curves.show_run(run)
            self.replay.show_run(run)

    def _mark_replay(self) -> None:
        run, point = self.state.runs.selected, self.replay.point
        self.descent.mark(None if run is None or point is None else (run.trace, point))

    def _choose_rank(self, rank: float) -> None:
        self.state.solving.choose(rank=max(1, round(rank)))

    def _draw_floors(self) -> None:
        data, rank = self.state.shown, self.state.solving.rank
        floors = data.floors.get(self.state.representation) if data else None
        curves = []
        if floors is not None:
            runs = [run for run in self.state.runs.all if run.data is data and not run.live]
            runs = [run for run in runs if run.representation == self.state.representation]
            runs = [run for run in runs if run.has_layers and not run.settings.method.is_control]
            top = min(len(floors) - 1, 2 * max(50, rank, *(run.settings.rank for run in runs)))
            curves.append(
                Curve("Floor", np.arange(1, top + 1), floors[1 : top + 1], GREY, "dashed")
            )
            for run in runs:
                point = [run.settings.rank], run.trace.res[-1:]
                curves.append(Curve("", *point, series_colour(run.number - 1), markers=True))
            if rank <= top:
                curves.append(Curve("Next solve", [rank] * 2, floors[[1, top]], GREY, width=1))
        self.floor_plot.display(curves)

    def _outcome(self, run: Run | None) -> str:
        if run is None:
            return "Press Solve to watch RES fall. The floor on the right helps to choose the rank."
        if run.live is not None or run.model is None:
            return f"Run {run.number} is {'paused' if run.live and run.live.paused else 'solving'}."
        result = run.model.factorization
        line = f"RES {result.res[-1]:.2f}: {result.stop_reason.description}."
        if not run.settings.lowers_res:
            line += (
                " With a penalty or Huber's loss, the solve lowers its objective, and RES may rise."
            )
        if run.settings.sparsity is not None:
            line += " The objective rises too while the weight of the sparsity is being raised."
        return " ".join([line, *(run.digest.warnings if run.digest else ())])


def _facts(run: Run) -> str:
    if run.live is not None or run.digest is None:
        return ""
    facts = [f"SEC {run.digest.sec:.1f} %", f"basis sparsity {run.digest.basis_sparsity:.1f} %"]
    facts += [f"floor {run.floor:.2f}"] if run.floor is not None else []
    facts += [f"KKT residual {run.kkt:.3g}"] if run.kkt is not None else []
    return " · ".join(facts)
