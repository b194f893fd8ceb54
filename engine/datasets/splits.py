"""The indices of the images that train, and of those that test."""

import fnmatch
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from engine.common import (
    Array,
    InputError,
    as_array,
    composed,
    concatenated,
    counted,
    described,
    require_kind,
    some,
)
from engine.datasets.dataset import Dataset
from engine.datasets.labels.paths import common_folder
from engine.datasets.leaks import leak_warning
from engine.datasets.protocols import GIVEN, PROTOCOLS
from engine.datasets.split_options import OWN, SplitOptions
from engine.images import NO_DAMAGE, damaged_rows

_USUAL_COUNTS = (1, 2, 3, 4, 5, 6, 8, 10, 20, 50)  # of training images a person
_USUAL_FOLDS = (2, 5, 10)


@dataclass(frozen=True, eq=False, repr=False)
class Split:
    options: SplitOptions  # these reproduce it: the spec is filled in
    train: np.ndarray  # sorted indices into the dataset
    test: np.ndarray
    warnings: tuple[str, ...]
    names: tuple[str, ...]  # of all the dataset's images
    digest: str  # of the dataset's source, where the names are mere numbers

    @property
    def spec(self) -> str:
        return str(self.options.split)

    def images_of(self, dataset: Dataset) -> Array:
        """All of the dataset's images, with the damage that this split does to them."""
        options = self.options
        if not options.damage_phrases:
            return dataset.images
        images = concatenated([dataset.images])  # a copy, which goes to disk if it is large
        for part, spec in ((self.train, options.train_damage), (self.test, options.test_damage)):
            images[part] = damaged_rows(dataset.images, part, spec, options.split_seed)
        images.flags.writeable = False
        return images

    def __repr__(self) -> str:
        return f"<Split {self.spec}: {len(self.train):,} train, {len(self.test):,} test>"


def split_dataset(
    dataset: Dataset,
    spec: str | float | tuple[ArrayLike, ArrayLike] | None = None,
    *,
    seed: int | None = None,
    same_conditions: bool = False,
    train_damage: str = NO_DAMAGE,
    test_damage: str = NO_DAMAGE,
) -> Split:
    """Divide a dataset's images into a training set and a test set.

    Parameters
    ----------
    dataset : Dataset
        What ``load_dataset`` gives. An image without a label is never tested.
    spec : str, int, float or pair of arrays, optional
        Which images train. The rest test, unless the split leaves some out.

        - ``"first:N"`` or ``"first:N%"``: each person's first images, in natural order.
        - ``"random:N"`` or ``"random:N%"``: so many of each person's, drawn by ``seed``.
        - A count or a fraction: as ``"first"``, or as ``"random"`` if a ``seed`` is given.
        - ``"kfold:K"``: all but one of K folds, each with an equal part of every person's images.
          The folds are always the same, and ``seed`` picks the one that tests.
        - ``(train, test)``: these very indices into ``dataset.images``.
        - ``"match:GLOB"``: the images whose names match, in any letter case.
        - ``"given"``: the dataset's own train and test sets.
        - ``"ar-a"``, ``"ar-b"``, ``"kdef-c"`` or ``"kdef-d"``: one of the paper's protocols.
        - ``"ar-a-published"``, ``"kdef-c-published"`` or ``"kdef-d-published"``: the same, but
          each person's first images by name train, which agrees with the paper's tables.
        - ``"all"``: every image, with none to test.

        The default is ``"given"``, else the dataset's first protocol, else ``"first:N"`` with
        half of a typical person's images, else ``"all"``.
    seed : int, optional
        Seeds a random split and any damage. A split that is named by a string takes None as 0.
    same_conditions : bool, default False
        Make one random draw of conditions, such as expressions and angles, for everyone, in
        place of a draw for each person. Sets that name no conditions share positions instead.
    train_damage : str, default "none"
        What is done to each training image: ``"noise:25"`` adds noise of that deviation in 0..255,
        ``"salt:10"`` turns that percentage of pixels black or white, and ``"block:30"`` covers
        that percentage with a black block.
    test_damage : str, default "none"
        The same, for each test image.

    Returns
    -------
    Split
        With these attributes:

        train : ndarray of int
            Sorted indices into ``dataset.images``.
        test : ndarray of int
            Likewise. It may be empty.
        warnings : tuple of str
            What deserves a look, such as duplicates on both sides or people left untested.

        ``images_of(dataset)`` gives ``dataset.images`` with the damage done.

    Raises
    ------
    InputError
        If ``dataset`` is not a dataset, ``spec`` or ``seed`` is invalid, the dataset lacks what
        the split needs, or nothing is left to train on.

    Examples
    --------
    >>> import engine
    >>> dataset = engine.load_dataset("demo", size=(20, 15))
    >>> split = engine.split_dataset(dataset, "first:8")
    >>> len(split.train), len(split.test)
    (240, 120)
    >>> split.test[:4].tolist()
    [8, 9, 10, 11]

    A quarter of each person's images, at random:

    >>> engine.split_dataset(dataset, 0.25, seed=1)
    <Split random:25%: 90 train, 270 test>
    """
    require_kind(dataset, Dataset, "dataset", "load_dataset")
    if isinstance(spec, Real) and not isinstance(spec, bool):
        amount = spec if isinstance(spec, Integral) else f"{100 * spec:g}%"
        spec = f"{'first' if seed is None else 'random'}:{amount}"
    # The options' checks accept wider types than their fields hold.
    values: dict[str, Any] = {"split": spec, "split_seed": seed, "same_conditions": same_conditions}
    if isinstance(spec, tuple | list):
        values |= {"split": OWN, "own_images": _names_at(dataset, spec)}
    options = SplitOptions(**values, train_damage=train_damage, test_damage=test_damage)
    return make_split(dataset, options)


