"""The Basis tab: every component in its true colours, or in the paper's four channels."""

from collections.abc import Iterator
from functools import cached_property, partial
from itertools import chain

import numpy as np
from PySide6.QtWidgets import QCheckBox

from engine.common import Array
from engine.experiments import OTHER_SEEDS
from engine.figures import Tile
from nrbmf_gui import tooltips
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.state.run import Run
from nrbmf_gui.tabs.basis.detail import ComponentDetail, ComponentInspector, facts_of, name_of
from nrbmf_gui.tabs.basis.sheets import Sheet, Sheets
from nrbmf_gui.tabs.tab import Tab
from nrbmf_gui.widgets.colours import GREEN, GREY, VERMILION
from nrbmf_gui.widgets.controls import (
    Choice,
    Label,
    button,
    column,
    fields,
    named,
    panel,
    row,
    slider,
    splitter,
)
from nrbmf_gui.widgets.fold import Fold

_VIEWS = (
    ("colour", "Colour", "What each component adds to an image."),
    ("channels", "Four channels", "The parts of W, as the paper shows them."),
)
_ORDERS = (
    ("energy", "By energy", "Those that carry most of WH come first."),
    ("position", "By position", "From the top down."),
    ("people", "By telling classes apart", "Those that vary most between classes come first."),
    ("stability", "By stability", "Those that other seeds find too come first, once checked."),
    ("number", "By number"),
)
_BESIDE = "Each component stands in the place of its partner, and is marked with their cosine."
# Cosines between components. Round figures.
_STABLE = 0.9  # from which two count as the same
_SHAKY = 0.7  # below which their likeness is largely chance


