"""The runs, and which run drives the tabs."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import QObject, Signal

from engine.common import counted
from engine.projects import RunEntry
from engine.runs import Recipe, Solution
from nrbmf_gui.state.collection import CollectionRun
from nrbmf_gui.state.data import new_run
from nrbmf_gui.state.history import Change, History
from nrbmf_gui.state.run import Digest, Run
from nrbmf_gui.state.run_data import RunData

_UNDO_STEPS = 5  # each holds whole models in memory


class Runs(QObject):
    changed = Signal()  # anything about any run, the selection included
    tested = Signal()  # a run has its first figure, just before it finishes
    removed = Signal(object)

    def __init__(self, parent: QObject, history: History) -> None:
        super().__init__(parent)
        self.all: list[Run] = []
        self.selected: Run | None = None
        self.unread: dict[int, RunEntry] = {}  # of the project's runs that are not in ``all`` yet
        self.faults: dict[int, str] = {}  # why some of those cannot be read
        self.awaited: int | None = None  # one of those, to be selected once it is read
        self.next_number = 1
        self._history = history

    @property
    def finished(self) -> Run | None:
        """The selected run, if it has a result to show."""
        run = self.selected
        return run if run and run.model and not run.live else None

    @property
    def of_collection(self) -> CollectionRun | None:
        """The ``finished`` run, for whatever needs training images, labels or a matcher."""
        return as_collection_run(self.finished)

    @property
    def entries(self) -> list[RunEntry]:
        entries = [*(run.entry for run in self.all), *self.unread.values()]
        return sorted(entries, key=lambda entry: entry.number)

    @property
    def current_number(self) -> int | None:
        return self.selected.number if self.selected else self.awaited

    def numbered(self, number: int | None) -> Run | None:
        return next((run for run in self.all if run.number == number), None)

    def add(self, data: RunData, recipe: Recipe) -> Run:
        """The caller completes the run, and then selects it."""
        self.all.append(new_run(self.next_number, data, recipe))
        self.next_number += 1
        return self.all[-1]

    def add_model(self, model: Solution, digest: Digest, data: RunData) -> Run:
        run = self.add(data, model.recipe)
        run.model, run.digest, run.is_recalled = model, digest, True
        return run

    def insert(self, runs: Sequence[Run]) -> None:
        """Those that have their numbers already."""
        self.all = sorted([*self.all, *runs], key=lambda run: run.number)
        for run in runs:
            self.unread.pop(run.number, None)
        self.select_number(self.current_number)

    def select(self, run: Run | None) -> None:
        self.select_number(run.number if run else None)

    def select_number(self, number: int | None) -> None:
        self.selected = self.numbered(number)
        self.awaited = number if number in self.unread else None
        self.changed.emit()

    def edit(self, run: Run, model: Solution) -> None:
        """Give a run another model."""
        run.take(model)
        self.changed.emit()

    def describe(self, run: Run, name: str, note: str) -> None:
        run.name, run.note = name, note
        self.changed.emit()

    def delete(self, numbers: Sequence[int]) -> None:
        """As one step, which can be undone for those that are read and have a result."""
        kept = [run for run in self.all if run.number in numbers and run.model is not None]
        self.remove(numbers)
        if kept:
            what = counted(len(kept), "run") if kept[1:] else f"run {kept[0].number}"
            redo = partial(self.remove, [run.number for run in kept])
            self._history.add(
                Change(f"deleting {what}", partial(self._bring_back, kept), redo, self)
            )
            self._history.forget(self, but_last=_UNDO_STEPS)

    def remove(self, numbers: Sequence[int]) -> None:
        gone = [run for run in self.all if run.number in numbers]
        others = [run for run in self.all if run not in gone]
        if self.current_number in numbers:
            later = (run for run in others if run.number > min(numbers))
            self.selected, self.awaited = next(later, others[-1] if others else None), None
        self.all = others
        for number in numbers:
            self.unread.pop(number, None)
            self.faults.pop(number, None)
        for run in gone:
            self.removed.emit(run)
        self.changed.emit()

    def _bring_back(self, runs: Sequence[Run]) -> None:
        self.insert(runs)
        self.select(runs[-1])


def as_collection_run(run: Run | None) -> CollectionRun | None:
    return run if isinstance(run, CollectionRun) and not run.live else None