def _names_at(dataset: Dataset, parts: Any) -> list[list[str]]:
    """Of a pair of indices. Names outlast an edit of the dataset, as indices would not."""
    if len(parts) != 2:
        raise InputError(f"A split of your own is a pair, (train, test), not {len(parts)} items.")
    count, named = len(dataset.names), []
    for role, part in zip(("training", "test"), parts, strict=True):
        indices = as_array(part, f"The {role} indices")
        if indices.ndim != 1 or (indices.size and indices.dtype.kind not in "iu"):
            raise InputError(
                f"The {role} indices must be a list of whole numbers, not {described(part)}."
            )
        if outside := [index for index in indices.tolist() if not 0 <= index < count]:
            raise InputError(
                f"The {role} index {outside[0]} is out of range; it must be 0 to {count - 1}."
            )
        named.append(indices.tolist())
    train, test = named
    if repeated := [index for index, uses in Counter(train + test).items() if uses > 1]:
        is_overlap = repeated[0] in train and repeated[0] in test
        fault = "makes train and test overlap" if is_overlap else "is given twice"
        raise InputError(f"The index {repeated[0]} {fault}; each image may be named only once.")
    if unlabelled := [index for index in test if not dataset.labels[index]]:
        raise InputError(f"The test index {unlabelled[0]} has no label; a test image needs one.")
    return [[dataset.names[index] for index in sorted(part)] for part in named]


def checked_split(dataset: Dataset, split: Split) -> Split:
    """A caller's split, with options that give its very indices, though those were changed."""
    require_kind(dataset, Dataset, "dataset", "load_dataset")
    require_kind(split, Split, "split", "split_dataset")
    if (split.names, split.digest) != (dataset.names, dataset.decoded.source.digest):
        raise InputError(
            f"This split was made for other images than those of {dataset.title}; split that "
            "dataset itself."
        )
    with suppress(InputError):  # as when the labels have changed since
        train, test = map(np.flatnonzero, _parts(dataset, split.options))
        if np.array_equal(train, split.train) and np.array_equal(test, split.test):
            return replace(split, train=train, test=test)
    names: Any = _names_at(dataset, (split.train, split.test))
    return make_split(dataset, replace(split.options, split=OWN, own_images=names))


def make_split(dataset: Dataset, options: SplitOptions) -> Split:
    """The split that the options describe, with its warnings."""
    spec = options.split or default_split(dataset)
    options = replace(options, split=spec, own_images=options.own_images if spec == OWN else None)
    train, test = _parts(dataset, options)
    return Split(
        options,
        np.flatnonzero(train),
        np.flatnonzero(test),
        tuple(_warnings(dataset, spec, train, test)),
        dataset.names,
        dataset.decoded.source.digest,
    )


def _parts(dataset: Dataset, options: SplitOptions) -> tuple[Array, Array]:
    """bool (N,) each: the images that train, and those that test."""
    spec, labelled = options.split or default_split(dataset), dataset.person_indices >= 0
    is_added = np.array([name in dataset.added for name in dataset.names])
    pool = _eligible_images(dataset, spec) & ~is_added
    kind, amount = spec.partition(":")[0], _training_amount(spec)
    if spec == OWN:
        train, tested = _own_parts(dataset, options.own_images)
        pool, is_added = train | tested, is_added & train
    elif kind == "kfold":
        train = pool.copy()
        train[_fold(dataset, np.flatnonzero(pool & labelled), options)] = False
    elif amount is None:
        train = pool & _fixed_training(dataset, spec)
    else:
        rng = np.random.default_rng(options.split_seed) if kind != "first" else None
        drawn = _draw(
            dataset, np.flatnonzero(pool & labelled), amount, rng, options.same_conditions
        )
        train = pool & ~labelled
        train[drawn] = True
    train |= is_added
    if not train.any():
        raise InputError(
            f"The split '{spec}' leaves nothing to train on; the images have names such as "
            f"{dataset.names[0]}."
        )
    return train, pool & labelled & ~train


