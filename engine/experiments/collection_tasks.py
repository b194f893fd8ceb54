"""The tasks on a collection of images: recognising its test images, and clustering them all."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from engine.algebra import REAL_STACKED
from engine.clustering import (
    CONTROLS,
    agreement_of,
    clustering_features,
    find_clusters,
    require_unsupervised,
)
from engine.common import Array, InputError, counted
from engine.datasets import (
    AR,
    OTHER,
    PROTOCOLS,
    Dataset,
    Split,
    SplitOptions,
    default_split,
    make_split,
)
from engine.experiments.published import Standing
from engine.experiments.rows import Row
from engine.experiments.task import Judgement, Measure, StoreKey, Task, Trial, digest_of
from engine.factorization import Factorization, Method, SolveSettings, require_able
from engine.images import NO_DAMAGE
from engine.models import DatasetRecipe, Model, build_model, highest_rank
from engine.recognition import MATCHERS, PAPER_MATCHING, Gallery, fit_recognizer, recognised

PAPER_RECIPE = DatasetRecipe(matching=PAPER_MATCHING)
SYNTHETIC = "The data is synthetic: these figures say nothing about real images."


class CollectionTask(Task[DatasetRecipe, Gallery]):
    """Each seed is added to the split's own, so that every method sees the same split for it."""

    csv_columns = (
        *("method", "representation", "rank", "seed", "accuracy", "res", "iterations", "seconds"),
        *("sec", "basis_sparsity", "error", "dataset", "split", "matcher", "options", "source"),
        *("stale", "published", "difference", "nmi", "purity", "train_damage", "test_damage"),
        "scaling",
    )

    def __init__(self, dataset: Dataset) -> None:
        if not dataset.people:
            raise InputError(f"A comparison needs labels, and no image of {dataset.title} has one.")
        self.dataset, self.title, self.images = dataset, dataset.title, dataset.images
        self._all = Gallery(
            dataset.images, dataset.labels, dataset.names, dataset.missing, dataset.content
        )
        self._splits: dict[SplitOptions, Split] = {}

    def __getstate__(self) -> dict[str, Any]:
        """A worker needs the images alone."""
        return {"_all": self._all}

    def split(self, recipe: DatasetRecipe) -> Split:
        options = recipe.split
        if options not in self._splits:
            self._splits[options] = make_split(self.dataset, options)
        return self._splits[options]

    def shared(self, choices: DatasetRecipe) -> DatasetRecipe:
        recipe = replace(choices, data=self.dataset.options)
        return recipe.changed(split=recipe.split.split or default_split(self.dataset))

    def completed(self, recipe: DatasetRecipe) -> DatasetRecipe:
        return recipe.drawn_by(recipe.split.split_seed + recipe.solve.seed)

    def usual_ranks(self, shared: DatasetRecipe) -> list[int]:
        """As many of the paper's as fit."""
        split = self.split(shared)
        first, *others = paper_ranks(split.spec)
        return [first, *(rank for rank in others if rank <= highest_rank(self.dataset, split))]

    def indices(self, recipe: DatasetRecipe) -> tuple[Array, Array]:
        split = self.split(recipe)
        if self.has_probes and not len(split.test):
            raise InputError(
                f"The split '{split.spec}' leaves nothing to test; choose one that does, such as "
                f"first:N with N below a {self.dataset.class_noun}'s number of images."
            )
        return split.train, split.test

    def require_rank(self, recipe: DatasetRecipe) -> None:
        rank, most = recipe.solve.rank, highest_rank(self.dataset, self.split(recipe))
        if rank > most:
            raise InputError(
                f"The rank is {rank}, but these training images allow at most {most}; lower the "
                "rank."
            )

    def require_recipe(self, recipe: DatasetRecipe, seeds: int) -> None:
        method, options = recipe.solve.method, recipe.split
        require_able(SolveSettings(method), masked=self.dataset.missing is not None)
        if (
            method.fixed
            and seeds > 1
            and (options.draws_images or options.train_damage != NO_DAMAGE)
        ):
            raise InputError(
                f"{method.title} was made for one split, and each seed draws another; use one seed."
            )

    def folds(self, recipe: DatasetRecipe) -> int:
        return recipe.split.folds

    def damage_seed(self, recipe: DatasetRecipe) -> int | None:
        return recipe.split.split_seed if recipe.split.damage_phrases else None

    def training(self, trial: Trial[DatasetRecipe]) -> Gallery:
        options = trial.recipe.split
        return Gallery.of(self._all, trial.train, options.train_damage, options.split_seed)

    def digest(self) -> str:
        return digest_of(self.images, self.dataset.labels, self.dataset.missing)

    def store_keys(self, recipe: DatasetRecipe) -> Iterator[StoreKey]:
        matching = recipe.matching
        rate = () if matching.false_accept is None else (matching.false_accept,)
        marks = *rate, *self._marks(matching.matcher)
        if damage := recipe.split.damage_phrases:
            marks = *marks, *damage, recipe.split.split_seed
        yield StoreKey(recipe.solve, matching.matcher, marks)

    def solution(self, recipe: DatasetRecipe, result: Factorization) -> Model:
        return build_model(self.dataset, self.split(recipe), recipe, result)

    def facts(self, shared: DatasetRecipe) -> list[tuple[str, str]]:
        dataset, split = self.dataset, self.split(shared)
        options, (height, width) = dataset.options, dataset.preprocessing.size
        classes = counted(len(dataset.people), dataset.class_noun)
        crop = f", cropped to {options.crop}" if options.crop else ""
        fit = options.fit if options.frame == "none" else f"frame {options.frame}"
        corrected = f", {len(options.corrections):,} corrected" if options.corrections else ""
        drawn = ", with one draw of conditions for all" if split.options.same_conditions else ""
        return [
            ("Data", f"{dataset.title}: {counted(len(dataset.names), 'image')} of {classes}"),
            ("Images", f"{height} high, {width} wide ({fit}{crop})"),
            ("Labels", f"{dataset.label_rule.spec}{corrected}"),
            ("Split", f"{split.spec}{drawn}: {len(split.train):,} train, {len(split.test):,} test"),
            *(("Damage", phrase) for phrase in split.options.damage_phrases),
        ]

    def cautions(self, shared: DatasetRecipe) -> list[str]:
        dataset, cautions = self.dataset, []
        if dataset.synthetic:
            cautions.append(SYNTHETIC)
        if dataset.skipped:
            cautions.append(f"Left out of the dataset: {counted(len(dataset.skipped), 'file')}.")
        return [*cautions, *dataset.warnings, *self.split(shared).warnings]

    def heading(self, shared: DatasetRecipe) -> str:
        protocol = PROTOCOLS.get(self.split(shared).spec)
        return super().heading(shared) + (f", scenario ({protocol.scenario})" if protocol else "")

    def _marks(self, matcher: str) -> tuple[str, ...]:
        return (self.name,)


