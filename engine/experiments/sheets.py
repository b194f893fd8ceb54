"""Pictures in labelled rows and columns, such as the bases of several methods side by side."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from engine.algebra import REPRESENTATIONS
from engine.common import Array
from engine.datasets import Dataset
from engine.experiments.results import CellResult, in_order
from engine.experiments.runner import stored_factorization
from engine.experiments.store import Folder
from engine.experiments.sweep import Sweep
from engine.models import channel_pictures, tile

_CHANNELS = ("Real part", "i: red", "j: green", "k: blue")
_GAP = 2  # pixels between two basis images


class Sheet(NamedTuple):
    key: str  # fit for a file's name
    title: str
    rows: Sequence[str]
    columns: Sequence[str]
    pictures: Sequence[Sequence[Array | None]]  # uint8 RGB, by row and column


def basis_sheets(
    dataset: Dataset, sweep: Sweep, results: Sequence[CellResult], folder: Folder = None
) -> list[Sheet]:
    """For each form, the four channels of each method's W, at the largest rank and first seed."""
    solved = [run for run in in_order(sweep, results) if run.error is None]
    rank = max((run.rank for run in solved), default=0)
    across = math.ceil(math.sqrt(1.5 * rank))
    sheets = []
    for form in REPRESENTATIONS:
        by_title = {}
        for run in solved:
            is_wanted = (run.representation, run.rank, run.seed) == (form, rank, sweep.seeds[0])
            if is_wanted and (found := stored_factorization(dataset, sweep, run, folder)):
                channels = (channel_pictures(part, dataset.preprocessing.size) for part in found.W)
                by_title[run.row.title] = [tile(images, across, _GAP) for images in channels]
        if by_title:
            title = f"The bases in {form} form, l = {rank}"
            sheets.append(
                Sheet(f"bases_{form}", title, [*by_title], _CHANNELS, [*by_title.values()])
            )
    return sheets