def _training_amount(spec: str) -> str | None:
    """How many of each person's images train, such as "8" or "25%", if the split says that."""
    if spec in PROTOCOLS and PROTOCOLS[spec].is_random:
        return str(PROTOCOLS[spec].training)
    kind, _, argument = spec.partition(":")
    return argument if kind in ("first", "random") else None


def default_split(dataset: Dataset) -> str:
    """The given split, else the first protocol, else half of a typical person's images."""
    if dataset.protocols and dataset.people:
        return dataset.protocols[0]
    counts = np.bincount(dataset.person_indices + 1)[1:]
    testable = counts[counts > 1]
    return f"first:{(int(np.median(testable)) + 1) // 2}" if testable.size else "all"


def usual_splits(dataset: Dataset) -> list[str]:
    """Its protocols, and the counts and folds that its people have enough images for."""
    images = np.bincount(dataset.person_indices + 1, minlength=2)[1:]
    kind, _, usual = default_split(dataset).partition(":")
    counts = {count for count in _USUAL_COUNTS if count < images.max()}
    counts |= {int(usual)} if kind == "first" else set()
    by_count = [f"{kind}:{count}" for kind in ("first", "random") for count in sorted(counts)]
    folds = [f"kfold:{count}" for count in _USUAL_FOLDS if count <= images.min()]
    return [*dataset.protocols, *by_count, *folds]


def protocol_size(spec: str | None) -> tuple[int, int] | None:
    """The image size at which the paper ran a protocol; None for any other split."""
    return PROTOCOLS[spec].known_set.size if spec in PROTOCOLS else None


def split_description(spec: str, noun: str) -> str:
    """Which images train, in plain words. The noun is what a label names."""
    kind, _, argument = spec.partition(":")
    if spec == GIVEN or spec in PROTOCOLS:
        return protocol_description(spec)
    return {
        "all": "All images train, and none is tested",
        "first": f"The first {argument} of each {noun} train",
        "random": f"A random {argument} of each {noun} train",
        "kfold": f"The seed picks one of {argument} folds to test, and the others train",
        OWN: "The images that were chosen in Python train and test",
        "match": f"Paths that match {argument} train",
    }.get(kind, spec)


def protocol_description(spec: str) -> str:
    """One line on an entry of ``Dataset.protocols``."""
    return "The dataset's own train and test sets" if spec == GIVEN else PROTOCOLS[spec].description


def _eligible_images(dataset: Dataset, spec: str) -> np.ndarray:
    """bool (N,): the images that the split trains or tests on."""
    if spec == GIVEN:
        if spec not in dataset.protocols:
            raise InputError(
                f"The split '{GIVEN}' needs train and test folders or arrays, or a split column, "
                f"and {dataset.title} has none; try {default_split(dataset)}."
            )
        # Published sets often hide their test labels.
        labelled = {
            role for role, label in zip(dataset.roles, dataset.labels, strict=True) if label
        }
        is_testable = "test" in labelled or "validation" not in dataset.roles
        tested = "test" if is_testable else "validation"
        return np.array([role in ("train", tested) for role in dataset.roles])
    if spec in PROTOCOLS:
        protocol = PROTOCOLS[spec]
        if spec not in dataset.protocols:
            raise InputError(
                f"{dataset.title} lacks the images for the split '{spec}', which expects "
                f"{protocol.known_set.title}'s file names, {protocol.known_set.examples}; try "
                f"{default_split(dataset)}."
            )
        return np.array([shot is not None for shot in protocol.shots(dataset.names)])
    return np.ones(len(dataset.names), bool)


def _fixed_training(dataset: Dataset, spec: str) -> np.ndarray:
    """bool (N,): the training images of a split that takes no count a person."""
    if spec == GIVEN:
        return np.array([role == "train" for role in dataset.roles])
    if spec in PROTOCOLS:
        protocol = PROTOCOLS[spec]
        return np.array([protocol.trains_on(shot) for shot in protocol.shots(dataset.names)])
    glob = "*" if spec == "all" else spec.removeprefix("match:").replace("\\", "/")
    matches = re.compile(fnmatch.translate(composed(glob)), re.I).match
    found = np.array([matches(composed(name)) is not None for name in dataset.names])
    if found.any():
        return found
    # The pattern that suits a folder also suits an archive that wraps that folder.
    start = len(common_folder(dataset.names))
    return np.array([matches(composed(name[start:])) is not None for name in dataset.names])


