"""Under the tabs: the table of runs, and beside it their chart or the difference of two."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QStackedWidget, QToolButton, QWidget

from engine.figures import Chart, Tile
from nrbmf_gui import tooltips
from nrbmf_gui.commands.actions import Commands
from nrbmf_gui.shell.runs_table import RunsTableView
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.state.run import Run
from nrbmf_gui.state.run_table import (
    Difference,
    chart_title,
    figures_of,
    full_or_pure,
    measures_of,
    rank_chart,
    runs_on,
)
from nrbmf_gui.state.runs import as_collection_run
from nrbmf_gui.widgets.colours import series_colour
from nrbmf_gui.widgets.controls import (
    ActionButton,
    Choice,
    Label,
    Line,
    button,
    column,
    named,
    panel,
    row,
    splitter,
)
from nrbmf_gui.widgets.face_grid import FaceGrid
from nrbmf_gui.widgets.plot import Plot

_HINT = "Select two with Ctrl to compare them."
_NO_RUNS = Chart("", "Rank l", "", [])
_LEAST_UNFOLDED = 190  # pixels
_UNBOUNDED = 2**24 - 1  # Qt's largest size of a widget


class RankChart(QWidget):
    """The runs on the data that are shown."""

    def __init__(self, state: AppState, commands: Commands) -> None:
        super().__init__()
        self._state = state
        self._chart: Chart | None = None
        self._wanted = ""  # the title of the measure that the user chose
        self.measure = Choice(
            "Figure to chart", help_text=f"{tooltips.ACCURACIES} {tooltips.CONTROL}"
        )
        self.measure.allow_narrow()
        self.measure.setPlaceholderText("No run on these data yet")
        self.plot = Plot("Runs against rank", "Rank l", "")
        self.export = button(
            "Save…",
            "Save this chart, fit to print.",
            lambda: commands.files.export_figure(self.plot),
        )
        self.setLayout(column(row("Chart", (self.measure, 1), self.export), self.plot))
        self.measure.activated.connect(self._choose)

    def draw(self) -> None:
        state = self._state
        recipe = state.runs.selected.recipe if state.runs.selected else state.data.recipe
        runs = runs_on(recipe, state.runs.entries) if recipe else []
        measures = {chart_title(measure): measure for measure in measures_of(runs)}
        if [*measures] != [self.measure.itemText(place) for place in range(self.measure.count())]:
            self.measure.offer((title, title, each.note) for title, each in measures.items())
        title = self._wanted if self._wanted in measures else next(iter(measures), "")
        self.measure.show_value(title)
        chart = rank_chart(runs, measures[title]) if measures else _NO_RUNS
        self.export.setEnabled(bool(chart.curves))
        if chart != self._chart:
            self.plot.show_chart(chart)
        self._chart = chart

    def _choose(self) -> None:
        self._wanted = self.measure.currentData()
        self.draw()


class DifferenceView(QWidget):
    def __init__(self, state: AppState) -> None:
        super().__init__()
        self._difference = Difference([], {})
        self.verdict = Label(wrap=True)
        self.verdict.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.probes = FaceGrid("Probes on which two runs differ", least_width=44)
        self.setLayout(column(self.verdict, (self.probes, 1)))
        for signal in (self.probes.clicked, self.probes.opened):
            signal.connect(lambda: state.recognition.show_tests([self._current_probe]))

    @property
    def _current_probe(self) -> int:
        return [*self._difference.winners][self.probes.currentIndex().row()]

    def draw(self, first: Run, second: Run) -> None:
        difference = Difference.of(as_collection_run(first), as_collection_run(second))
        self.verdict.setText(" ".join(difference.sentences))
        if difference.winners == self._difference.winners:
            return
        self._difference = difference
        images = [(run, run.data.test[probe]) for probe, run in difference.winners.items()]

        def tile(place: int) -> Tile:
            run, image = images[place]
            badge = f"✓ {run.number}", series_colour(run.number - 1)
            return Tile(run.data.images[image], run.data.labels[image], *badge)

        def describe(place: int) -> str:
            run, image = images[place]
            return f"{run.data.names[image]}: only run {run.number} is right"

        self.probes.display(len(images), tile, describe)


class RunsPanel(QWidget):
    """It appears with the first run, and folds to one line."""

    def __init__(self, state: AppState, commands: Commands) -> None:
        super().__init__()
        self._state = state
        self.unfolded = named(QToolButton(autoRaise=True), "Runs", "Show or fold away the runs.")
        self.unfolded.setCheckable(True)
        self.unfolded.setChecked(True)
        self.unfolded.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.line = Line(quiet=True)
        self.table = RunsTableView(state, commands)
        self.copy = button("Copy", "Copy the whole table, for a spreadsheet.", self.table.copy)
        self.save = ActionButton(commands.export_runs)
        self.chart, self.difference = RankChart(state, commands), DifferenceView(state)
        self._beside = QStackedWidget()
        for view in (self.chart, self.difference):
            self._beside.addWidget(view)

        left = panel(row(self.unfolded, (self.line, 1), self.copy, self.save), self.table)
        self.setLayout(column(splitter("runs chart", False, (left, 7), (self._beside, 3))))
        self.unfolded.toggled.connect(self._draw)
        state.solving.trying.connect(lambda: self.unfolded.setChecked(True))
        state.changed.connect(self._draw)
        state.runs.tested.connect(self.table.show_runs)
        self._draw()

    def _draw(self) -> None:
        runs, is_unfolded = self._state.runs, self.unfolded.isChecked()
        count = len(runs.all) + len(runs.unread)
        self.setVisible(count > 0)
        self.unfolded.setText(f"Runs ({count})")
        self.unfolded.setArrowType(
            Qt.ArrowType.DownArrow if is_unfolded else Qt.ArrowType.RightArrow
        )
        for widget in (self.table, self._beside, self.copy, self.save):
            widget.setVisible(is_unfolded)
        self.setMaximumHeight(_UNBOUNDED if is_unfolded else self.unfolded.sizeHint().height())
        self.setMinimumHeight(_LEAST_UNFOLDED if is_unfolded else self.unfolded.sizeHint().height())
        self.table.show_runs()
        if not is_unfolded:
            self.line.say(_summary(runs.selected) if runs.selected else "")
            return
        self.line.say(self._full_or_pure() or (_HINT if count > 1 else ""))
        chosen = [*filter(None, map(runs.numbered, self.table.selected))]
        is_pair = len(chosen) == 2
        self._beside.setCurrentWidget(self.difference if is_pair else self.chart)
        if is_pair:
            self.difference.draw(*chosen)
        else:
            self.chart.draw()

    def _full_or_pure(self) -> str:
        """How the selected run stands to its twin of the other form, if there is one."""
        runs = self._state.runs
        if (run := runs.of_collection) is None or not len(run.data.test):
            return ""
        for other in map(as_collection_run, reversed(runs.all)):
            if other and other.data is run.data and other.representation != run.representation:
                if other.settings == run.settings:
                    return full_or_pure(run, other)
        return ""


def _summary(run: Run) -> str:
    """With its first figure."""
    measure, value = next(iter(figures_of(run.entry).items()))
    figure = (
        "" if value is None else f" · {measure.name}: {value:.{measure.digits}f} {measure.unit}"
    )
    return f"Run {run.title}{figure}"
