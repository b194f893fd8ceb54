"""The states of the data that runs were solved on: a dataset with its split, or one picture."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from engine.common import Array, InputError, Progress, ignore_progress
from engine.datasets import DEMO_PICTURE, Dataset, Reading, Split, open_dataset
from engine.models import DatasetRecipe
from engine.pictures import Picture, PictureRecipe
from engine.projects.database import Packed
from engine.projects.project import Project
from engine.recognition import Gallery

MOST_PIXEL_BYTES = 10**9  # of one dataset; more stay in the cache, and the project names the source


@dataclass(frozen=True, eq=False)
class KeptDataset:
    dataset: Dataset
    split: Split
    has_training_images = True  # so its runs need not store those

    @cached_property
    def training(self) -> Gallery:
        return Gallery.training_of(self.dataset, self.split)

    def record(self, project: Project) -> dict[str, Any]:
        dataset, split = self.dataset, self.split
        record = {
            "kind": "dataset",
            "recipe": project.recipe_record(DatasetRecipe(dataset.options, split.options)),
            "added": dataset.added,
            "train": split.train,
            "test": split.test,
            "split_warnings": split.warnings,
        }
        if dataset.decoded.pixels.images.nbytes > MOST_PIXEL_BYTES:
            return record | {"fingerprint": _fingerprint(dataset)}
        # A new labelling always comes with a new ``decoded``.
        reading = project.packer.once(dataset.decoded, lambda: Reading.of(dataset))
        return record | {"reading": reading}

    @classmethod
    def of(cls, project: Project, record: Any, progress: Progress) -> "KeptDataset":
        recipe, source = project.recipe(record["recipe"]), project.unpacker
        options, split_options = vars(recipe)["data"], vars(recipe)["split"]
        if digest := record.get("reading"):
            sibling = project.shared.get(digest)  # another state with the same pixels
            reading = (
                Reading.of(sibling) if sibling else source.typed(Reading, source.record(digest))
            )
            dataset = reading.dataset(options, source.typed(dict[str, Array], record["added"]))
            project.shared[digest] = dataset
        else:
            dataset = open_dataset(options, progress)
            if _fingerprint(dataset) != record["fingerprint"]:
                raise InputError(
                    f"Its images were too many to keep, and {options.source} has changed."
                )
        train, test = source.array(record["train"]), source.array(record["test"])
        if not all(
            0 <= each.min(initial=0) <= each.max(initial=0) < len(dataset.names)
            for each in (train, test)
        ):
            raise ValueError("its split is of other images")
        warnings, digest = tuple(map(str, record["split_warnings"])), dataset.decoded.source.digest
        return cls(dataset, Split(split_options, train, test, warnings, dataset.names, digest))


def _fingerprint(dataset: Dataset) -> str:
    digests = [each.digest for each in dataset.decoded.pixels.inspections]
    return hashlib.sha256(
        b"".join([*digests, "\0".join(dataset.labels).encode("utf-8", "replace")])
    ).hexdigest()


@dataclass(frozen=True, eq=False)
class KeptPicture:
    picture: Picture
    has_training_images = False  # a run stores its own columns, which are the very same blobs
    training = None

    def record(self, project: Project) -> dict[str, Any]:
        picture = self.picture
        return {
            "kind": "picture",
            "recipe": project.recipe_record(PictureRecipe(picture.options)),
            "title": picture.title,
            "columns": picture.columns,
            "missing": picture.missing,
            "warnings": picture.warnings,
            "truth": picture.truth,
            "bits": picture.bits,
        }

    @classmethod
    def of(cls, project: Project, record: Any, progress: Progress) -> "KeptPicture":
        source, options = project.unpacker, vars(project.recipe(record["recipe"]))["data"]
        pixels = source.array(record["columns"])[:, :, 0].swapaxes(0, 1).copy()
        missing, warnings = source.typed(Array | None, record["missing"]), tuple(record["warnings"])
        content = pixels if options.source == DEMO_PICTURE else Path(options.source)
        truth = source.typed(Array | None, record.get("truth"))
        title, bits = str(record["title"]), int(record.get("bits", Picture.bits))
        return cls(Picture(title, pixels, missing, options, warnings, content, truth, bits=bits))


KeptData = KeptDataset | KeptPicture
_KINDS: dict[str, type[KeptData]] = {"dataset": KeptDataset, "picture": KeptPicture}


def pack_data(project: Project, data: KeptData) -> Packed:
    return project.packer.once(data, lambda: data.record(project))


def unpack_data(project: Project, digest: str, progress: Progress = ignore_progress) -> KeptData:
    """Runs on one state get the very same object."""
    if (data := project.shared.get(digest)) is None:
        record = project.unpacker.record(digest)
        data = project.shared[digest] = _KINDS[record["kind"]].of(project, record, progress)
    return data
