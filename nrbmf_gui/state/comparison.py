"""A comparison of methods, filling in as its cells finish."""

import re
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import Any

from PySide6.QtCore import QObject, Signal

from engine.common import InputError, Progress
from engine.datasets import Dataset
from engine.experiments import (
    CellResult,
    Chart,
    Row,
    Sweep,
    Table,
    TimeLeft,
    Verdict,
    build_charts,
    build_tables,
    open_cell,
    parse_ranks,
    plan_sweep,
    run_sweep,
    sweep_split,
    verdicts,
)
from engine.models import Model, Recipe, parse_assignments
from nrbmf_gui.state.data import DataState
from nrbmf_gui.state.faces import Faces
from nrbmf_gui.state.jobs import Jobs
from nrbmf_gui.state.run import Digest, Run, digested
from nrbmf_gui.state.runs import Runs

_KEPT = 4  # comparisons, of as many datasets; each holds its images in memory
_BETWEEN_ASSIGNMENTS = re.compile(r"[\s;,]+(?=[\w-]+\s*=)")


@dataclass(frozen=True)
class Summary:
    results: tuple[CellResult, ...]
    tables: list[Table]
    verdicts: list[Verdict]
    charts: list[Chart]

    @classmethod
    def of(cls, sweep: Sweep, results: tuple[CellResult, ...]) -> "Summary":
        return cls(
            results,
            build_tables(sweep, results),
            verdicts(sweep, results),
            build_charts(sweep, results),
        )


@dataclass(eq=False)
class Contest:
    """One sweep on one dataset. The worker replaces ``summary`` as results come."""

    dataset: Dataset
    sweep: Sweep
    summary: Summary
    rerun: bool = False  # make the stored runs of other code again
    time_left: str = ""
    opened: dict[CellResult, int] = field(default_factory=dict)  # the number of each cell's run

    def status(self, running: bool) -> str:
        done, total = len(self.summary.results), len(self.sweep.cells)
        shared = self.sweep.shared
        subject = f"{self.dataset.title}, {shared.split.split}, {shared.matching.matcher}"
        if shared.solve.sparsity is not None:
            subject += f", RBHALS with {shared.solve.sparsity:g} % zeros"
        subject += ", RBHALS by Huber's loss" * (shared.solve.loss == "huber")
        line = f"{subject}: {done} of {total} runs"
        if running:
            return f"{line}, {self.time_left}" if self.time_left else line
        return line if done == total else f"{line}; Compare goes on from here"

    def run(self, progress: Progress) -> None:
        results: list[CellResult] = []
        estimate = TimeLeft(self.sweep)

        def publish(done: int, total: int) -> None:
            self.time_left = estimate.text()
            if len(results) > len(self.summary.results) and not results[-1].resumed:
                self.summary = Summary.of(self.sweep, tuple(results))
            progress(done, total)

        try:
            with closing(
                run_sweep(self.dataset, self.sweep, rerun=self.rerun, progress=publish)
            ) as cells:
                for result in cells:
                    results.append(result)
                    estimate.add(result)
        finally:
            self.summary = Summary.of(self.sweep, tuple(results))


class Comparison(QObject):
    changed = Signal()
    cell_opened = Signal()

    def __init__(self, parent: QObject, jobs: Jobs, data: DataState, runs: Runs) -> None:
        super().__init__(parent)
        self._contests: dict[str, Contest] = {}  # the latest of each source, oldest first
        self._jobs, self._data, self._runs = jobs, data, runs
        data.changed.connect(self._follow_data)

    @property
    def contest(self) -> Contest | None:
        """The latest on the open dataset, though that may have been revised since."""
        dataset = self._data.dataset
        return self._contests.get(dataset.options.source) if dataset else None

    @property
    def running(self) -> bool:
        return self._jobs.is_running("compare")

    def start(
        self, rows: tuple[Row, ...], ranks: str, seeds: int, varied: str = "", **shared: Any
    ) -> None:
        """Compare on the open data. ``varied`` is such as "steps=10,20 matcher=cosine,robust"."""
        if self._data.faces is None or self._data.faces.source is None:
            return
        dataset, split = self._data.faces.source
        try:
            recipe = Recipe(dataset.options, split.options).changed(split_seed=0, **shared)
            values = parse_assignments(filter(None, _BETWEEN_ASSIGNMENTS.split(varied.strip())))
            sweep = plan_sweep(dataset, split, recipe, rows, parse_ranks(ranks), seeds, values)
            sweep_split(dataset, sweep)  # refused now, the results on show stay
        except InputError as error:
            self._jobs.failed.emit(str(error))
            return
        self._run(Contest(dataset, sweep, Summary.of(sweep, ())))

    def rerun_stale(self) -> None:
        if contest := self.contest:
            self._run(Contest(contest.dataset, contest.sweep, Summary.of(contest.sweep, ()), True))

    def _run(self, contest: Contest) -> None:
        source = contest.dataset.options.source
        others = [pair for pair in self._contests.items() if pair[0] != source]
        self._contests = dict([*others, (source, contest)][-_KEPT:])
        self._jobs.cancel("compare")
        self._jobs.start("compare", "Comparing", contest.run)
        self.changed.emit()

    def cancel(self) -> None:
        self._jobs.cancel("compare")

    def open_cell(self, result: CellResult) -> None:
        contest, current = self.contest, self._data.faces
        if contest is None:
            return
        number = contest.opened.get(result)
        if known := next((run for run in self._runs.all if run.number == number), None):
            self._show(known)
            return

        def work(progress: Progress) -> tuple[Model, Digest, Faces]:
            model = open_cell(contest.dataset, contest.sweep, result, progress=progress)
            if current is not None and current.trained(model):
                return *digested(model), current
            split = sweep_split(contest.dataset, contest.sweep, result.seed)
            return *digested(model), Faces.of_dataset(contest.dataset, split)

        def done(outcome: tuple[Model, Digest, Faces]) -> None:
            run = self._runs.add_model(*outcome)
            contest.opened[result] = run.number
            self._show(run)

        self._jobs.cancel("cell")
        self._jobs.start("cell", f"Opening {result.cell.title}", work, done)

    def _show(self, run: Run) -> None:
        self._runs.select(run)
        self.cell_opened.emit()

    @property
    def is_outdated(self) -> bool:
        """Whether the images, labels or split have changed. A sweep has seeds of its own."""
        contest, faces = self.contest, self._data.faces
        if contest is None or faces is None or faces.source is None:
            return False
        (dataset, split), compared = faces.source, contest.sweep.shared.split
        is_same_split = replace(split.options, split_seed=compared.split_seed) == compared
        is_same_data = (dataset.options, dataset.names) == (
            contest.dataset.options,
            contest.dataset.names,
        )
        return not (is_same_split and is_same_data)

    def _follow_data(self) -> None:
        """A comparison of other data stops. Its table stays with them, and it can be resumed."""
        if (
            self.contest is None
            or self.contest is not [*self._contests.values()][-1]
            or self.is_outdated
        ):
            self._jobs.cancel("cell")
            self.cancel()
        self.changed.emit()
