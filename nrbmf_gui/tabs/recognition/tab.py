"""The Recognition tab: the accuracies and the matcher, over the probes and the evaluation."""

from collections.abc import Callable

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QCheckBox, QDoubleSpinBox, QPushButton, QTabWidget

from engine.datasets import DEMO
from engine.models import BY_ENCODINGS, encodings_line
from engine.recognition import MATCHERS, MatchOptions
from nrbmf_gui import tooltips
from nrbmf_gui.commands.actions import Commands
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.state.collection import CollectionRun
from nrbmf_gui.tabs.recognition.evaluation import EvaluationView
from nrbmf_gui.tabs.recognition.probes import ProbesView
from nrbmf_gui.tabs.tab import OtherData, Tab
from nrbmf_gui.widgets.controls import (
    ActionButton,
    Choice,
    Label,
    Line,
    column,
    fields,
    named,
    panel,
    row,
    tooltip,
)
from nrbmf_gui.widgets.fold import Fold


class RecognitionTab(Tab):
    purpose = "Click a test image to see how it was named."
    section = "window.md#recognition"

    def __init__(self, state: AppState, commands: Commands) -> None:
        super().__init__(state)
        self.matcher = Choice(
            "Matcher", [(name, name.title(), m.summary) for name, m in MATCHERS.items()]
        )
        self.reject = named(
            QCheckBox("Answer “unknown” for strangers"),
            "Answer unknown",
            "Give no name when even the best score is one that strangers reach.",
        )
        self.rate = named(
            QDoubleSpinBox(minimum=0.1, maximum=50, decimals=1, suffix=" %"),
            "False-accept rate",
            "The share of strangers that may be given a name, calibrated on the training images.",
        )
        self.rate.setValue(5)
        self.rate.setKeyboardTracking(False)
        self.headline, self.details = Line(bold=True), Label(wrap=True)
        self.elsewhere = OtherData(state)
        self.evaluate = named(QPushButton("Evaluate"), "Evaluate", "Go on with what was cancelled.")
        self.probes, self.evaluation = ProbesView(state), EvaluationView(state)
        self.pages = named(QTabWidget(documentMode=True), "Recognition views")
        self.pages.addTab(self.probes, "Probes")
        self.pages.addTab(self.evaluation, "Evaluation")
        judges = ("encodings", BY_ENCODINGS), ("matcher", "with the matcher")
        self.judge = Choice("Right or wrong", judges, "Whose answers count as right or wrong.")
        self.pages.setCornerWidget(panel(row("Right or wrong", self.judge)))

        self.scenes = ActionButton(commands.open_scenes)
        folded = fields(
            self.matcher, self.reject, self.rate, ActionButton(commands.add_person), self.scenes
        )
        more = Fold("More", "The matcher, strangers, and adding a label.", folded)
        self.set_content(
            column(
                self.elsewhere,
                row(
                    (self.headline, 1),
                    self.evaluate,
                    ActionButton(commands.open_probes),
                    more,
                ),
                self.details,
                (self.pages, 1),
            )
        )
        self.matcher.activated.connect(self._choose)
        self.reject.clicked.connect(self._choose)
        self.rate.valueChanged.connect(self._choose)
        self.judge.activated.connect(lambda place: state.recognition.judge(place == 0))
        self.evaluate.clicked.connect(state.analysis.retry)
        state.jobs.changed.connect(self.refresh)
        state.recognition.probes_requested.connect(lambda: self.pages.setCurrentWidget(self.probes))

    def missing(self) -> str:
        run = self.state.runs.of_collection
        if run is not None and not run.people:
            return (
                "Recognition needs labels. Choose a label rule in the Dataset tab, and solve again."
            )
        return super().missing()

    def next_step(self) -> tuple[str, Callable[[], object]]:
        if self.state.runs.of_collection is not None:
            return "See the clusters instead", self.state.clusters_wanted.emit
        return super().next_step()

    def draw(self) -> None:
        run = self.state.runs.of_collection
        assert run is not None
        matching = run.solution.recipe.matching
        matcher, rate = matching.matcher, matching.false_accept
        self.elsewhere.explain("" if run.data.source else "Its model holds no test images.")
        self.scenes.setVisible(run.recipe.source == DEMO)
        self.matcher.show_value(matcher)
        self.matcher.setToolTip(tooltip(MATCHERS[matcher].summary))
        self.reject.setChecked(rate is not None)
        self.reject.setEnabled(len(run.people) > 1)
        self.rate.setEnabled(rate is not None)
        if rate is not None and self.is_new(rate):
            with QSignalBlocker(self.rate):
                self.rate.setValue(100 * rate)
        self.evaluate.setVisible(bool(run.given_up))
        self.headline.say(_headline(run))
        self.details.setText(_details(run))
        remarks = [
            tooltips.ACCURACIES,
            *(run.assessment.details if run.assessment else []),
            tooltips.EER,
        ]
        remarks += [run.recognizer.summary] if run.recognizer else []
        self.details.setToolTip(tooltip("\n".join(remarks)))

    def _choose(self) -> None:
        matcher = self.matcher.currentData()
        rate = round(self.rate.value() / 100, 4) if self.reject.isChecked() else None
        self.state.solving.choose(matcher=matcher)  # for new runs too
        self.state.recognition.choose(MatchOptions(matcher, rate))


def _headline(run: CollectionRun) -> str:
    """The factorization's own accuracy."""
    if not len(run.data.test):
        return "This run has no test images. Open or drop images to recognise them."
    if (hits := run.hits(by_encodings=True)) is not None:
        return encodings_line(hits)
    return "The test images are not evaluated." if "first" in run.given_up else "Testing…"


def _details(run: CollectionRun) -> str:
    """The matcher's."""
    recognizer, assessment = run.recognizer, run.assessment
    if recognizer is None:
        return "The matcher is not fitted." if run.given_up else "Fitting the matcher…"
    parts = []
    if assessment is not None and assessment.has_other_matcher:
        parts = assessment.matcher_lines + assessment.open_set_lines
    elif assessment is None and len(run.data.test) and not run.given_up:
        parts = ["Testing the matcher…"]
    warning = recognizer.threshold_warning
    return "\n".join(filter(None, [" · ".join(parts), warning and f"⚠ {warning}"]))
