"""The window's state as the records of a project, and back.

run/N, result/N   a run's entry in the table, and its model with all that was learnt of it
data/N            the present state of a source
comparison/N      a sweep and its results
history           the edits that Undo and Redo can take
view              the open source, and the selected run
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from engine import projects
from engine.common import InputError, Progress
from engine.projects import KeptComparison, KeptData, KeptRun, Project, RunEntry
from engine.runs import Recipe
from nrbmf_gui.state.comparison import Comparing, Comparison, Summary
from nrbmf_gui.state.data import DataState, data_from, data_of, new_run
from nrbmf_gui.state.edits import is_edited
from nrbmf_gui.state.history import Edit, History
from nrbmf_gui.state.run import Run, digested
from nrbmf_gui.state.run_data import RunData
from nrbmf_gui.state.runs import Runs


class Item(NamedTuple):
    """A record as it should be now. It is written again once any of its parts is another."""

    parts: tuple[object, ...]
    pack: Callable[[Project], Any]  # for the worker

    def has_parts(self, parts: tuple[object, ...]) -> bool:
        return len(parts) == len(self.parts) and all(map(_is_same, parts, self.parts))


def _is_same(first: object, second: object) -> bool:
    """Arrays never change, so they are told apart by identity."""
    has_array = isinstance(first, np.ndarray) or isinstance(second, np.ndarray)
    return first is second or (not has_array and first == second)


@dataclass
class Index:
    """The small records of a project, which are all that it takes to list its contents."""

    entries: list[RunEntry] = field(default_factory=list)
    next_run: int = 1
    recipes: dict[str, Recipe] = field(default_factory=dict)  # by the keys of the sources
    comparisons: list[str] = field(default_factory=list)  # their keys
    done: list[Edit] = field(default_factory=list)
    undone: list[Edit] = field(default_factory=list)
    open_key: str | None = None
    selected: int | None = None
    last_numbers: dict[str, int] = field(default_factory=dict)  # of each kind of key
    faults: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, project: Project) -> "Index":
        @contextmanager
        def reading(what: str) -> Iterator[None]:
            try:
                with project.reading(what):
                    yield
            except InputError as error:
                index.faults.append(str(error))

        index = cls(next_run=projects.next_number(project), comparisons=project.keys("comparison"))
        index.entries, index.faults = projects.entries_of(project)
        for kind in ("data", "comparison"):
            index.last_numbers[kind] = max(map(_number, project.keys(kind)), default=0)
        for key in project.keys("data"):
            with reading("a dataset"):
                index.recipes[key] = project.recipe(project.get(key)["recipe"])
        with reading("the history of edits"):
            record = project.get("history", {"done": [], "undone": []})
            index.done, index.undone = (
                [_edit(project, digest) for digest in record[name]] for name in ("done", "undone")
            )
        with reading("what was on show"):
            latest = index.entries[-1].number if index.entries else None
            view = project.get("view", {"run": latest})
            index.open_key = view["data"] if view.get("data") in index.recipes else None
            index.selected = view["run"] and int(view["run"])
        return index


class Contents:
    """One project's. Its large records are read one by one, and those on show first."""

    def __init__(
        self, index: Index, data: DataState, runs: Runs, comparing: Comparing, history: History
    ) -> None:
        self._data, self._runs, self._comparing, self._history = data, runs, comparing, history
        self._keys = {recipe.source: key for key, recipe in index.recipes.items()}
        self._last_data_number = index.last_numbers.get("data", 0)
        self._open_key = index.open_key  # until those data are read
        self._unread = [*index.recipes, *index.comparisons]  # but for the runs
        self._unreadable: set[str] = set()
        data.recipes = {recipe.source: recipe for recipe in index.recipes.values()}
        runs.unread = {entry.number: entry for entry in index.entries}
        runs.next_number = index.next_run
        comparing.next_number = index.last_numbers.get("comparison", 0) + 1
        runs.awaited = index.selected if index.selected in runs.unread else None
        history.done, history.undone = [*index.done], [*index.undone]

    def items(self) -> dict[str, Item | None]:
        """By key. None leaves a record as it is."""
        runs = self._runs
        items: dict[str, Item | None] = dict.fromkeys([*self._unread, *self._unreadable])
        for number in [*runs.unread, *(run.number for run in runs.all)]:
            items |= dict.fromkeys([f"run/{number}", f"result/{number}"])
        for run in (run for run in runs.all if run.model and not run.live):
            items |= _items_of(run)
        for each in self._comparing.all:
            is_coming = self._comparing.is_running(each)
            items[f"comparison/{each.number}"] = None if is_coming else _comparison_item(each)
        for source, recipe in self._data.recipes.items():
            held = self._data.held.get(source)
            items[self._key_of(source)] = (
                None if held is None else Item((recipe, held), partial(_data, recipe, held))
            )
        done, undone = (
            [step for step in steps if isinstance(step, Edit)]
            for steps in (self._history.done, self._history.undone)
        )
        items["history"] = Item((done, undone), partial(_history, done, undone))
        view = {"data": self._keys.get(self._data.source), "run": runs.current_number}
        items["view"] = None if self._open_key else Item((view,), lambda _: view)
        made = runs.next_number - 1
        return items | {"runs made": Item((made,), lambda _: made)}

    def drop_idle_data(self) -> None:
        """A source that is not open stays only while there is work on it."""
        if self._unread or not (others := self._data.recipes.keys() - {self._data.source}):
            return
        others -= {run.recipe.source for run in self._runs.entries}
        others -= {each.sweep.shared.source for each in self._comparing.all}
        idle = [
            source
            for source in others
            if not (is_edited(self._data.recipes[source]) or self._history.has_edits_of(source))
        ]
        if idle:
            self._data.drop(idle)

    @property
    def next_key(self) -> str | None:
        """Of the record to read next."""
        runs = self._runs
        numbers = [number for number in runs.unread if number not in runs.faults]
        numbers.sort(key=lambda number: number != runs.awaited)
        of_runs = [f"result/{number}" for number in numbers]
        first = of_runs[:1] if runs.awaited in numbers else []
        return self._open_key or next(iter([*first, *self._unread, *of_runs]), None)

    def reader(self, key: str) -> Callable[[Project, Progress], Any]:
        """For the worker. What it gives is for ``keep``."""
        states = self._data.states
        if key.startswith("result/"):
            return partial(_read_run, self._runs.unread[_number(key)], states)
        return partial(_read_data if key.startswith("data/") else _read_comparison, key, states)

    def keep(self, key: str, found: Run | Comparison | RunData) -> dict[str, Item]:
        """Gives the items that the file is known to hold."""
        is_wanted = key in self._unread or (
            isinstance(found, Run) and found.number in self._runs.unread
        )
        self._unread = [other for other in self._unread if other != key]
        if not is_wanted:
            return {}
        self._data.hold(
            found if isinstance(found, RunData) else found.data, key in self._keys.values()
        )
        if isinstance(found, Run):
            self._runs.insert([found])
            return _items_of(found)
        if isinstance(found, Comparison):
            self._comparing.insert([found])
            return {key: _comparison_item(found)}
        assert found.recipe is not None
        recipe = self._data.recipes.get(found.recipe.source)
        if key == self._open_key:
            self._open_key, selected = None, self._runs.selected
            self._data.resume(found.recipe.source)
            if selected is not None:  # a model that was opened meanwhile stays in front
                self._runs.select(selected)
        return {key: Item((recipe, found), partial(_data, recipe, found))} if recipe else {}

    def give_up(self, key: str, reason: str) -> None:
        """The record stays in the file, as it may be readable another day."""
        if key.startswith("result/"):
            self._runs.faults[_number(key)] = reason
        elif key.startswith("comparison/"):
            self._unreadable.add(key)
        self._unread = [other for other in self._unread if other != key]
        self._open_key = None if key == self._open_key else self._open_key
        self._runs.changed.emit()

    def _key_of(self, source: str) -> str:
        if source not in self._keys:
            self._last_data_number += 1
            self._keys[source] = f"data/{self._last_data_number}"
        return self._keys[source]