class RecognitionTask(CollectionTask):
    name = "recognition"
    summary = "Name the test images."
    measures = (Measure("accuracy", "Accuracy", "%", "Test images given the right label.", 2),)
    has_probes = True

    def standing(self, shared: DatasetRecipe) -> Standing:
        return Standing.of(self.dataset, self.split(shared))

    def judge(
        self, trial: Trial[DatasetRecipe], training: Gallery, result: Factorization
    ) -> Judgement:
        recipe = trial.recipe
        probes = Gallery.of(
            self._all, trial.test, recipe.split.test_damage, recipe.split.split_seed
        )
        form = recipe.matrix.representation
        recognizer = fit_recognizer(result.basis, form, training, recipe.matching, is_kept=False)
        correct = recognised(recognizer, probes.images, probes.labels)
        return Judgement({"accuracy": 100 * float(correct.mean())}, tuple(correct.tolist()))

    def subject(self, shared: DatasetRecipe) -> str:
        return f"{self.split(shared).spec}, {shared.matching.matcher}"

    def facts(self, shared: DatasetRecipe) -> list[tuple[str, str]]:
        return [*super().facts(shared), ("Matcher", shared.matching.matcher.title())]

    def judging_caution(self, recipe: DatasetRecipe) -> str:
        matcher = recipe.matching.matcher
        if not MATCHERS[matcher].has_regions:
            return ""
        return (
            f"The matcher {matcher} hides differences between methods, as its regions do not use "
            f"the basis. Compare factorizations under {PAPER_MATCHING.matcher}."
        )

    def _marks(self, matcher: str) -> tuple[str, ...]:
        """For other things than faces, that matcher weighs its regions anew."""
        return (OTHER,) if (self.dataset.content, matcher) == (OTHER, "combined") else ()


class ClusteringTask(CollectionTask):
    name = "clustering"
    summary = "Group all the images, beside two controls on the pixels."
    measures = (
        Measure("nmi", "NMI", "", "The normalised mutual information of clusters and labels.", 3),
        Measure(
            "accuracy",
            "Matched accuracy",
            "%",
            "Images in their own class's cluster, once those are matched one to one.",
            2,
        ),
        Measure("purity", "Purity", "%", "Images of their cluster's commonest class.", 2),
    )
    controls = tuple(
        Row(Method(name, REAL_STACKED, None, title, iterative=False), "full", on_pixels=True)
        for name, (title, _) in CONTROLS.items()
    )

    def shared(self, choices: DatasetRecipe) -> DatasetRecipe:
        return super().shared(choices).changed(split="all")

    def require_recipe(self, recipe: DatasetRecipe, seeds: int) -> None:
        super().require_recipe(recipe, seeds)
        require_unsupervised(recipe.solve.method)
        if (recipe.split.split, recipe.split.test_damage) != ("all", NO_DAMAGE):
            raise InputError(
                "Clustering uses every image and tests none, so it has no split to vary and no "
                "test images to damage; use train-damage."
            )

    def judge(
        self, trial: Trial[DatasetRecipe], training: Gallery, result: Factorization
    ) -> Judgement:
        features = clustering_features(result, training.images)
        return self._agreement(find_clusters(features, len(self._all.people)).numbers)

    def judge_control(self, trial: Trial[DatasetRecipe]) -> Judgement:
        _, cluster = CONTROLS[trial.cell.row.method.name]
        return self._agreement(cluster(self.training(trial).matrix("full"), len(self._all.people)))

    def subject(self, shared: DatasetRecipe) -> str:
        return "clusters"

    def facts(self, shared: DatasetRecipe) -> list[tuple[str, str]]:
        return [*super().facts(shared), ("Clusters", f"{len(self.dataset.people):,}, by k-means")]

    def _agreement(self, numbers: Array) -> Judgement:
        agreement = agreement_of(numbers, self._all.person_indices)
        assert agreement is not None  # a comparison needs labels
        return Judgement(agreement._asdict())


TASKS: dict[str, type[CollectionTask]] = {
    task.name: task for task in (RecognitionTask, ClusteringTask)
}


def paper_ranks(split: str) -> tuple[int, ...]:
    """Those of the paper's table for a protocol. Any other split gets those of its AR table."""
    return (PROTOCOLS[split].known_set if split in PROTOCOLS else AR).ranks