class BasisTab(Tab):
    purpose = "The columns of W. Click one to study it."
    section = "window.md#basis"

    def __init__(self, state: AppState) -> None:
        super().__init__(state)
        self.order: Array = np.arange(0)  # the component that each tile shows
        self._chosen: tuple[object, int] = None, 0  # of which digest, and which component
        self._pair: tuple[object, object] = None, None  # the digests that are being matched
        self._match: tuple[Array, Array] | None = None  # their partners and cosines, once known
        self._is_enlarged = False
        self._owners: list[int] = []  # the number of each sheet's run
        self._enlarged_run = 0  # likewise
        self.view = Choice("Basis view", _VIEWS, "In colour, or as the four parts of W.")
        self.sorting = Choice("Order", _ORDERS, "Which components come first.")
        if not state.preferences.get("control basis Sort by energy", True):  # from release 1.0.0
            self.sorting.show_value("number")
        self.beside = Choice("Run beside it", (), "Another run, with its components matched.")
        self.beside.allow_narrow()
        self.beside.setMinimumContentsLength(16)
        self.on_face = named(
            QCheckBox("Over the mean image"),
            "Over the mean image",
            "Draw it faintly under each component.",
        )
        self.on_face.setChecked(True)
        self.zoom = slider("Zoom", 10, 50, "The size of the tiles.")
        self.check = button("Check stability", tooltips.STABILITY, state.analysis.measure_stability)
        for control in (self.view, self.sorting):
            control.setObjectName(f"basis {control.accessibleName()}")
        self.on_face.setObjectName("basis On a face")  # the name under which it is remembered
        if state.preferences.get("control basis Order", "") == "By telling people apart":
            state.preferences.set("control basis Order", "By telling classes apart")
        self.summary = Label(wrap=True, quiet=True)
        self.sheets, self.detail = Sheets(), ComponentDetail()

        body = splitter("components", False, (self.sheets, 7), (self.detail, 3))
        folded = fields(self.sorting, self.zoom, self.on_face, self.check)
        more = Fold("More", "The order and size of the tiles, and their stability.", folded)
        options = row("Show", self.view, "Beside", self.beside, None, more)
        self._overview = panel(options, (body, 1), self.summary)
        self._pages = column(self._overview)
        self.set_content(self._pages)
        for signal in (self.view.currentIndexChanged, self.sorting.currentIndexChanged):
            signal.connect(self.refresh)
        for signal in (self.beside.activated, self.on_face.toggled):
            signal.connect(self.refresh)
        for signal in (state.jobs.ticked, state.jobs.changed):
            signal.connect(self.refresh)
        self.zoom.valueChanged.connect(lambda tenths: self.sheets.set_zoom(tenths / 10))
        self.detail.owner_clicked.connect(lambda k: self._pick(self.order.tolist().index(k)))
        self.sheets.picked.connect(self._pick)
        self.sheets.opened.connect(self._open_sheet)

    @cached_property
    def inspector(self) -> ComponentInspector:
        """Made on first use, as plots slow the start."""
        inspector = ComponentInspector()
        self._pages.addWidget(inspector)
        inspector.stepped.connect(lambda step: self._pick((self._row + step) % len(self.order)))
        inspector.closed.connect(lambda: self._enlarge(False))
        return inspector

    def has_run(self) -> bool:
        return self.state.runs.finished is not None

    def missing(self) -> str:
        run = self.state.runs.selected
        return "" if run and run.preview is not None else super().missing()

    def draw(self) -> None:
        run, finished = self.state.runs.selected, self.state.runs.finished
        assert run is not None
        assert run.preview is not None
        is_free = not self.state.jobs.is_running("stability")
        self.check.setEnabled(bool(finished) and run.agreements is None and is_free)
        other = self._matched_run(finished)
        choices = self.view.currentIndex(), self.sorting.currentIndex(), self.on_face.isChecked()
        if not self.is_new(run.preview, run.agreements, self._match, *choices):
            return
        in_colour = self.view.currentData() == "colour"
        self.detail.setVisible(finished is not None and in_colour and other is None)
        self.summary.setText(_summary(run) if other is None else _BESIDE)
        if finished is None:
            self._draw_forming(run.preview)
        else:
            self._draw_finished(run, other)

    def _draw_forming(self, pictures: Array) -> None:
        def tile(k: int) -> Tile:
            return Tile(pictures[k], number=str(k + 1))

        self._enlarge(False)
        self.order = np.arange(len(pictures))
        self.sheets.display([Sheet("", "", tile, lambda k: f"Basis image {k + 1}")], len(pictures))

    def _draw_finished(self, run: Run, other: Run | None) -> None:
        parts, by = run.components, self.sorting.currentData()
        if by == "stability" and run.agreements is not None:
            self.order = np.argsort(-run.agreements, kind="stable")
        else:
            self.order = parts.order("energy" if by == "stability" else by)
        if other is None or self._match is None:
            by_run = {run: [*self._sheets_of(run, "", self.order, run.agreements)]}
        else:
            partners, cosines = self._match
            by_run = {
                run: [*self._sheets_of(run, run.title, self.order, None)],
                other: [*self._sheets_of(other, other.title, partners[self.order], cosines)],
            }
        self._owners = [owner.number for owner, sheets in by_run.items() for _ in sheets]
        self.sheets.display([*chain(*by_run.values())], len(self.order))
        self._pick(self._row if self._chosen[0] is run.digest else 0)

    def _sheets_of(
        self, run: Run, title: str, shown: Array, cosines: Array | None
    ) -> Iterator[Sheet]:
        """``shown`` is each tile's component, or -1; ``cosines`` go by the selected run's."""
        order, planes = self.order, {"": self._pictures(run)}
        if self.view.currentData() == "channels":
            names = run.solution.factorization.basis.algebra.basis_channels
            planes = dict(zip(names, run.components.channels, strict=True))
        descriptions = [
            f"{name_of(run, k)}: {facts_of(run, k)}" if k >= 0 else "No partner" for k in shown
        ]

        def tile(pictures: Array, place: int) -> Tile:
            if (k := shown[place]) < 0:
                return Tile(np.zeros_like(pictures[0]), faded=True)
            if cosines is None:
                return Tile(pictures[k], number=str(k + 1))
            cosine = cosines[order[place]]
            colour = GREEN if cosine >= _STABLE else GREY if cosine >= _SHAKY else VERMILION
            return Tile(pictures[k], "", f"{cosine:.2f}", colour, number=str(k + 1))

        for name, pictures in planes.items():
            yield Sheet(title, name, partial(tile, pictures), descriptions.__getitem__)

    def _matched_run(self, run: Run | None) -> Run | None:
        """The run that is chosen to stand beside this one, once their components are matched."""
        others = {
            str(other.number): other
            for other in self.state.runs.all
            if run
            and other is not run
            and other.digest
            and other.has_layers
            and other.data.basis_size == run.data.basis_size
        }
        wanted = self.beside.currentData()
        if [self.beside.itemData(place) for place in range(self.beside.count())] != ["", *others]:
            entries = [(key, f"Run {other.title}") for key, other in others.items()]
            self.beside.offer([("", "No other run"), *entries])
            self.beside.show_value(wanted if wanted in others else "")
        self.beside.setEnabled(bool(others))
        other = others.get(wanted)
        pair = run and run.digest, other and other.digest
        if pair != self._pair:
            self._pair, self._match = pair, None
            if run and run.model and other and other.model:
                self.state.analysis.match(run.model, other.model, partial(self._keep_match, pair))
        return other if self._match else None

    def _keep_match(self, pair: object, match: tuple[Array, Array]) -> None:
        if pair == self._pair:
            self._match = match

    def _pictures(self, run: Run) -> Array:
        parts = run.components
        return parts.on_ground if self.on_face.isChecked() else parts.colours

    @property
    def _row(self) -> int:
        """Of the chosen component's tile."""
        return self.order.tolist().index(self._chosen[1])

    def _pick(self, row: int) -> None:
        if run := self.state.runs.finished:
            k, pictures = int(self.order[row]), self._pictures(run)
            self._chosen = run.digest, k
            self.sheets.pick(row)
            self.detail.show_component(run, k, pictures)
            if self._is_enlarged:
                self._inspect(run, k)

    def _inspect(self, run: Run, k: int) -> None:
        """Component k, or its partner if it was the other run's sheet that was opened."""
        other = self._matched_run(run)
        if other and self._match and other.number == self._enlarged_run and self._match[0][k] >= 0:
            run, k = other, int(self._match[0][k])
        self.inspector.show_component(run, k, self._pictures(run)[k], is_named=other is not None)

    def _open_sheet(self, place: int) -> None:
        self._enlarged_run = self._owners[place] if place < len(self._owners) else 0
        self._enlarge(True)

    def _enlarge(self, is_enlarged: bool) -> None:
        if is_enlarged == self._is_enlarged or (is_enlarged and not self.state.runs.finished):
            return
        self._is_enlarged = is_enlarged
        self._overview.setVisible(not is_enlarged)
        self.inspector.setVisible(is_enlarged)
        (self.inspector if is_enlarged else self.sheets.grids[0]).setFocus()
        if is_enlarged:
            self._pick(self._row)


def _summary(run: Run) -> str:
    if run.live is not None or run.digest is None or run.model is None:
        is_zero = run.preview is not None and not run.preview.any()
        return tooltips.ZERO_BASIS if is_zero else "The basis as it forms."
    facts = [*run.digest.warnings] or [f"{run.digest.basis_sparsity:.1f} % of W is zero."]
    facts.append(f"A double click or Return enlarges a {run.data.component_noun}.")
    if run.model.factorization.W.min() < 0:
        facts.append("In a channel, blue is negative and red positive.")
    if (agreements := run.agreements) is not None:
        facts.append(
            f"{np.sum(agreements >= _STABLE)} of {len(agreements)} components come again from "
            f"{OTHER_SEEDS} other seeds (cosine {_STABLE} or more), and "
            f"{np.sum(agreements < _SHAKY)} are largely chance (under {_SHAKY})."
        )
    return " ".join(facts)
