"""The map of a run's training images, their clusters, and labels that are made from those."""

import hashlib
from collections.abc import Callable, Sequence

from PySide6.QtCore import QObject

from engine.clustering import ImageMap, agreement_of, clustering_features, clusters_of, map_places
from engine.common import Array, Progress, make_folder, write_csv
from nrbmf_gui.state.collection import CollectionRun
from nrbmf_gui.state.data import DataState
from nrbmf_gui.state.home import home
from nrbmf_gui.state.jobs import Jobs
from nrbmf_gui.state.runs import Runs


class Mapping(QObject):
    def __init__(self, parent: QObject, jobs: Jobs, data: DataState, runs: Runs) -> None:
        super().__init__(parent)
        self._jobs, self._data, self._runs = jobs, data, runs

    @property
    def is_working(self) -> bool:
        return self._jobs.is_running("map")

    def make(self, count: int | None = None) -> None:
        """For the selected run. With no count of clusters, that of its classes or a suggestion."""
        run = self._runs.of_collection
        if run is None or (model := run.model) is None:
            return
        earlier = run.image_map

        def work(progress: Progress) -> ImageMap:
            training = model.training
            features = (
                earlier.clusters.features
                if earlier
                else clustering_features(model.factorization, training.images)
            )
            clusters = clusters_of(features, training.images, training.labels, count, progress)
            places = earlier.places if earlier else map_places(features, progress)
            return ImageMap(
                places, clusters, agreement_of(clusters.numbers, training.person_indices)
            )

        def done(image_map: ImageMap) -> None:
            if run.model and run.model.factorization is model.factorization:
                run.image_map = image_map
                self._runs.changed.emit()

        self._jobs.restart("map", "Clustering and laying out the map", work, done)

    def can_edit(self, run: CollectionRun) -> bool:
        """Whether its images are those of the open dataset, though that was revised since."""
        dataset = self._data.dataset
        return dataset is not None and dataset.options.source == run.recipe.source

    def labels_now(self, run: CollectionRun) -> Sequence[str]:
        """Of its training images, with any that were given since its solve."""
        training, now = run.solution.training, self._data.collection
        if now is None or now is run.data or not self.can_edit(run):
            return training.labels
        labels = zip(map(now.catalogue.label_of, training.names), training.labels, strict=True)
        return [earlier if label is None else label for label, earlier in labels]

    def name(self, run: CollectionRun, images: Array, label: str) -> None:
        self._data.relabel(_names(run, images), label, self._selecting(run))

    def exclude(self, run: CollectionRun, images: Array) -> None:
        self._data.set_excluded(_names(run, images), True, self._selecting(run))

    def label_by_clusters(self, run: CollectionRun) -> None:
        """Through a table in the data folder, so that a copied command can name it."""
        assert run.image_map is not None
        numbers = (run.image_map.clusters.numbers + 1).tolist()
        labels = [f"model cluster {number}" for number in numbers]
        rows = list(zip(run.solution.training.names, labels, strict=True))
        digest = hashlib.sha256(repr(rows).encode()).hexdigest()[:12]
        path = home() / "labels" / f"model-labelled-{digest}.csv"
        with self._jobs.refusals():
            make_folder(path.parent)
            write_csv(path, [("file", "label"), *rows])
            self._data.revise(then=self._selecting(run), labels=f"csv:{path}", split=None)

    def _selecting(self, run: CollectionRun) -> Callable[[object], None]:
        """The run stays selected after a revision, so that more can be picked from its map."""
        return lambda _: self._runs.select(run) if run in self._runs.all else None


def _names(run: CollectionRun, images: Array) -> list[str]:
    return [run.solution.training.names[image] for image in images.tolist()]
