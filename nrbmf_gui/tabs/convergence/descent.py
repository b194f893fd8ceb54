"""The plot of RES, with its choices of axes and of runs to overlay."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QCheckBox, QWidget

from engine.common import Array
from engine.factorization import Trace
from engine.figures import Curve
from engine.models import export_traces
from nrbmf_gui import tooltips
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.state.run import Run
from nrbmf_gui.widgets.colours import GREY, SERIES, series_colour
from nrbmf_gui.widgets.controls import Choice, Label, button, column, fields, named, row
from nrbmf_gui.widgets.dialogs import ask_save_path
from nrbmf_gui.widgets.fold import Fold
from nrbmf_gui.widgets.plot import Plot

_MOST_OVERLAID = len(SERIES) - 1
_MOST_MARKED = 40  # iterations; with more, their points would merge into a thick line
_MOST_UNFRAMED = 8  # points, all of which are always in view
_FRAMED_PERCENT = 90  # of the points, whose range is shown with some headroom above it
_HEADROOM = 2
_OTHER_FORM = "Full and pure fit different matrices X. To see both forms, show RES / ‖X‖."
_RES = "RES"
_EXCESS = "RES above the floor"
_RELATIVE = "RES / ‖X‖"
_MEASURES = (
    (_RES, _RES, tooltips.RES),
    (
        _EXCESS,
        "Above floor",
        "RES less its floor on a log axis, which shows the slow end of a descent.",
    ),
    (_RELATIVE, _RELATIVE, "Each run over the norm of its own X, so that full and pure compare."),
)


class DescentView(QWidget):
    def __init__(self, state: AppState) -> None:
        super().__init__()
        self._state = state
        self.measure = Choice("Vertical axis", _MEASURES, "What is plotted.")
        self.against = Choice(
            "Horizontal axis",
            [("Iteration", "By iteration"), ("Time (s)", "By time")],
            "Iterations, or seconds of work.",
        )
        self.log = named(QCheckBox("Log scale"), "Log scale", "For the vertical axis.")
        self.overlay = named(
            QCheckBox("Other runs"), "Other runs", "Draw the other runs on these data too."
        )
        self.note = Label(wrap=True, quiet=True)
        self._is_zoomed = False
        self.overlay.setChecked(True)
        for control in (self.measure, self.against, self.log, self.overlay):
            control.setObjectName(f"convergence {control.accessibleName()}")
        self.export = button("Save as CSV…", "Every point of these curves.", self._export)
        terms = tooltips.RES, tooltips.FLOOR, tooltips.ESTIMATE, tooltips.OBJECTIVE
        self.plot = Plot("RES", "Iteration", "RES")
        self.plot.setAccessibleDescription("\n".join(terms))
        self.cursor_line = pg.InfiniteLine(pen=pg.mkPen(GREY))
        self.plot.plotItem.addItem(self.cursor_line, ignoreBounds=True)
        # An unseen line keeps 0 in the range, which matters for the one point of a direct method.
        self.plot.plotItem.addItem(pg.InfiniteLine(0, pen=pg.mkPen(None)))

        more = Fold(
            "More",
            "The axes, and the curves' numbers.",
            fields(self.against, self.log, self.export),
        )
        self.setLayout(
            column(row("Show", self.measure, self.overlay, None, more), self.plot, self.note)
        )
        self.plot.plotItem.vb.sigRangeChangedManually.connect(
            lambda: setattr(self, "_is_zoomed", True)
        )
        self.plot.plotItem.autoBtn.clicked.connect(lambda: setattr(self, "_is_zoomed", True))
        for choice in (self.measure, self.against):
            choice.currentIndexChanged.connect(self.rescale)
        for box in (self.log, self.overlay):
            box.toggled.connect(self.rescale)

    @property
    def runs(self) -> list[Run]:
        """Those to draw, with the selected one last. RES means the same only on the same X."""
        state, is_relative = self._state, self.measure.currentData() == _RELATIVE
        selected = state.runs.selected
        others = [
            run
            for run in state.runs.all
            if run is not selected and run.data is state.shown and self.overlay.isChecked()
            if run.has_layers and not run.settings.method.is_control  # or it has no descent
            if is_relative or run.representation == state.representation
        ]
        return others[-_MOST_OVERLAID:] + ([selected] if selected else [])

    def rescale(self) -> None:
        self._is_zoomed = False
        self.plot.plotItem.enableAutoRange()
        if self.isVisible():
            self.draw()

    def draw(self) -> None:
        measure, selected = self._measure(), self._state.runs.selected
        is_log = self.log.isChecked() or measure == _EXCESS
        if self.plot.plotItem.getAxis("left").logMode != is_log:
            self.plot.plotItem.setLogMode(y=is_log)
        self.log.setEnabled(measure != _EXCESS)
        self.export.setEnabled(bool(self.runs))
        curves = [curve for run in self.runs for curve in self._curves(run, run is selected)]
        if selected is not None:
            curves += self._floor(selected, curves)
        self.plot.label_axes(self.against.currentData(), measure, self.against.currentIndex() == 0)
        self.plot.display(curves)
        if not self._is_zoomed and not is_log:
            self._frame(curves)
        self.note.setText(_OTHER_FORM if self._hides_other_form() else "")
        self.note.setVisible(bool(self.note.text()))

    def _frame(self, curves: list[Curve]) -> None:
        """The first points can lie so high that a view of them all would flatten the descent."""
        drawn = [np.asarray(curve.y) for curve in curves if len(curve.x)]
        values = np.concatenate(drawn) if drawn else np.zeros(1)
        low, usual = values.min(), np.percentile(values, _FRAMED_PERCENT)
        top = max([low + _HEADROOM * (usual - low), *(each[-1] for each in drawn)])
        if len(values) > _MOST_UNFRAMED and low < top < values.max():
            self.plot.plotItem.setYRange(low, top, padding=0.05)
        else:
            self.plot.plotItem.vb.enableAutoRange(y=True)

    def _hides_other_form(self) -> bool:
        state = self._state
        is_absolute = self.overlay.isChecked() and self.measure.currentData() != _RELATIVE
        forms = {run.representation for run in state.runs.all if run.data is state.shown}
        return is_absolute and bool(forms - {state.representation})

    def mark(self, place: tuple[Trace, int] | None) -> None:
        """Show at which point of a trace the replay is, if it is under way."""
        self.cursor_line.setVisible(place is not None)
        if place is not None:
            trace, point = place
            self.cursor_line.setPos(float(self._x(trace)[point]))

    def _measure(self) -> str:
        """The chosen one, or RES while what that needs is not known."""
        state, wanted = self._state, self.measure.currentData()
        if wanted == _RELATIVE and state.shown:
            state.analysis.want_norms(state.shown)
            return wanted if state.shown.norms else _RES
        run = state.runs.selected
        return _RES if wanted == _EXCESS and run and run.floor is None else wanted

    def _x(self, trace: Trace) -> Array:
        return trace.seconds if self.against.currentIndex() else trace.iterations

    def _y(self, run: Run, res: Array) -> Array | None:
        """None for a run that has no floor to be above."""
        measure = self._measure()
        if measure == _EXCESS:
            return None if run.floor is None else res - run.floor
        return res / (run.data.norms[run.representation] or 1) if measure == _RELATIVE else res

    def _curves(self, run: Run, is_selected: bool) -> Iterator[Curve]:
        trace, colour = run.trace, series_colour(run.number - 1)
        x, y, exact = self._x(trace), self._y(run, trace.res), trace.is_exact
        if y is None:
            return
        is_marked = bool(exact.sum() <= _MOST_MARKED)
        repeats_a_colour = bool((run.number - 1) // len(SERIES) % 2)
        width = 2 if is_selected else 1
        yield Curve(
            run.title,
            x[exact],
            y[exact],
            colour,
            "dotted" if repeats_a_colour else "solid",
            is_marked,
            width,
        )
        if not exact.all():
            title = "Estimates within an iteration" if is_selected else ""
            yield Curve(title, x[~exact], y[~exact], colour, "points")
        if is_selected and trace.objective is not None and self._measure() != _EXCESS:
            yield Curve("Root of its objective", x, self._y(run, trace.objective), colour, "dashed")

    def _floor(self, run: Run, curves: list[Curve]) -> list[Curve]:
        """It is left out where it would leave more than half of the plot empty."""
        drawn = [curve for curve in curves if len(curve.x)]
        if run.floor is None or self._measure() == _EXCESS or not drawn:
            return []
        y, floor = np.concatenate([c.y for c in drawn]), self._y(run, np.full(2, run.floor))
        if floor is None or y.min() - floor[0] > np.ptp(y):
            return []
        ends = 0, max(curve.x[-1] for curve in drawn)
        return [Curve(f"Floor at l = {run.settings.rank}", ends, floor, GREY, "dashed")]

    def _export(self) -> None:
        traces = {run.title: run.trace for run in self.runs}
        if path := ask_save_path(self, "Export curves", "res.csv", {".csv": "CSV table"}):
            self._state.export(path, partial(export_traces, traces))


class OwnCurves(QWidget):
    """What a user's method reports beside its factors. It is hidden for a run with none."""

    def __init__(self) -> None:
        super().__init__()
        self.name = Choice(
            "Reported by the method",
            help_text="These figures are the method's own word. RES is measured by the program.",
        )
        self.plot = Plot("The method's own curve", "Iteration", "")
        self.setLayout(column(row("Reported by the method", self.name, None), self.plot))
        self.name.activated.connect(lambda: self.show_run(self._run))
        self.show_run(None)

    def show_run(self, run: Run | None) -> None:
        self._run, curves = run, run.curves if run else {}
        self.setVisible(bool(curves))
        if run is None or not curves:
            return
        if [*curves] != [self.name.itemData(place) for place in range(self.name.count())]:
            self.name.offer((name, name) for name in curves)
        name = self.name.currentData()
        iterations, values = np.array(curves[name][:]).reshape(-1, 2).T
        self.plot.label_axes("Iteration", name, whole_x=True)
        colour, is_marked = series_colour(run.number - 1), len(values) <= _MOST_MARKED
        self.plot.display([Curve("", iterations, values, colour, markers=is_marked)])