def _number(key: str) -> int:
    return int(key.partition("/")[2])


def _items_of(run: Run) -> dict[str, Item]:
    entry, kept = run.entry, KeptRun(run.solution, run.data.kept, run.findings)
    parts = kept.model, kept.data, *vars(kept.findings).values()
    return {
        f"run/{run.number}": Item((entry,), partial(projects.pack_entry, entry=entry)),
        f"result/{run.number}": Item(parts, partial(projects.pack_result, run=kept)),
    }


def _read_run(entry: RunEntry, states: list[RunData], project: Project, progress: Progress) -> Run:
    model, kept, findings = projects.unpack_run(project, entry.number, progress)
    with project.reading(f"run {entry.number}"):
        run = new_run(entry.number, _shared(kept, states) if kept else data_of(model), model.recipe)
        run.model, run.digest = digested(model)
        run.name, run.note, run.is_recalled = entry.name, entry.note, True
        run.recall(findings)
    return run


def _shared(kept: KeptData, states: list[RunData]) -> RunData:
    return next((data for data in states if data.kept is kept), None) or data_from(kept).among(
        states
    )


def _data(recipe: Recipe, data: RunData, project: Project) -> dict[str, Any]:
    assert data.kept is not None
    return {"recipe": project.recipe_record(recipe), "data": projects.pack_data(project, data.kept)}


def _read_data(key: str, states: list[RunData], project: Project, progress: Progress) -> RunData:
    with project.reading("a dataset"):
        return _shared(projects.unpack_data(project, project.get(key)["data"], progress), states)


def _comparison_item(comparison: Comparison) -> Item:
    data, results = comparison.data.kept, comparison.summary.results
    assert data is not None
    kept = KeptComparison(data, comparison.sweep, results, comparison.group, comparison.setup)
    return Item((comparison, len(results)), partial(projects.pack_comparison, comparison=kept))


def _read_comparison(
    key: str, states: list[RunData], project: Project, progress: Progress
) -> Comparison:
    def task_on(kept: KeptData, name: str) -> Any:
        found.append(_shared(kept, states))
        return found[0].task(name)

    found: list[RunData] = []
    _, sweep, results, group, setup = projects.unpack_comparison(project, key, task_on, progress)
    with project.reading(key.replace("/", " ")):
        summary = Summary.of(sweep, tuple(results))
    return Comparison(_number(key), found[0], sweep, summary, group, setup)


def _history(done: list[Edit], undone: list[Edit], project: Project) -> dict[str, Any]:
    """Each edit is a blob of its own, so that a long history is not packed again and again."""

    def record(edit: Edit) -> dict[str, Any]:
        portable = project.paths.portable
        options = {"before": portable(edit.before), "after": portable(edit.after)}
        return portable(vars(edit)) | options

    return {
        name: [project.packer.once(edit, partial(record, edit)) for edit in edits]
        for name, edits in (("done", done), ("undone", undone))
    }


def _edit(project: Project, digest: str) -> Edit:
    located = project.paths.located
    record: Mapping[str, Any] = located(project.unpacker.record(digest))
    number = record.get("enrolled_in")
    before, after = located(record["before"]), located(record["after"])
    return Edit(str(record["title"]), str(record["source"]), before, after, number and int(number))
