"""The whole test split: CMC and ROC curves, the confusion matrix, conditions, and the misses."""

import numpy as np
from PySide6.QtWidgets import QListWidget

from engine.figures import Curve
from engine.models import BY_ENCODINGS, with_matcher
from engine.recognition import Evaluation
from nrbmf_gui import tooltips
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.tabs.tab import Tab
from nrbmf_gui.widgets.colours import series_colour
from nrbmf_gui.widgets.controls import (
    Label,
    Table,
    column,
    named,
    panel,
    splitter,
    text_item,
    tooltip,
)
from nrbmf_gui.widgets.heat_map import HeatMap
from nrbmf_gui.widgets.plot import Plot

_CMC_RANKS = 20
_MOST_MISSES = 2000  # to list by name; the list of probes can show them all
_MOST_CONFUSED = 1500  # people; beyond that a cell is far smaller than a pixel


class EvaluationView(Tab):
    def __init__(self, state: AppState) -> None:
        super().__init__(state)
        self._evaluation: Evaluation
        self._missed: list[int] = []
        self.cmc = named(Plot("CMC", "", ""), "CMC", tooltips.CMC)
        self.cmc.label_axes("Among the best", "Found (%)", whole_x=True)
        self.cmc.set_title("CMC")
        self.roc = Plot("ROC", "False accepts (%)", "Accepted (%)")
        named(self.roc, "ROC", f"{tooltips.ROC}\n{tooltips.EER}")
        self.roc.set_title("ROC")
        self.roc.plotItem.setLogMode(x=True)
        self.confusion = HeatMap("Confusion matrix", "Answer", "True label", "Probes")
        self.confusion.set_title("Confusion")
        self.confusion.setToolTip(tooltip("Click a cell to see its probes."))
        self.conditions = Table("Accuracy by condition")
        self.misses = named(QListWidget(), "Misses")
        self.misses.setUniformItemSizes(True)
        self._misses_title = Label()

        misses = panel(self._misses_title, self.misses)
        curves = splitter("curves", True, (self.cmc, 1), (self.roc, 1))
        lists = splitter("evaluation lists", True, (self.conditions, 1), (misses, 1))
        parts = (curves, 4), (self.confusion, 4), (lists, 4)
        self.set_content(column(splitter("evaluation", False, *parts)))
        self.confusion.cell_clicked.connect(self._open_cell)
        state.recognition.judge_changed.connect(self.refresh)
        self.misses.itemClicked.connect(self._open_miss)
        self.misses.itemActivated.connect(self._open_miss)

    def missing(self) -> str:
        run = self.state.runs.of_collection
        if run and run.assessment and run.recognizer:
            return ""
        if run and not len(run.data.test):
            return "The curves need test images, and this run has none."
        return "The curves come here once the test images are recognised."

    def draw(self) -> None:
        run = self.state.runs.of_collection
        is_own = self.state.recognition.judges_by_encodings
        if (
            run is None
            or (assessment := run.assessment) is None
            or not self.is_new(assessment, is_own)
        ):
            return
        self._evaluation = evaluation = assessment.by_encodings if is_own else assessment.evaluation
        titles = {assessment.by_encodings: BY_ENCODINGS}
        if assessment.has_other_matcher:
            titles[assessment.evaluation] = with_matcher(assessment.matcher)
        self._show_curves(titles)
        self._show_confusion(evaluation)
        self._show_conditions(evaluation)
        missed = np.flatnonzero(~evaluation.correct)
        self._missed = missed[:_MOST_MISSES].tolist()
        listed = f", of which the first {_MOST_MISSES:,}" if len(missed) > _MOST_MISSES else ""
        self._misses_title.setText(f"Misses: {len(missed):,}{listed}")
        self.misses.setVisible(bool(self._missed))
        self.misses.clear()
        for probe in self._missed:
            name, answer = run.data.names[run.data.test[probe]], evaluation.matches[probe].label
            truth = evaluation.placings[probe]
            where = f"; {evaluation.labels[probe]} has {truth}" if truth else ""
            self.misses.addItem(f"{name} → {answer or 'unknown'}{where}")

    def _show_curves(self, titles: dict[Evaluation, str]) -> None:
        cmc, roc = [], []
        for place, (each, title) in enumerate(titles.items()):
            found, colour = each.cmc[:_CMC_RANKS], series_colour(place)
            cmc.append(Curve(title, np.arange(1, len(found) + 1), found, colour, markers=True))
            eer = "" if each.eer is None else f": EER {each.eer:.1f} %"
            roc.append(Curve(title + eer, 100 * each.roc[0], 100 * each.roc[1], colour))
        for plot, curves in ((self.cmc, cmc), (self.roc, roc)):
            plot.display(curves)
            plot.fit_percentages(min(curve.y[curve.x > 0].min(initial=100) for curve in curves))

    def _show_confusion(self, evaluation: Evaluation) -> None:
        self.confusion.setVisible(len(evaluation.people) <= _MOST_CONFUSED)
        if not self.confusion.isHidden():
            self.confusion.show_matrix(evaluation.confusion, float(evaluation.confusion.max()))
            self.confusion.name_ticks("left", evaluation.people)
            self.confusion.name_ticks("bottom", (*evaluation.people, "unknown"))

    def _show_conditions(self, evaluation: Evaluation) -> None:
        table, conditions = self.conditions, evaluation.by_condition
        table.setVisible(bool(conditions))
        table.setRowCount(len(conditions))
        table.setColumnCount(3)
        table.setHorizontalHeaderLabels(["Condition", "Right (%)", "Of"])
        table.verticalHeader().hide()
        header = table.horizontalHeader()
        for place, (name, (percent, count)) in enumerate(conditions.items()):
            for position, text in enumerate((name, f"{percent:.1f}", f"{count:,}")):
                table.setItem(place, position, text_item(text, text if position == 0 else ""))
        for position in (1, 2):
            header.setSectionResizeMode(position, header.ResizeMode.ResizeToContents)

    def _open_cell(self, row: int, column: int) -> None:
        if probes := self._evaluation.probes_in(row, column).tolist():
            self.state.recognition.show_tests(probes)

    def _open_miss(self) -> None:
        self.state.recognition.show_tests([self._missed[self.misses.currentRow()]])
