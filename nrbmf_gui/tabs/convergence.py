"""The Convergence tab: RES as it falls, the floor under it, and the basis taking shape."""

import numpy as np
from PySide6.QtWidgets import QCheckBox

from nrbmf_gui import glossary
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.state.run import Run
from nrbmf_gui.tabs.tab import Tab
from nrbmf_gui.widgets.colours import GREY, series_colour
from nrbmf_gui.widgets.controls import Choice, Label, column, named, panel, row, splitter, tooltip
from nrbmf_gui.widgets.face_grid import FaceGrid
from nrbmf_gui.widgets.plot import Curve, Plot
from nrbmf_gui.widgets.tiles import Tile

_MOST_OVERLAID = 6
_PREVIEWED = 24


class ConvergenceTab(Tab):
    def __init__(self, state: AppState) -> None:
        super().__init__(state)
        self._drawn_length = 0
        self._previewed: object = None
        self.against = Choice("Horizontal axis", [("Iteration",) * 2, ("Time (s)", "Time")])
        self.log = named(QCheckBox("Log scale"), "Log scale")
        self.overlay = named(
            QCheckBox("Other runs"), "Other runs", "Overlay the runs on the same data and form."
        )
        self.overlay.setChecked(True)
        for control in (self.against, self.log, self.overlay):
            control.setObjectName(f"convergence {control.accessibleName()}")
        self.plot = named(
            Plot("RES", "Iteration", "RES"), "RES", f"{glossary.RES}\n{glossary.FLOOR}"
        )
        self.outcome = Label(wrap=True, bold=True)
        self.facts = Label(wrap=True)
        self.facts.setToolTip(tooltip(f"{glossary.SEC}\n{glossary.KKT}"))
        self.preview = FaceGrid("Basis preview", least_width=24, caption_lines=0)
        self.floor_plot = Plot("Floor against rank", "Rank l (click to choose)", "RES")
        self.floor_plot.label_axes("Rank l (click to choose)", "RES", whole_x=True)
        self.floor_plot.setToolTip(tooltip(glossary.FLOOR))

        options = row("RES against", self.against, self.log, self.overlay, None)
        main = column(options, self.plot, self.outcome, self.facts)
        main.setStretchFactor(self.plot, 1)
        preview = panel(Label("The first basis images"), self.preview)
        side = splitter("convergence side", True, (preview, 1), (self.floor_plot, 1))
        self.set_content(column(splitter("convergence", False, (panel(main), 2), (side, 1))))
        self.against.currentIndexChanged.connect(self._rescale)
        self.log.toggled.connect(self._rescale)
        self.overlay.toggled.connect(self._rescale)
        self.floor_plot.clicked.connect(self._choose_rank)
        state.jobs.ticked.connect(self._follow_live)

    def missing(self) -> str:
        return "" if self.state.shown else super().missing()

    def draw(self) -> None:
        run = self.state.runs.selected
        if self.is_new(run):
            self.plot.plotItem.enableAutoRange()
        self._draw_live(run)
        self._draw_floors()
        self.outcome.setText(self._outcome(run))
        self.facts.setText(_facts(run) if run else "")

    def _follow_live(self) -> None:
        run = self.state.runs.selected
        if self.isVisible() and run and run.live and len(run.live.history) != self._drawn_length:
            self._draw_live(run)

    def _rescale(self) -> None:
        self.plot.plotItem.setLogMode(y=self.log.isChecked())
        self.plot.plotItem.enableAutoRange()
        self.refresh()

    def _choose_rank(self, rank: float) -> None:
        self.state.solving.choose(rank=max(1, round(rank)))

    def _comparable(self) -> list[Run]:
        """RES means the same only on the same X."""
        faces, representation = self.state.shown, self.state.representation
        return [
            r for r in self.state.runs.all if (r.faces, r.representation) == (faces, representation)
        ]

    def _draw_live(self, run: Run | None) -> None:
        others = [other for other in self._comparable() if other is not run]
        others = others[-_MOST_OVERLAID:] if self.overlay.isChecked() else []
        curves = [self._curve(other, 1) for other in others]
        if run is not None:
            curves.append(self._curve(run, 2))
            self._drawn_length = len(curves[-1].y)
            ends = [x for curve in curves for x in (*curve.x[:1], *curve.x[-1:])]
            if run.floor is not None and ends:
                title = f"Floor at l = {run.settings.rank}"
                curves.append(Curve(title, (min(ends), max(ends)), [run.floor] * 2, GREY, True))
        self.plot.label_axes(self.against.currentData(), "RES", self.against.currentIndex() == 0)
        self.plot.display(curves)
        self._draw_preview(run)

    def _curve(self, run: Run, width: int) -> Curve:
        seconds, res = run.history
        x = seconds if self.against.currentIndex() else np.arange(1, len(res) + 1)
        colour = series_colour(run.number - 1)
        return Curve(run.title, x, res, colour, markers=len(res) == 1, width=width)

    def _draw_preview(self, run: Run | None) -> None:
        source = run.preview if run else None
        if source is not self._previewed:
            self._previewed = source
            pictures = np.empty(0) if source is None else source[:_PREVIEWED]
            self.preview.display(
                len(pictures), lambda k: Tile(pictures[k]), lambda k: f"Basis image {k + 1}"
            )

    def _draw_floors(self) -> None:
        faces, rank = self.state.shown, self.state.solving.rank
        floors = faces.floors.get(self.state.representation) if faces else None
        curves = []
        if floors is not None:
            runs = [run for run in self._comparable() if run.model and not run.live]
            top = min(len(floors) - 1, 2 * max(50, rank, *(run.settings.rank for run in runs)))
            curves.append(Curve("Floor", np.arange(1, top + 1), floors[1 : top + 1], GREY, True))
            for run in runs:
                point = [run.settings.rank], run.history[1][-1:]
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
        line = f"Run {run.number}, RES {result.res[-1]:.2f}: {result.stop_reason.description}."
        if not run.settings.lowers_res:
            line += " With parts or Huber's loss, RES may rise while the solve's own measure falls."
        return " ".join([line, *(run.digest.warnings if run.digest else ())])


def _facts(run: Run) -> str:
    if run.live is not None or run.digest is None:
        return ""
    facts = [f"SEC {run.digest.sec:.1f} %", f"basis sparsity {run.digest.basis_sparsity:.1f} %"]
    facts += [f"floor {run.floor:.2f}"] if run.floor is not None else []
    facts += [f"KKT residual {run.kkt:.3g}"] if run.kkt is not None else []
    return " · ".join(facts)
