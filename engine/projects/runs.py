"""A run in a project: a small entry for the table of runs, and its result, which is read later."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from engine.clustering import ImageMap
from engine.common import Array, InputError, Progress, ignore_progress
from engine.models import FLOATS, FORMAT, Assessment, model_contents, model_in
from engine.pictures import Quality
from engine.projects.data import KeptData, pack_data, unpack_data
from engine.projects.project import Project
from engine.runs import Recipe, Solution


@dataclass(frozen=True)
class RunEntry:
    number: int
    recipe: Recipe
    data_title: str
    figures: Mapping[str, float | None]  # by their keys in JSON; None while one is not known
    name: str = ""  # "" until the user gives one
    note: str = ""
    warnings: Sequence[str] = ()
    is_drawn: bool = False  # whether another seed would give other data
    remarks: Sequence[str] = ()  # what its recipe does not say, such as that it was stopped

    @property
    def shown_name(self) -> str:
        return self.name or f"Run {self.number}"


@dataclass(frozen=True, eq=False)
class Findings:
    """All that has been worked out for a run, beside its model."""

    correct: Array | None = None  # by the encodings, for each test image
    encodings: Array | None = None  # of the gallery, as the paper's matcher holds them
    assessment: Assessment | None = None
    image_map: ImageMap | None = None
    qualities: Sequence[tuple[int, Quality]] = ()  # of a picture, by the number of layers
    kkt: float | None = None
    agreements: Array | None = None  # of each component with other seeds' ones
    floors: Array | None = None  # of its X, at each rank


class KeptRun(NamedTuple):
    model: Solution
    data: KeptData | None  # None for a model from a file, which has only its training images
    findings: Findings


def pack_entry(project: Project, entry: RunEntry) -> dict[str, Any]:
    """The record "run/N"."""
    return vars(entry) | {"recipe": project.recipe_record(entry.recipe)}


def pack_result(project: Project, run: KeptRun) -> dict[str, Any]:
    """The record "result/N"."""
    manifest, arrays = model_contents(run.model)
    manifest |= {"format": FORMAT, "recipe": project.paths.portable(manifest["recipe"])}
    if run.data is not None and run.data.has_training_images:
        arrays = {name: each for name, each in arrays.items() if name not in ("images", "missing")}
        del manifest["training"]
    data = None if run.data is None else pack_data(project, run.data)
    return {"manifest": manifest, "arrays": arrays, "data": data, "findings": run.findings}


def entries_of(project: Project) -> tuple[list[RunEntry], list[str]]:
    """By number; and a sentence on each entry that is damaged."""
    entries, faults = [], []
    for key in project.keys("run"):
        try:
            with project.reading(key.replace("/", " ")):
                entries.append(_entry(project, project.get(key)))
        except InputError as error:
            faults.append(str(error))
    return entries, faults


def _entry(project: Project, record: dict[str, Any]) -> RunEntry:
    typed = project.unpacker.typed
    return RunEntry(
        int(record["number"]),
        project.recipe(record["recipe"]),
        str(record["data_title"]),
        typed(dict[str, float | None], record["figures"]),
        str(record.get("name", "")),
        str(record.get("note", "")),
        typed(Sequence[str], record.get("warnings", ())),
        bool(record.get("is_drawn")),
        typed(Sequence[str], record.get("remarks", ())),
    )


def unpack_run(project: Project, number: int, progress: Progress = ignore_progress) -> KeptRun:
    with project.reading(f"run {number}"):
        record = project.get(f"result/{number}")
        data = unpack_data(project, record["data"], progress) if record["data"] else None
        manifest = record["manifest"]
        manifest["recipe"] = project.paths.located(manifest["recipe"])
        model = model_in(
            _Result(project, manifest, record["arrays"]), data.training if data else None
        )
        return KeptRun(model, data, project.unpacker.typed(Findings, record["findings"]))


def next_number(project: Project) -> int:
    """No number is given twice, though its run was deleted."""
    taken = [int(key.partition("/")[2]) for key in project.keys("run")]
    with suppress(InputError), project.reading("its count of runs"):
        taken.append(int(project.get("runs made", 0)))
    return max(taken, default=0) + 1


class _Result(NamedTuple):
    """Reads as a model file does."""

    project: Project
    manifest: dict[str, Any]
    arrays: dict[str, Any]

    def has(self, name: str) -> bool:
        return name in self.arrays

    def array(
        self, name: str, shape: tuple[int | None, ...], dtypes: tuple[str, ...] = FLOATS
    ) -> Array:
        array = self.project.unpacker.array(self.arrays[name])
        lengths = zip(array.shape, shape, strict=True)
        if array.dtype.str not in dtypes or any(wanted not in (None, n) for n, wanted in lengths):
            raise ValueError(f"{name} has another type or shape")
        return array
