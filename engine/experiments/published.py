"""The paper's printed accuracies, and whether a comparison may be set beside them."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from engine.common import counted
from engine.datasets import PROTOCOLS, Dataset, Protocol, Split, SplitOptions, make_split
from engine.experiments.rows import Row
from engine.factorization import OWN_SCALING
from engine.recognition import PAPER_MATCHING
from engine.runs import Recipe

_MOST_ABSENT = 0.01  # of a scenario's images: that many cannot move an accuracy by much


@cache
def published_accuracies() -> dict[tuple[str, str, str, int], float]:
    """In percent, by scenario, method, representation and rank."""
    lines = Path(__file__).with_suffix(".csv").read_text("utf-8").splitlines()
    _header, *rows = csv.reader(line for line in lines if not line.startswith("#"))
    return {
        (scenario, method, form, int(rank)): float(accuracy)
        for scenario, method, form, rank, accuracy in rows
    }


@dataclass(frozen=True)
class Standing:
    """How a dataset and its split stand to the paper's experiments."""

    protocol: Protocol | None = None  # of the scenario that the split is, or is nearest to
    differences: tuple[str, ...] = ("the data are not AR or KDEF",)

    @classmethod
    def of(cls, dataset: Dataset, split: Split) -> "Standing":
        """A split counts by the images that it trains and tests on, whatever it is called."""
        specs = published_splits(dataset)
        if not specs:
            return cls()
        same = [spec for spec in specs if _is_same(dataset, split, spec)]
        protocol = PROTOCOLS[
            same[0] if same else split.spec if split.spec in PROTOCOLS else specs[0]
        ]
        wrong_split = [] if same else [f"the split is {split.spec}, not {' or '.join(specs)}"]
        damage = (f"there are {phrase}" for phrase in split.options.damage_phrases)
        return cls(protocol, (*_data_differences(dataset, protocol), *wrong_split, *damage))

    def accuracy(self, row: Row, recipe: Recipe) -> float | None:
        """The paper's figure for a run, if it has one."""
        if self.protocol is None or self.differences_of(row, recipe):
            return None
        key = self.protocol.scenario, row.method.name, row.representation, recipe.solve.rank
        return published_accuracies()[key]

    def differences_of(self, row: Row, recipe: Recipe) -> list[str]:
        """Why the paper has no figure for a run, as clauses."""
        found = list(self.differences)
        if self.protocol is None:
            return found
        if row.data_options:
            found.append("the split or the damage is set for each row")
        if recipe.solve.scaling != OWN_SCALING:
            found.append("the factors are scaled anew")
        if not row.method.in_paper:
            found.append(f"the paper's tables lack the method {row.method.title}")
        if recipe.solve.rank not in self.protocol.known_set.ranks:
            found.append(f"the paper's table lacks the rank {recipe.solve.rank}")
        if recipe.changed(**vars(PAPER_MATCHING)) != recipe:
            found.append(f"the matcher is not the paper's, which is plain {PAPER_MATCHING.matcher}")
        return found


def published_splits(dataset: Dataset) -> list[str]:
    """The protocols of the paper's tables that the dataset can follow."""
    return [s for s in dataset.protocols if s in PROTOCOLS and not PROTOCOLS[s].is_random]


def _is_same(dataset: Dataset, split: Split, spec: str) -> bool:
    if split.options.draws_images:
        return False
    papers = split if split.spec == spec else make_split(dataset, SplitOptions(spec))
    return np.array_equal(split.train, papers.train) and np.array_equal(split.test, papers.test)


def _data_differences(dataset: Dataset, protocol: Protocol) -> Iterator[str]:
    known, options = protocol.known_set, dataset.options
    shots = protocol.shots(dataset.names)
    used = [(shot, label) for shot, label in zip(shots, dataset.labels, strict=True) if shot]
    people, labels = {shot.person for shot, _ in used}, {label for _, label in used}
    gaps = protocol.gaps(dataset.names)
    if people != set(known.people):
        yield (
            f"the data have {counted(len(people), 'person')}, not the paper's "
            f"{len(known.people)} ({known.people[0]} to {known.people[-1]})"
        )
    if len(gaps) > _MOST_ABSENT * (len(used) + len(gaps)):
        yield f"the data lack {counted(len(gaps), 'image')}"
    if len({(shot.person, shot.code) for shot, _ in used}) < len(used):
        yield "the data have some shots twice"
    pairs = {(shot.person, label) for shot, label in used}
    if "" in labels or not len(pairs) == len(people) == len(labels):
        yield "the labels are not the people in the file names"
    if options.size != known.size:
        yield "the size is {}x{}, not {}x{}".format(*dataset.preprocessing.size, *known.size)
    if options.crop or options.frame != "none" or options.fit != "stretch":
        yield "the images are cropped, framed or padded"
    if dataset.added:
        yield "images were added"
    if dataset.missing is not None:
        yield "the images have masks"
