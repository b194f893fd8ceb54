"""The Basis tab: every component in its true colours, or in the paper's four channels."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QCheckBox, QPushButton

from engine.common import Array
from engine.experiments import OTHER_SEEDS
from nrbmf_gui import glossary
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.state.run import Run
from nrbmf_gui.tabs.basis.detail import ComponentDetail, facts_of
from nrbmf_gui.tabs.tab import Tab
from nrbmf_gui.widgets.colours import GREEN, GREY, VERMILION
from nrbmf_gui.widgets.controls import Choice, Label, column, named, panel, row, slider, splitter
from nrbmf_gui.widgets.face_grid import FaceGrid
from nrbmf_gui.widgets.tiles import Tile

_VIEWS = (
    ("colour", "Colour", "What each component adds to a face."),
    ("channels", "Four channels", "The parts of W, as the paper shows them."),
)
_ORDERS = (
    ("energy", "By energy", "Those that carry most of WH come first."),
    ("position", "By position", "From the top of the face down."),
    ("people", "By telling people apart", "Those that vary most between people come first."),
    ("stability", "By stability", "Those that other seeds find too come first, once checked."),
    ("number", "By number"),
)
_STABLE, _SHAKY = 0.9, 0.7


class BasisTab(Tab):
    def __init__(self, state: AppState) -> None:
        super().__init__(state)
        self.order: Array = np.arange(0)  # the component that each tile shows
        self._chosen: tuple[object, int] = None, 0  # of which digest, and which component
        self.view, self.sorting = Choice("Basis view", _VIEWS), Choice("Order", _ORDERS)
        if not state.preferences.get("control basis Sort by energy", True):  # from release 1.0.0
            self.sorting.show_value("number")
        self.on_face = named(QCheckBox("On a face"), "On a face", "Over the faint mean face.")
        self.on_face.setChecked(True)
        self.zoom = slider("Zoom", 10, 50)
        self.zoom.setMaximumWidth(120)
        self.check = named(QPushButton("Check stability"), "Check stability", glossary.STABILITY)
        for control in (self.view, self.sorting, self.on_face):
            control.setObjectName(f"basis {control.accessibleName()}")
        self.summary = Label(wrap=True, quiet=True)
        self.colours = FaceGrid("Basis in colour", 26, caption_lines=0)
        self.titles = [Label(bold=True) for _ in range(4)]
        self.channels = [FaceGrid(f"Basis sheet {n + 1}", 20, caption_lines=0) for n in range(4)]
        self.grids = self.colours, *self.channels
        self.detail = ComponentDetail()

        sheets = [panel(*pair) for pair in zip(self.titles, self.channels, strict=True)]
        self._sheets = panel(row(*sheets[:2]), row(*sheets[2:]))
        body = splitter(
            "components", False, (panel(self.colours, self._sheets), 7), (self.detail, 3)
        )
        options = row(self.view, self.sorting, self.on_face, "Zoom", self.zoom, None, self.check)
        layout = column(options, body, self.summary)
        layout.setStretchFactor(body, 1)
        self.set_content(layout)
        for signal in (self.view.currentIndexChanged, self.sorting.currentIndexChanged):
            signal.connect(self.refresh)
        for signal in (self.on_face.toggled, state.jobs.ticked, state.jobs.changed):
            signal.connect(self.refresh)
        self.zoom.valueChanged.connect(self._zoom)
        self.check.clicked.connect(state.analysis.measure_stability)
        self.detail.owner_clicked.connect(lambda k: self._pick(self.order.tolist().index(k)))
        for grid in self.grids:
            grid.picked.connect(self._pick)
        for grid in self.channels:
            grid.verticalScrollBar().valueChanged.connect(self._scroll)

    def missing(self) -> str:
        run = self.state.runs.selected
        return "" if run and run.preview is not None else super().missing()

    def draw(self) -> None:
        run, finished = self.state.runs.selected, self.state.runs.finished
        assert run is not None
        assert run.preview is not None
        is_free = not self.state.jobs.is_running("stability")
        self.check.setEnabled(bool(finished) and run.agreements is None and is_free)
        choices = self.view.currentIndex(), self.sorting.currentIndex(), self.on_face.isChecked()
        if not self.is_new(run.preview, run.agreements, *choices):
            return
        in_colour = finished is None or self.view.currentData() == "colour"
        self.colours.setVisible(in_colour)
        self._sheets.setVisible(not in_colour)
        self.detail.setVisible(finished is not None)
        self.summary.setText(_summary(run))
        if finished is None:
            self.order = np.arange(len(run.preview))
            self._fill(self.colours, run.preview, [f"Basis image {k + 1}" for k in self.order])
        else:
            self._draw_finished(run)

    def _draw_finished(self, run: Run) -> None:
        assert run.model is not None
        assert run.digest is not None
        parts, by = run.digest.components, self.sorting.currentData()
        if by == "stability" and run.agreements is not None:
            self.order = np.argsort(-run.agreements, kind="stable")
        else:
            self.order = parts.order("energy" if by == "stability" else by)
        names = [f"Basis image {k + 1}: {facts_of(run, k)}" for k in self.order]
        self._fill(self.colours, self._pictures(run), names, run.agreements)
        titles = run.model.factorization.basis.algebra.basis_channels
        for place, grid in enumerate(self.channels):
            self.titles[place].setText(titles[place])
            grid.setAccessibleName(f"Basis {titles[place]}")
            self._fill(grid, parts.channels[place], names)
        digest, k = self._chosen
        self._pick(self.order.tolist().index(k) if digest is run.digest else 0)

    def _pictures(self, run: Run) -> Array:
        assert run.digest is not None
        parts = run.digest.components
        return parts.on_mean_face if self.on_face.isChecked() else parts.colours

    def _fill(
        self, grid: FaceGrid, pictures: Array, names: Sequence[str], agreements: Array | None = None
    ) -> None:
        def tile(row: int) -> Tile:
            if agreements is None:
                return Tile(pictures[order[row]])
            value = agreements[order[row]]
            colour = GREEN if value >= _STABLE else GREY if value >= _SHAKY else VERMILION
            return Tile(pictures[order[row]], "", f"{value:.2f}", colour)

        order = self.order
        grid.display(len(names), tile, names.__getitem__)

    def _zoom(self, tenths: int) -> None:
        for grid in self.grids:
            grid.set_zoom(tenths / 10)

    def _scroll(self, position: int) -> None:
        for grid in self.channels:
            grid.verticalScrollBar().setValue(position)

    def _pick(self, row: int) -> None:
        if run := self.state.runs.finished:
            self._chosen = run.digest, int(self.order[row])
            for grid in self.grids:
                with QSignalBlocker(grid):
                    grid.pick(row)
            self.detail.show_component(run, self._chosen[1], self._pictures(run))


def _summary(run: Run) -> str:
    if run.live is not None or run.digest is None or run.model is None:
        return "The basis as it forms."
    facts = [*run.digest.warnings] or [f"{run.digest.basis_sparsity:.1f} % of W is zero."]
    if run.model.factorization.W.min() < 0:
        facts.append("In a channel, blue is negative and red positive.")
    if (agreements := run.agreements) is not None:
        facts.append(
            f"{np.sum(agreements >= _STABLE)} of {len(agreements)} components come again from "
            f"{OTHER_SEEDS} other seeds (cosine {_STABLE} or more), and "
            f"{np.sum(agreements < _SHAKY)} are largely chance (under {_SHAKY})."
        )
    return " ".join(facts)
