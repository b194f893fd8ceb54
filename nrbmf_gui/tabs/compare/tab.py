"""The Compare tab: tables, charts and verdicts that fill in as the cells finish."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QPlainTextEdit

from engine.experiments import Table as ResultTable
from engine.experiments import legend, run_warnings, stale_warning
from nrbmf_gui.commands.actions import Commands
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.state.comparison import Comparison, Summary
from nrbmf_gui.tabs.compare.setup import CompareSetup
from nrbmf_gui.tabs.tab import OtherData, Tab
from nrbmf_gui.widgets.colours import BLUE
from nrbmf_gui.widgets.controls import (
    ActionButton,
    Choice,
    Label,
    Table,
    button,
    column,
    named,
    panel,
    row,
    splitter,
    text_item,
    tooltip,
)
from nrbmf_gui.widgets.dialogs import Banner
from nrbmf_gui.widgets.plot import Plot

_INVITATION = "Choose methods and ranks, and press Compare."


class CompareTab(Tab):
    purpose = "Run several methods and ranks, and get a table."
    section = "window.md#compare"

    def __init__(self, state: AppState, commands: Commands) -> None:
        super().__init__(state)
        self._summary: Summary | None = None
        self.elsewhere = OtherData(state)
        self.setup = CompareSetup(state, commands)
        self.status = Label(wrap=True)
        again = button("Run them again", "With the present code.", state.comparing.rerun_stale)
        self.stale = Banner("Runs of other code", BLUE, again)
        self.measure = Choice("Table to show", help_text="Click a cell to open its run.")
        self.chart = Choice("Chart to show", help_text="What is plotted, and against what.")
        self.earlier = Choice("Comparison to show", help_text="All those on the open data.")
        self.delete = button("Delete", "Delete this comparison.", state.comparing.delete_shown)
        for choice in (self.earlier, self.measure, self.chart):
            choice.allow_narrow()
            choice.setMinimumContentsLength(12)
        self.table = Table("Comparison table")
        self.plot = Plot("Comparison chart", "Rank l", "")
        self.verdicts = named(QPlainTextEdit(readOnly=True, tabChangesFocus=True), "Verdicts")
        self.verdicts.setMinimumHeight(2 * self.fontMetrics().height() + 12)

        report = ActionButton(commands.export_comparison)
        table = panel(row("Table", (self.measure, 1), report), self.table)
        left = splitter("compare text", True, (table, 3), (self.verdicts, 1))
        right = panel(row("Chart", (self.chart, 1)), self.plot)
        self._results = splitter("compare", False, (left, 5), (right, 4))
        self._invitation = Label(_INVITATION, wrap=True, quiet=True)
        self._invitation.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._of_earlier = panel(row("Show", self.earlier))
        status = row(self.status, self._of_earlier, self.delete)
        self.set_content(
            column(
                self.elsewhere,
                self.setup,
                status,
                self.stale,
                (self._results, 1),
                (self._invitation, 1),
            )
        )
        self.earlier.activated.connect(state.comparing.show)
        self.measure.activated.connect(self._draw_table)
        self.chart.activated.connect(self._draw_chart)
        self.table.cellClicked.connect(self._open_cell)
        self.table.cellActivated.connect(self._open_cell)
        for signal in (state.comparing.changed, state.jobs.changed, state.jobs.ticked):
            signal.connect(self.refresh)

    def missing(self) -> str:
        data = self.state.data
        if data.current is None and self.state.runs.selected:
            return (
                "A comparison needs the whole dataset, and a model holds only its training images."
            )
        if data.current is None:
            return "Open a dataset or try the demo, and then compare methods on it."
        is_unlabelled = data.dataset is not None and not data.dataset.people
        return "A comparison needs labels; see the Dataset tab." if is_unlabelled else ""

    def subject_text(self) -> str:
        return self.state.data.current.title if self.state.data.current else ""

    def next_step(self) -> tuple[str, Callable[[], object]]:
        title, step = super().next_step()
        return title if self.state.data.current is None else "", step

    def draw(self) -> None:
        comparison, comparisons = self.state.comparing.shown, self.state.comparing.on_open_data
        self._summary = summary = comparison.summary if comparison else None
        status = self.state.comparing.status
        if self.state.comparing.is_outdated:
            status += ". ⚠ The data or the split have changed since; press Compare for new figures."
        self.status.setText(status)
        self.setup.suit_data()
        run, opened = self.state.runs.selected, self.state.data.current
        is_other = run and opened and not opened.has_images_of(run.data)
        self.elsewhere.explain(
            f"Compare runs on the open data, {opened.title}." if opened and is_other else ""
        )
        for part in (self.status, self.delete, self._results):
            part.setVisible(comparison is not None)
        self._invitation.setVisible(comparison is None)
        self._of_earlier.setVisible(len(comparisons) > 1)
        if not self.is_new(summary, *comparisons):
            return
        _offer(self.earlier, [each.title for each in comparisons] if comparisons[1:] else [])
        self.earlier.setCurrentIndex(comparisons.index(comparison) if comparison else 0)
        _offer(self.measure, [table.title for table in summary.tables] if summary else [])
        _offer(self.chart, [chart.title for chart in summary.charts] if summary else [])
        self.stale.say(stale_warning(summary.results) if summary else "")
        remarks = _remarks(comparison) if comparison else []
        self.verdicts.setPlainText("\n".join(remarks))
        self.verdicts.setVisible(bool(remarks))
        self._draw_table()
        self._draw_chart()

    def _shown_table(self) -> ResultTable | None:
        return self._summary.tables[self.measure.currentIndex()] if self._summary else None

    def _draw_table(self) -> None:
        shown, table = self._shown_table(), self.table
        table.setRowCount(len(shown.lines) if shown else 0)
        table.setColumnCount(len(shown.heads()) if shown else 0)
        if shown is None:
            return
        self.measure.setToolTip(tooltip(f"{shown.note} Click a cell to open its run."))
        table.setVerticalHeaderLabels(
            [f"    {line.title}" if line.is_quoted else line.title for line in shown.lines]
        )
        table.setHorizontalHeaderLabels(shown.heads())
        widest = max(
            table.fontMetrics().horizontalAdvance(text)
            for line in shown.lines
            for text in line.texts
        )
        table.horizontalHeader().setMinimumSectionSize(round(1.1 * widest) + 8)
        for place, line in enumerate(shown.lines):
            for position, text in enumerate(line.texts):
                if line.is_quoted:
                    item = text_item(text, shown.note)
                    item.setForeground(self.palette().placeholderText())
                else:
                    entry = shown.entries[line.places[position]]
                    failures = "\n".join(result.failure for result in entry.failures)
                    item = text_item(entry.text, failures, entry.best)
                table.setItem(place, position, item)

    def _draw_chart(self) -> None:
        if self._summary is None:
            self.plot.display([])
            return
        self.plot.show_chart(self._summary.charts[self.chart.currentIndex()])

    def _open_cell(self, place: int, position: int) -> None:
        if (shown := self._shown_table()) and (places := shown.lines[place].places):
            entry = shown.entries[places[position]]
            for result in (*entry.results, *entry.failures)[:1]:
                self.state.comparing.open_cell(result)


def _remarks(comparison: Comparison) -> list[str]:
    """The agreement with the paper comes first on the paper's sets, and last on others."""
    summary = comparison.summary
    warnings = comparison.sweep.cautions + run_warnings(comparison.sweep, summary.results)
    own = [f"⚠ {warning}" for warning in warnings]
    if any(each.data_options for each in comparison.sweep.rows):
        own.append(legend(comparison.sweep))
    own += [verdict.sentence for verdict in summary.verdicts]
    own += [result.failure for result in summary.results if result.error]
    return (
        summary.agreement + own if comparison.sweep.standing.protocol else own + summary.agreement
    )


def _offer(choice: Choice, titles: list[str]) -> None:
    """While as many entries come, only their titles change, and the choice stays."""
    if titles and choice.count() != len(titles):
        choice.clear()
        choice.addItems(titles)
    for place, title in enumerate(titles):
        choice.setItemText(place, title)
    choice.setVisible(bool(titles))
