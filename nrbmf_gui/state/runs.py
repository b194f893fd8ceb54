"""The runs, and which run drives the tabs."""

from collections import deque
from itertools import count

from PySide6.QtCore import QObject, Signal

from engine.runs import Recipe, Solution
from nrbmf_gui.state.collection import CollectionRun
from nrbmf_gui.state.data import new_run
from nrbmf_gui.state.run import Digest, Run
from nrbmf_gui.state.run_data import RunData

_UNDO_STEPS = 5  # each holds a whole model in memory


class Runs(QObject):
    changed = Signal()  # anything about any run, the selection included
    edited = Signal(object)  # a run whose model is new
    tested = Signal()  # a run has its first figure, just before it finishes
    removed = Signal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.all: list[Run] = []
        self.selected: Run | None = None
        self.deleted: deque[Run] = deque(maxlen=_UNDO_STEPS)
        self._numbers = count(1)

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
    def unsaved(self) -> list[Run]:
        return [run for run in self.all if run.unsaved]

    def add(self, data: RunData, recipe: Recipe) -> Run:
        """The caller completes the run, and then selects it."""
        self.all.append(new_run(next(self._numbers), data, recipe))
        return self.all[-1]

    def add_model(self, model: Solution, digest: Digest, data: RunData) -> Run:
        run = self.add(data, model.recipe)
        run.model, run.digest = model, digest
        run.saved = run.content
        return run

    def select(self, run: Run | None) -> None:
        self.selected = run
        self.changed.emit()

    def edit(self, run: Run, model: Solution) -> None:
        """Give a run another model."""
        run.take(model)
        self.edited.emit(run)
        self.changed.emit()

    def claim_file(self, owner: Run) -> None:
        """``owner`` has just been written to its file, which thus no longer holds any other run."""
        for run in (*self.all, *self.deleted):
            if run is not owner and run.path == owner.path:
                run.path = run.saved = None
                self.edited.emit(run)

    def remove(self, run: Run) -> None:
        place = self.all.index(run)
        self.all.remove(run)
        self.removed.emit(run)
        if run.model is not None:
            self.deleted.append(run)
        if run is self.selected:
            self.selected = self.all[min(place, len(self.all) - 1)] if self.all else None
        self.changed.emit()

    def undo_delete(self) -> None:
        if self.deleted:
            run = self.deleted.pop()
            self.all = sorted([*self.all, run], key=lambda each: each.number)
            self.edited.emit(run)
            self.select(run)


def as_collection_run(run: Run | None) -> CollectionRun | None:
    return run if isinstance(run, CollectionRun) and not run.live else None
