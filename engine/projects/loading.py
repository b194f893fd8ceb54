"""A project as a script sees it."""

import os
import warnings
from dataclasses import dataclass
from functools import cached_property

from engine.projects.project import Project
from engine.projects.runs import RunEntry, entries_of, unpack_run
from engine.runs import Solution


class ProjectRun:
    def __init__(self, project: Project, entry: RunEntry) -> None:
        self._project = project
        self.number, self.name, self.note = entry.number, entry.shown_name, entry.note

    @cached_property
    def model(self) -> Solution:
        """It is read on first use."""
        return unpack_run(self._project, self.number).model.matched()

    def __repr__(self) -> str:
        return f"<Run {self.number}: {self.name!r}>"


@dataclass(frozen=True)
class LoadedProject:
    runs: list[ProjectRun]


def load_project(path: str | os.PathLike[str]) -> LoadedProject:
    """Open a project to read. Nothing in it is run, and a window may have it open meanwhile.

    Parameters
    ----------
    path : str or path
        A file that the window or ``nrbmf fit --project`` wrote.

    Returns
    -------
    project
        ``runs`` lists its runs by number. Each has a ``name``, a ``note`` and a ``model``, which
        is as `load_model` gives it and is read on first use.

    Raises
    ------
    InputError
        If the file is missing, is not a project, or is of a newer format. A damaged run raises
        this only when its ``model`` is asked for, or else is left out with a warning.

    Examples
    --------
    >>> import engine
    >>> import subprocess, sys
    >>> fit = "fit demo --size 20x15 --rank 5 --matcher cosine --project work.nrproj --name first"
    >>> _ = subprocess.run([sys.executable, "-m", "engine.cli", *fit.split()], capture_output=True)
    >>> [run] = engine.load_project("work.nrproj").runs
    >>> run.name, run.model.factorization.W.shape
    ('first', (4, 300, 5))
    """
    project = Project.open(path)
    entries, faults = entries_of(project)
    for fault in faults:
        warnings.warn(fault, stacklevel=2)
    return LoadedProject([ProjectRun(project, entry) for entry in entries])