def _own_parts(dataset: Dataset, names: tuple[tuple[str, ...], ...] | None) -> Array:
    """bool (2, N): those that train, and those that test."""
    if names is None:
        raise InputError(f"The split '{OWN}' is made in Python, by split_dataset with indices.")
    return np.array([[name in part for name in dataset.names] for part in map(set, names)])


def _fold(dataset: Dataset, pool: Array, options: SplitOptions) -> Array:
    """The indices in ``pool`` that the seed's fold tests. The images are dealt out like cards."""
    counts = np.bincount(dataset.person_indices[pool], minlength=1)
    if 0 < (fewest := counts[counts > 0].min(initial=options.folds)) < options.folds:
        person = dataset.people[counts.tolist().index(fewest)]
        raise InputError(
            f"The split '{options.split}' needs {options.folds} images of each "
            f"{dataset.class_noun}, one for each fold, and {person} has {fewest}; use fewer folds, "
            "or raise the minimum of images."
        )
    if not options.same_conditions:
        pool = np.random.default_rng(0).permutation(pool)
    pool = pool[np.argsort(dataset.person_indices[pool], kind="stable")]
    people, places = dataset.person_indices[pool], np.arange(len(pool))
    if options.same_conditions:  # each person's deal begins anew
        places -= np.searchsorted(people, people)
    return pool[places % options.folds == options.split_seed % options.folds]


def _draw(
    dataset: Dataset,
    pool: np.ndarray,
    amount: str,
    rng: np.random.Generator | None,
    same_conditions: bool,
) -> np.ndarray:
    """So many of each person's images in ``pool``; the first ones if there is no ``rng``."""
    image_counts = np.bincount(dataset.person_indices[pool], minlength=1)
    counts = np.full(len(image_counts), float(amount.rstrip("%")))
    if amount.endswith("%"):
        counts = np.maximum(1, np.floor(image_counts * counts / 100 + 0.5))
    if rng and same_conditions:
        return _draw_conditions(dataset, pool, int(np.median(counts)), rng)
    pool = rng.permutation(pool) if rng else pool
    pool = pool[np.argsort(dataset.person_indices[pool], kind="stable")]
    people = dataset.person_indices[pool]
    rank_within_person = np.arange(len(pool)) - np.searchsorted(people, people)
    return pool[rank_within_person < counts[people]]


def _draw_conditions(
    dataset: Dataset, pool: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """The indices in ``pool`` that fall in ``count`` random slots, the same for everyone.

    A slot is the n-th image in a condition, so sets without conditions share positions.
    """
    seen: Counter[tuple[str, str]] = Counter()
    slots = []
    for index in pool.tolist():
        person, condition = dataset.labels[index], dataset.conditions[index]
        slots.append((condition, seen[person, condition]))
        seen[person, condition] += 1
    people_with_slot = Counter(slots)
    ordered = sorted(people_with_slot)
    shuffled = [ordered[place] for place in rng.permutation(len(ordered))]
    most = max(people_with_slot.values(), default=0)
    # Slots that few people have, and a misnamed file's, are drawn last.
    shuffled.sort(key=lambda slot: (2 * people_with_slot[slot] <= most, not slot[0]))
    drawn = set(shuffled[:count])
    return pool[np.array([slot in drawn for slot in slots], bool)]


def _warnings(dataset: Dataset, spec: str, train: np.ndarray, test: np.ndarray) -> Iterator[str]:
    def images_per_person(chosen: np.ndarray) -> np.ndarray:
        owners = dataset.person_indices[chosen]
        return np.bincount(owners[owners >= 0], minlength=len(dataset.people))

    def listed(chosen: np.ndarray) -> str:
        people = [dataset.people[place] for place in np.flatnonzero(chosen)]
        return f"{counted(len(people), dataset.class_noun)} ({some(people)})"

    if leaks := leak_warning(dataset, train, test):
        yield leaks
    trained = images_per_person(train)
    tested = images_per_person(test)
    is_drawn = _training_amount(spec) is not None
    if spec != "all" and not test.any():
        yield f"The split '{spec}' leaves nothing to test."
    elif is_drawn and (untested := (trained > 0) & (tested == 0)).any():
        yield f"Too few images to leave any for testing: {listed(untested)}."
    if (strangers := (tested > 0) & (trained == 0)).any():
        yield f"Tested but absent from training, so always missed: {listed(strangers)}."
    if spec in PROTOCOLS and not is_drawn and (gaps := PROTOCOLS[spec].gaps(dataset.names)):
        yield (
            f"This copy lacks {counted(len(gaps), 'image')} of the whole set ({some(gaps)}). The "
            "others are split as if nothing were absent."
        )
    if spec == GIVEN and (unused := int((~train & ~test).sum())):
        yield f"Neither trained on nor tested: {counted(unused, 'image')}."
