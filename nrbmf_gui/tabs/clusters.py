"""The training images laid out by their columns of H, with their clusters and their neighbours."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QInputDialog, QPushButton

from engine.clustering import ImageMap
from engine.common import Array, counted
from engine.figures import Tile
from nrbmf_gui import tooltips
from nrbmf_gui.commands.actions import Commands
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.state.collection import CollectionRun
from nrbmf_gui.tabs.tab import ImageLink, OtherData, Tab
from nrbmf_gui.widgets.colours import group_colours
from nrbmf_gui.widgets.controls import (
    ActionButton,
    Choice,
    Label,
    Line,
    button,
    column,
    named,
    panel,
    row,
    show_number,
    spin_box,
    splitter,
    tooltip,
)
from nrbmf_gui.widgets.face_grid import FaceGrid
from nrbmf_gui.widgets.picture import PictureSet
from nrbmf_gui.widgets.point_map import PointMap

_SHOWN = 5  # neighbours and components
_HELP = "Drag to pan, turn the wheel to zoom, click an image, and drag with Shift to select many."
_REVISED = "Any new labels are shown. Press Solve for a map that has them all."
_OF_OTHER_DATA = "Only the open data can be labelled from the map."
_COLOURINGS = (("cluster", "Cluster"), ("label", "Label"))


class MapView(Tab):
    purpose = "Images with like columns of H lie together."
    section = "clusters.md#the-map"

    def __init__(self, state: AppState, commands: Commands) -> None:
        super().__init__(state)
        self._asked_of: object = None  # the digest of the run whose map was last asked for
        self.elsewhere = OtherData(state)
        self.colouring = Choice(
            "Colouring of the map", _COLOURINGS, "What the points' colours stand for."
        )
        self.cluster_count = spin_box(
            "Number of clusters", 1, 1, "How many groups k-means is to find."
        )
        self.as_labels = button(
            "Use as labels",
            "Label each image here with its cluster, marked as made by the model. Other images get "
            "no label.",
            lambda: state.mapping.label_by_clusters(self._run),
        )
        self.name = button("Name…", "Give these images a label.", self._ask_name)
        self.exclude = named(QPushButton("Exclude"), "Exclude the selection", "Leave them out.")
        self.points = named(
            PointMap(""),
            "Map of the images",
            f"{_HELP} Or use the arrows, + and -, Home and Return.",
        )
        self.points.setToolTip("")
        self.summary, self.selection = Label(wrap=True), Line(quiet=True)
        self.summary.setToolTip(tooltip(f"{tooltips.NMI}\n{tooltips.SMOOTHING}"))
        self.clusters = FaceGrid("Clusters", least_width=48)
        self.neighbours = PictureSet("Image and its nearest", 1 + _SHOWN)
        self.members = FaceGrid("Images of the cluster, the most typical first", least_width=48)
        self.link = ImageLink(state)
        for grid in (self.clusters, self.members):
            grid.setMinimumHeight(48)
        self._members: Array = np.arange(0)
        self._labels: Sequence[str] = ()  # as they are now
        self.components = PictureSet("Strongest component", _SHOWN)
        self.heading = Label(wrap=True, bold=True)

        side = panel(
            (self.clusters, 4),
            *(self.heading, (self.members, 4)),
            *("Its strongest components", (self.components, 2)),
            *("An image and its nearest", (self.neighbours, 2)),
        )
        main = panel(self.points, self.selection, row(self.link, self.name, self.exclude, None))
        body = splitter("map", False, (main, 3), (side, 2))
        options = row(
            "Clusters",
            self.cluster_count,
            "Colour by",
            self.colouring,
            None,
            self.as_labels,
            ActionButton(commands.export_clusters),
        )
        self.set_content(column(self.elsewhere, options, (body, 1), self.summary))
        self.colouring.activated.connect(self.refresh)
        self.cluster_count.valueChanged.connect(state.mapping.make)
        self.clusters.picked.connect(self._show_cluster)
        self.clusters.clicked.connect(lambda index: self._select_cluster(index.row()))
        self.clusters.opened.connect(
            lambda: self._select_cluster(self.clusters.currentIndex().row())
        )
        self.members.picked.connect(lambda row: self._show_image(int(self._members[row])))
        self.members.opened.connect(self.link.click)
        self.points.picked.connect(self._show_image)
        self.points.picked.connect(lambda image: setattr(state, "image_name", self.name_at(image)))
        self.points.boxed.connect(self._select)
        self.exclude.clicked.connect(lambda: state.mapping.exclude(self._run, self.points.selected))
        state.jobs.changed.connect(self.refresh)

    def refresh(self) -> None:
        """The map takes seconds, so it is made only once it is looked at."""
        run = self.state.runs.of_collection
        if self.isVisible() and run and not run.image_map and self._asked_of is not run.digest:
            self._asked_of = run.digest
            self.state.mapping.make()
        super().refresh()

    def missing(self) -> str:
        run = self.state.runs.of_collection
        if self.state.data.collection and not self.state.runs.current_number:
            return "Images are grouped by their columns of H, so this needs a solve."
        if run is None or run.image_map is not None:
            return super().missing()
        return "Laying out the map…" if self.state.mapping.is_working else "There is no map yet."

    def next_step(self) -> tuple[str, Callable[[], object]]:
        state = self.state
        if state.data.collection and not state.runs.selected and state.runs.awaited is None:
            return "Group the images", state.group_images
        if state.runs.of_collection is None:
            return super().next_step()
        return "" if self.state.mapping.is_working else "Make the map", self.state.mapping.make

    def draw(self) -> None:
        run, image_map = self._run, self._map
        training, clusters = run.solution.training, image_map.clusters
        can_edit = self.state.mapping.can_edit(run)
        self.elsewhere.explain(_REVISED if can_edit else _OF_OTHER_DATA)
        self.as_labels.setEnabled(can_edit)
        by_label = self.colouring.currentData() == "label"
        if not self.is_new(image_map, by_label, self.state.data.current):
            return
        self._labels = self.state.mapping.labels_now(run)
        labelled = replace(training, labels=self._labels)
        self.colouring.setEnabled(bool(labelled.people))
        is_same_map = self.points.places is image_map.places
        selected = self.points.selected if is_same_map else np.arange(0)
        groups = labelled.person_indices if by_label and labelled.people else clusters.numbers
        self.points.display(image_map.places, group_colours(groups), training.images.__getitem__)
        with QSignalBlocker(self.cluster_count):
            self.cluster_count.setMaximum(len(groups))
        show_number(self.cluster_count, len(clusters.sizes))
        self.summary.setText(_summary(run, image_map))
        chosen = self.clusters.currentIndex().row()
        sizes, colours = clusters.sizes, group_colours(np.arange(len(clusters.sizes)))

        def tile(number: int) -> Tile:
            image, colour = training.images[clusters.typical(number)[0]], bytes(colours[number])
            caption = self._name_of(number) or f"n = {sizes[number]:,}"
            return Tile(image, caption, f"No. {number + 1}", f"#{colour.hex()}")

        self.clusters.display(
            len(sizes), cache(tile), lambda k: f"Cluster {k + 1}: {counted(sizes[k], 'image')}"
        )
        self._show_image(int(clusters.typical(min(max(chosen, 0), len(sizes) - 1))[0]))
        self._select(selected)

    @property
    def _run(self) -> CollectionRun:
        assert self.state.runs.of_collection is not None
        return self.state.runs.of_collection

    @property
    def _map(self) -> ImageMap:
        assert self._run.image_map is not None
        return self._run.image_map

    def select_image(self, name: str) -> None:
        if name in (names := self._run.solution.training.names):
            self._show_image(names.index(name))

    def _show_cluster(self, number: int) -> None:
        run, clusters = self._run, self._map.clusters
        self._members = members = clusters.typical(number)
        title = ", ".join(filter(None, [f"Cluster {number + 1}", self._name_of(number)]))
        self.heading.setText(f"{title}: {counted(len(members), 'image')}")
        training, labels = run.solution.training, self._labels
        self.members.display(
            len(members),
            lambda row: Tile(training.images[members[row]], labels[members[row]]),
            lambda row: training.names[members[row]],
        )
        strongest = clusters.strongest_components(number, run.settings.rank)[:_SHOWN]
        self.components.display([(run.components.colours[k], f"No. {k + 1}") for k in strongest])

    def _name_of(self, number: int) -> str:
        """The label that all of a cluster's images share, if they do."""
        members = np.flatnonzero(self._map.clusters.numbers == number).tolist()
        labels = {self._labels[image] for image in members}
        return labels.pop() if len(labels) == 1 else ""

    def _select_cluster(self, number: int) -> None:
        self._select(np.flatnonzero(self._map.clusters.numbers == number))

    def _show_image(self, image: int) -> None:
        clusters = self._map.clusters
        self.neighbours.display(self._captioned([image, *clusters.nearest(image, _SHOWN)]))
        self.clusters.pick(int(clusters.numbers[image]))
        self._select(np.array([image]))

    def _captioned(self, images: Iterable[int]) -> list[tuple[Array, str]]:
        training = self._run.solution.training
        return [(training.images[i], self._labels[i] or training.names[i]) for i in images]

    def _select(self, images: Array) -> None:
        self.points.select(images)
        names = [self._run.solution.training.names[image] for image in images[:1]]
        chosen = names[0] if len(images) == 1 else f"{counted(len(images), 'image')} selected"
        self.link.point_to(names[0] if len(images) == 1 else "")
        self.selection.say(chosen if len(images) else _HELP)
        for control in (self.name, self.exclude):
            control.setEnabled(bool(len(images)) and self.state.mapping.can_edit(self._run))

    def _ask_name(self) -> None:
        run, images = self._run, self.points.selected
        label, accepted = QInputDialog.getText(self, "Name the selection", "Their label:")
        if accepted:
            self.state.mapping.name(run, images, label.strip())


def _summary(run: CollectionRun, image_map: ImageMap) -> str:
    clusters = image_map.clusters
    facts = [clusters.choice, *clusters.warnings]
    if image_map.agreement is not None:
        facts.append(f"Against the labels: {image_map.agreement}.")
    if len(run.data.test):
        facts.append("Only training images are here; the split 'all' takes every image.")
    if not run.settings.smoothing:
        facts.append("Run > Group the images solves with smoothing, which gives better clusters.")
    return " ".join(filter(None, facts))
