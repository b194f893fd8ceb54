"""Choosing probes, their top five people, and why the best one won."""

import numpy as np
from PySide6.QtWidgets import QListView

from engine.recognition import Explanation
from nrbmf_gui import glossary
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.state.recognition import Probe
from nrbmf_gui.tabs.recognition.answers import AnswerList, verdict_badge
from nrbmf_gui.tabs.recognition.photograph import PhotographView
from nrbmf_gui.tabs.tab import Tab
from nrbmf_gui.widgets.colours import BLUE, GREEN, VERMILION, tinted
from nrbmf_gui.widgets.controls import Choice, Label, column, panel, row, splitter, tooltip
from nrbmf_gui.widgets.face_grid import FaceGrid
from nrbmf_gui.widgets.picture import PictureSet
from nrbmf_gui.widgets.tiles import Tile

_COLUMNS = 5


class ProbesView(Tab):
    def __init__(self, state: AppState) -> None:
        super().__init__(state)
        self._recognition = recognition = state.recognition
        self._listed: list[Probe] = []
        self._listing = False
        self.subset = Choice("Probes to list", [("all", "All probes"), ("misses", "Misses")])
        self.grid = FaceGrid("Probes", least_width=60)
        self.grid.setSelectionMode(QListView.SelectionMode.ExtendedSelection)
        self.answers = AnswerList()
        self.why = PictureSet("Explanation", 2 * _COLUMNS, _COLUMNS)
        self.why.pictures[3].setToolTip(tooltip(glossary.DISTRUSTED))
        self.note = Label(wrap=True, quiet=True)
        self.photograph = PhotographView(recognition)

        listed = panel(row(Label("Select one or many"), None, self.subset), self.grid)
        left = splitter("photograph", True, (listed, 2), (self.photograph, 3))
        above = panel(Label("Each probe and its five best people"), self.answers)
        below = column(self.note, self.why)
        below.setStretchFactor(self.why, 1)
        right = splitter("answers", True, (above, 2), (panel(below), 3))
        self.set_content(column(splitter("probes", False, (left, 4), (right, 5))))
        self.subset.activated.connect(self.refresh)
        self.grid.selection_changed.connect(self._select)
        self.answers.picked.connect(lambda row: recognition.explain(recognition.answers[row].probe))
        recognition.probes_changed.connect(self.refresh)
        recognition.probes_requested.connect(self._bring)
        recognition.answered.connect(self._show_answers)
        recognition.explained.connect(self._show_explanation)

    def draw(self) -> None:
        recognition, run = self._recognition, self.state.runs.finished
        assert run is not None
        evaluation = run.assessment.evaluation if run.assessment and run.recognizer else None
        only_misses = self.subset.currentData() == "misses"
        if not self.is_new(recognition.tests, recognition.outside, evaluation, only_misses):
            return

        def tile(row: int) -> Tile:
            probe = listed[row]
            if probe.test_index is None:
                return Tile(probe.image, probe.name, "new", BLUE)
            badge = verdict_badge(evaluation.correct[probe.test_index]) if evaluation else ("", "")
            return Tile(probe.image, probe.truth, *badge)

        listed = recognition.outside + recognition.tests
        if only_misses:
            missed = np.flatnonzero(~evaluation.correct).tolist() if evaluation else []
            listed = [recognition.tests[index] for index in missed]
        scrolled = self.grid.verticalScrollBar().value() if listed == self._listed else 0
        self._listed, self._listing = listed, True
        self.grid.display(len(listed), tile, lambda row: listed[row].name)
        self._listing = False
        chosen = set(recognition.selected)
        self._select_listed([probe for probe in listed if probe in chosen] or listed[:1])
        if scrolled:
            self.grid.doItemsLayout()
            self.grid.verticalScrollBar().setValue(scrolled)

    def _bring(self, probes: list[Probe]) -> None:
        if not set(probes) <= set(self._listed):
            self.subset.show_value("all")
        self._recognition.select(probes)
        self.refresh()
        self._select_listed(probes)

    def _select_listed(self, probes: list[Probe]) -> None:
        wanted = set(probes)
        self._listing = True
        self.grid.select_rows(row for row, probe in enumerate(self._listed) if probe in wanted)
        self._listing = False
        if wanted != set(self._recognition.selected):
            self._recognition.select(probes)

    def _select(self) -> None:
        if not self._listing:
            self._recognition.select([self._listed[row] for row in self.grid.selected_rows])

    def _show_answers(self) -> None:
        recognizer = self._recognition.recognizer
        gallery = recognizer.gallery if recognizer else None
        self.answers.show_answers(self._recognition.answers, gallery)

    def _show_explanation(self) -> None:
        explanation, recognizer = self._recognition.explanation, self._recognition.recognizer
        run = self.state.runs.finished
        if explanation is None or recognizer is None or run is None or run.digest is None:
            self.why.display([])
            self.note.setText("")
            return
        best, basis = explanation.match.candidates[0], run.digest.components.on_mean_face
        probe, trust, support = explanation.probe, explanation.trust, explanation.support
        pictures = [
            (probe, "Probe"),
            (explanation.reconstruction, "Reconstruction"),
            (recognizer.gallery.images[best.gallery_index], f"Best: {best.label}"),
            None if trust is None else (tinted(probe, 1 - trust, VERMILION), "Distrusted"),
            None if support is None else (tinted(probe, support, GREEN), "Spoke for it"),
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
        return "Why this match, and under it the basis images that contributed most"
    return (
        f"The regions gave {100 - whole:.0f} % of this match and the whole face {whole:.0f} %, "
        "most of it by the basis images underneath."
    )
