"""A dataset as plain data, from which it can be had again with its source gone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

from engine.common import Array, ignore_progress
from engine.datasets.assembling import assembled
from engine.datasets.dataset import Dataset
from engine.datasets.decoded import Decoded, DecodingPlan, Pixels
from engine.datasets.framing import Framing
from engine.datasets.labels.rules import Labelling, LabelRule
from engine.datasets.masks import Masks
from engine.datasets.opening import open_source
from engine.datasets.options import DatasetOptions
from engine.datasets.sources.source import Contents, LayoutChoice, Skipped, Source
from engine.images import NoFace, Preprocessing, Unreadable


@dataclass(frozen=True, eq=False)
class Reading:
    """All that was read from a source. Exclusions, corrections and splits do not change it."""

    pixels: Pixels
    failures: Mapping[str, tuple[str, bool]]  # the reason, and whether that is a lack of a face
    labelling: Labelling
    label_choices: Sequence[LabelRule]
    framing: Framing
    sized_automatically: bool
    skipped: tuple[Skipped, ...] = ()
    warnings: tuple[str, ...] = ()
    mask_warnings: tuple[str, ...] = ()
    layouts: tuple[LayoutChoice, ...] = ()
    digest: str = ""

    @classmethod
    def of(cls, dataset: Dataset) -> "Reading":
        decoded, source, plan = dataset.decoded, dataset.decoded.source, dataset.decoded.plan
        return cls(
            decoded.pixels,
            {name: (e.reason, isinstance(e, NoFace)) for name, e in decoded.failures.items()},
            dataset.labelling,
            dataset.label_choices,
            plan.framing,
            plan.sized_automatically,
            source.skipped,
            source.warnings,
            plan.masks.warnings if plan.masks else (),
            source.layouts,
            source.digest,
        )

    def dataset(self, options: DatasetOptions, added: Mapping[str, Array]) -> Dataset:
        """Only its original photographs still need the source."""
        source = Source(
            self.pixels.names,
            partial(_read_originals, options.source, options.layout),
            skipped=self.skipped,
            warnings=self.warnings,
            layouts=self.layouts,
            digest=self.digest,
            is_recalled=True,
        )
        _, height, width, _ = self.pixels.images.shape
        eyes = {name: (x1, y1, x2, y2) for name, x1, y1, x2, y2 in options.eyes}
        plan = DecodingPlan(
            Preprocessing((height, width), options.fit, options.crop, options.frame),
            eyes if options.frame != "none" else {},
            Masks(options.masks, warnings=self.mask_warnings) if options.masks else None,
            self.sized_automatically,
            self.framing,
            options.content,
        )
        failures = {
            name: (NoFace if lacks_face else Unreadable)(name, reason)
            for name, (reason, lacks_face) in self.failures.items()
        }
        decoded = Decoded(source, plan, self.pixels, failures)
        return assembled(decoded, self.labelling, self.label_choices, options, added)


def lists_images_of(path: str, dataset: Dataset) -> bool:
    """Whether most of the dataset's images are there, going by their names."""
    found = set(open_source(path, ignore_progress, dataset.options.layout).names)
    return 2 * len(found.intersection(dataset.names)) > len(dataset.names)


def _read_originals(origin: str, layout: str, names: Sequence[str]) -> Contents:
    source = _listed(origin, layout)
    gone = set(names).difference(source.names)
    yield from ((name, Unreadable(name, "it is no longer in its dataset")) for name in gone)
    yield from source.read([name for name in names if name not in gone])


@lru_cache(maxsize=1)  # each original that is looked at asks again
def _listed(origin: str, layout: str) -> Source:
    return open_source(origin, ignore_progress, layout)
