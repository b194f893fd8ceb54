"""Choosing probes, their top five people, and why the best one won."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from PySide6.QtWidgets import QListView

from engine.common import Array
from engine.figures import Tile
from engine.recognition import Explanation
from nrbmf_gui import tooltips
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.state.recognition import Probe
from nrbmf_gui.tabs.recognition.answers import AnswerList, PhotographView, verdict_badge
from nrbmf_gui.tabs.tab import ImageLink, Tab
from nrbmf_gui.widgets.colours import BLUE, GREEN, VERMILION, tinted
from nrbmf_gui.widgets.controls import Choice, Label, column, panel, row, splitter, tooltip
from nrbmf_gui.widgets.face_grid import FaceGrid
from nrbmf_gui.widgets.picture import PictureSet

_COLUMNS = 5


@dataclass(frozen=True, eq=False)
class _Listing:
    """The rows of the grid: the outside probes, and then some of the test probes."""

    outside: list[Probe]
    tests: Sequence[Probe]
    shown: Array  # rising indices into ``tests``

    @property
    def count(self) -> int:
        return len(self.outside) + len(self.shown)

    def probe(self, row: int) -> Probe:
        first_test = len(self.outside)
        return self.outside[row] if row < first_test else self.tests[self.shown[row - first_test]]

    def row(self, probe: Probe) -> int | None:
        if probe.test_index is None:
            return self._outside_rows.get(probe)
        row = len(self.outside) + int(np.searchsorted(self.shown, probe.test_index))
        return row if row < self.count and self.probe(row) is probe else None

    def equals(self, other: "_Listing") -> bool:
        has_same_tests = self.tests is other.tests and np.array_equal(self.shown, other.shown)
        return has_same_tests and self.outside == other.outside

    @cached_property
    def _outside_rows(self) -> dict[Probe, int]:
        return {probe: row for row, probe in enumerate(self.outside)}


class ProbesView(Tab):
    def __init__(self, state: AppState) -> None:
        super().__init__(state)
        self._recognition = recognition = state.recognition
        self._listed = _Listing([], [], np.arange(0))
        self._listing = False
        self.subset = Choice(
            "Probes to list",
            [("all", "All probes"), ("misses", "Misses")],
            "A probe is an image to be named. Select several with Ctrl or Shift.",
        )
        self.grid = FaceGrid("Probes", least_width=60)
        self.grid.setSelectionMode(QListView.SelectionMode.ExtendedSelection)
        self.answers = AnswerList()
        self.why = PictureSet("Explanation", 2 * _COLUMNS, _COLUMNS)
        self.why.pictures[3].setToolTip(tooltip(tooltips.DISTRUSTED))
        self.note = Label(wrap=True, quiet=True)
        self.photograph = PhotographView(recognition)
        self.probe_link = ImageLink(state, "Probe in Dataset")
        self.match_link = ImageLink(state, "Match in Dataset")

        links = row(self.probe_link, self.match_link, None)
        listed = panel(row("Show", self.subset, None), self.grid, links)
        left = splitter("photograph", True, (listed, 2), (self.photograph, 3))
        why = panel(self.note, (self.why, 1))
        right = splitter("answers", True, (self.answers, 1), (why, 1))
        self.set_content(column(splitter("probes", False, (left, 4), (right, 5))))
        self.subset.activated.connect(self.refresh)
        self.grid.selection_changed.connect(self._select)
        self.share_choice(self.grid)
        self.grid.opened.connect(self._open_probe)
        self.answers.picked.connect(lambda row: recognition.explain(recognition.both_answers[row]))
        recognition.probes_changed.connect(self.refresh)
        recognition.judge_changed.connect(self.refresh)
        recognition.probes_requested.connect(self._bring)
        recognition.answered.connect(self._show_answers)
        recognition.explained.connect(self._show_explanation)

    def draw(self) -> None:
        recognition, run = self._recognition, self.state.runs.of_collection
        assert run is not None
        hits = run.hits(recognition.judges_by_encodings)
        only_misses = self.subset.currentData() == "misses"
        if not self.is_new(recognition.tests, recognition.outside, hits, only_misses):
            return

        def tile(row: int) -> Tile:
            probe = listed.probe(row)
            if probe.test_index is None:
                return Tile(probe.image, probe.name, "new", BLUE)
            badge = ("", "") if hits is None else verdict_badge(hits[probe.test_index])
            return Tile(probe.image, probe.truth, *badge)

        listed = _Listing(recognition.outside, recognition.tests, np.arange(len(recognition.tests)))
        if only_misses:
            missed = np.arange(0) if hits is None else np.flatnonzero(~hits)
            listed = _Listing([], recognition.tests, missed)
        self.grid.if_empty = "No probe was missed." if only_misses else "Open or drop images."
        scrolled = self.grid.verticalScrollBar().value() if listed.equals(self._listed) else 0
        self._listed, self._listing = listed, True
        self.grid.display(listed.count, tile, lambda row: listed.probe(row).name)
        self._listing = False
        chosen = [probe for probe in recognition.selected if listed.row(probe) is not None]
        self._select_listed(chosen or [listed.probe(row) for row in range(min(1, listed.count))])
        if scrolled:
            self.grid.doItemsLayout()
            self.grid.verticalScrollBar().setValue(scrolled)

    def name_at(self, row: int) -> str:
        return self._listed.probe(row).name

    def select_image(self, name: str) -> None:
        collection = self.state.shown_collection
        if collection and name in collection.names:
            tested = np.flatnonzero(collection.test == collection.names.index(name)).tolist()
            if tested and tested[0] < len(self._recognition.tests):
                self._bring([self._recognition.tests[tested[0]]])

    def _bring(self, probes: list[Probe]) -> None:
        if any(self._listed.row(probe) is None for probe in probes):
            self.subset.show_value("all")
        self._recognition.select(probes)
        self.refresh()
        self._select_listed(probes)

    def _select_listed(self, probes: list[Probe]) -> None:
        wanted = set(probes)
        self._listing = True
        self.grid.select_rows(
            sorted(row for row in map(self._listed.row, wanted) if row is not None)
        )
        self._listing = False
        if wanted != set(self._recognition.selected):
            self._recognition.select(probes)

    def _select(self) -> None:
        if not self._listing:
            self._recognition.select([self._listed.probe(row) for row in self.grid.selected_rows])

    def _open_probe(self) -> None:
        probe = self._listed.probe(self.grid.currentIndex().row())
        if probe.test_index is not None:
            self.state.image_wanted.emit(probe.name)

    def _show_answers(self) -> None:
        self.answers.show_answers(self._recognition.both_answers)

    def _show_explanation(self) -> None:
        explanation, answer = self._recognition.explanation, self._recognition.explained_answer
        run = self.state.runs.of_collection
        if explanation is None or answer is None or run is None or run.digest is None:
            self.why.display([])
            self.note.setText("")
            self.probe_link.point_to("")
            self.match_link.point_to("")
            return
        self.answers.mark(answer)
        best, basis = explanation.match.candidates[0], run.components.on_ground
        self.probe_link.point_to("" if answer.probe.test_index is None else answer.probe.name)
        self.match_link.point_to(answer.recognizer.gallery.names[best.gallery_index])
        probe, trust, support = explanation.probe, explanation.trust, explanation.support
        pictures = [
            (probe, "Probe"),
            (explanation.reconstruction, "Reconstruction"),
            (answer.recognizer.gallery.images[best.gallery_index], f"Best: {best.label}"),
            None if trust is None else (tinted(probe, 1 - trust, VERMILION), "Down-weighted"),
            None if support is None else (tinted(probe, support, GREEN), "Matching regions"),
            *(
                (basis[k], f"No. {k + 1}: {100 * share:.0f} %")
                for k, share in explanation.contributions[:_COLUMNS]
            ),
        ]
        self.why.display(pictures)
        self.note.setText(_note(explanation))


def _note(explanation: Explanation) -> str:
    match, whole = explanation.match, 100 * explanation.whole_share
    if match.reason:
        return f"Unknown, as {match.reason}."
    if match.warning:
        return f"⚠ {match.warning}"
    if explanation.support is None:
        return "Below: the basis images that gave most of the score."
    return (
        f"The regions gave {100 - whole:.0f} % of this match and the whole image {whole:.0f} %, "
        "most of that through the basis images below."
    )
