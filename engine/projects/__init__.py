"""All of a user's work on one question, in one file. docs/projects.md describes the format.

``database`` keeps records safely, and ``packing`` turns objects into those. ``project`` says which
records there are; ``data``, ``runs`` and ``comparisons`` each say what one kind holds.
"""

from engine.projects.comparisons import KeptComparison, pack_comparison, unpack_comparison
from engine.projects.data import KeptData, KeptDataset, KeptPicture, pack_data, unpack_data
from engine.projects.database import PROJECT_SUFFIX, is_project_file
from engine.projects.loading import load_project
from engine.projects.project import Project
from engine.projects.runs import (
    Findings,
    KeptRun,
    RunEntry,
    entries_of,
    next_number,
    pack_entry,
    pack_result,
    unpack_run,
)
