"""The steps that Undo and Redo take. Edits of the data are kept in the project; others pass."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from PySide6.QtCore import QObject, Signal

from engine.runs import Recipe
from nrbmf_gui.state.data import DataState
from nrbmf_gui.state.edits import EDITS, described_change


@dataclass(frozen=True, eq=False)
class Edit:
    title: str
    source: str  # "" if it touched no data of the project, as when a model file's run gains a label
    before: Mapping[str, Any]  # the options that it changed
    after: Mapping[str, Any]
    enrolled_in: int | None = None  # the number of the run whose gallery got the added images


class Change(NamedTuple):
    """A step that is held in memory alone, such as the deletion of a run."""

    title: str
    undo: Callable[[], object]
    redo: Callable[[], object]
    owner: object


class History(QObject):
    changed = Signal()
    passed_over = Signal(str)  # a step that needs a file which has gone must not block the others
    about_to_retrace = Signal(object)  # an edit
    retraced = Signal(object, bool)  # an edit, and whether it now holds again

    def __init__(self, parent: QObject, data: DataState) -> None:
        super().__init__(parent)
        self.done: list[Edit | Change] = []
        self.undone: list[Edit | Change] = []  # the next to redo is last
        self._data = data
        self._asked: list[Callable[[], None]] = []  # while the data were changing
        self._refused: Edit | None = None  # the step that could not be taken when last tried
        self._under_way: Edit | None = None
        data.revised.connect(self._record)
        data.settled.connect(self._catch_up)

    @property
    def edits(self) -> list[Edit]:
        return [step for step in (*self.done, *self.undone) if isinstance(step, Edit)]

    def add(self, step: Edit | Change) -> None:
        self.replace([*self.done, step], [])

    def replace(self, done: list[Edit | Change], undone: list[Edit | Change]) -> None:
        self.done, self.undone = done, undone
        self.changed.emit()

    def forget(self, owner: object, but_last: int = 0) -> None:
        """The edits of a source, or the changes that an object made."""
        own = [step for step in (*self.done, *self.undone) if _owner(step) == owner]
        dropped = {id(step) for step in own[: max(0, len(own) - but_last)]}
        if dropped:
            self.replace(
                [step for step in self.done if id(step) not in dropped],
                [step for step in self.undone if id(step) not in dropped],
            )

    def has_edits_of(self, source: str) -> bool:
        return any(edit.source == source for edit in self.edits)

    def undo(self) -> None:
        self._retrace(is_redo=False)

    def redo(self) -> None:
        self._retrace(is_redo=True)

    def _retrace(self, is_redo: bool) -> None:
        def move(*_: object) -> None:
            steps, others = (self.undone, self.done) if is_redo else (self.done, self.undone)
            if steps and steps[-1] is step:
                others.append(steps.pop())
            if isinstance(step, Edit):
                self.retraced.emit(step, is_redo)
            self.changed.emit()

        if self._data.loading:  # which may yet add a step
            self._asked.append(self.redo if is_redo else self.undo)
            return
        if (step := next(reversed(self.undone if is_redo else self.done), None)) is None:
            return
        if isinstance(step, Change):
            move()
            (step.redo if is_redo else step.undo)()
        elif step is self._refused:
            self.replace(*([s for s in each if s is not step] for each in (self.done, self.undone)))
            self.passed_over.emit(f"Passed over {step.title}")
        elif step.source in self._data.recipes:
            self.about_to_retrace.emit(step)
            self._under_way = step
            self._data.retrace(step.source, step.after if is_redo else step.before, move)
        else:
            self.about_to_retrace.emit(step)
            move()

    def _catch_up(self, succeeded: bool) -> None:
        self._refused, self._under_way = None if succeeded else self._under_way, None
        asked, self._asked = self._asked, []
        for retrace in asked if succeeded else ():
            retrace()

    def _record(self, before: Recipe, after: Recipe) -> None:
        if title := described_change(before, after):
            old, new = before.values(), after.values()
            names = [name for name in EDITS if old.get(name) != new.get(name)]
            if "labels" in names:  # another rule may bring another split along
                names.append("split")
            old, new = ({name: each[name] for name in names} for each in (old, new))
            self.add(Edit(title, after.source, old, new))


def _owner(step: Edit | Change) -> object:
    return step.source if isinstance(step, Edit) else step.owner
