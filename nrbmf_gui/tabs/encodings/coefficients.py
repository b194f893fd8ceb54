"""H as heat maps, and one face's coefficients, reconstruction and error."""

import numpy as np

from engine.factorization import channel_secs, used_channels
from engine.figures import Curve
from engine.models import face_error, face_trust, reconstruction
from nrbmf_gui import tooltips
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.tabs.tab import ImageLink, Tab, pick_training_image, show_training_faces
from nrbmf_gui.widgets.colours import series_colour, tinted
from nrbmf_gui.widgets.controls import Line, column, row, splitter, tooltip
from nrbmf_gui.widgets.face_grid import FaceGrid
from nrbmf_gui.widgets.heat_map import HeatMap, coloured
from nrbmf_gui.widgets.picture import PictureSet
from nrbmf_gui.widgets.plot import Plot
from nrbmf_gui.widgets.printing import PrintedTogether


class CoefficientsView(Tab):
    purpose = "H has a column for each image. Click one."
    section = "window.md#encodings"

    def __init__(self, state: AppState) -> None:
        super().__init__(state)
        self.summary = Line()
        self.maps: list[HeatMap] = []
        self.faces = FaceGrid("Training images", least_width=52)
        self.pictures = PictureSet("Selected image", 4)
        self.pictures.pictures[3].setToolTip(tooltip(tooltips.DISTRUSTED))
        self.coefficients = Plot("Coefficients of the image", "Basis image", "Coefficient")
        self.coefficients.label_axes("Basis image", "Coefficient", whole_x=True)

        self._map_rows = row(), row()
        face = splitter("encoded face", True, (self.pictures, 1), (self.coefficients, 1))
        below = splitter("encodings detail", False, (self.faces, 1), (face, 1))
        maps = PrintedTogether("Heat maps of H", column(*self._map_rows))
        body = splitter("encodings", True, (maps, 4), (below, 5))
        self.link = ImageLink(state)
        self.set_content(column(row((self.summary, 1), self.link), body))
        self.faces.opened.connect(self.link.click)
        self.faces.picked.connect(self._show_face)
        self.share_choice(self.faces)
        self._add_maps(2)

    def draw(self) -> None:
        run = self.state.runs.of_collection
        if run is None or run.model is None or run.digest is None or not self.is_new(run.digest):
            return
        result = run.model.factorization
        channels, names = used_channels(result), result.basis.algebra.coefficient_channels
        self._add_maps(len(channels))
        # A few huge coefficients must not wash out the rest.
        limit = float(
            np.percentile(np.abs(result.H[channels, :, :: 1 + result.H.shape[2] // 1000]), 99.5)
        )
        for heat_map, channel, sec in zip(self.maps, channels, channel_secs(result), strict=False):
            values = result.H[channel]
            heat_map.show_matrix(values, limit, signed=bool(values.min() < 0))
            heat_map.set_title(f"{names[channel]}: SEC {sec:.1f} %")
            heat_map.setAccessibleName(f"Heat map of {names[channel]}")
        for place, heat_map in enumerate(self.maps):
            heat_map.setVisible(place < len(channels))
        parts = f" {tooltips.H_PARTS}" if run.is_nrbmf else ""
        self.summary.say(f"SEC {run.digest.sec:.1f} %: that share of H is zero.{parts}")
        show_training_faces(self.faces, run.model.training)

    def select_image(self, name: str) -> None:
        pick_training_image(self.faces, self.state, name)

    def _add_maps(self, count: int) -> None:
        while len(self.maps) < count:
            heat_map = HeatMap("Heat map", "Training image", "Basis image", "Coefficient")
            heat_map.cell_clicked.connect(lambda _, face: self.faces.pick(face))
            self._map_rows[len(self.maps) // 2].addWidget(heat_map)
            self.maps.append(heat_map)

    def _show_face(self, face: int) -> None:
        run = self.state.runs.of_collection
        if run is None or (model := run.model) is None:
            return
        result, error = model.factorization, face_error(model, face)
        column, image = result.H[:, :, face], model.training.images[face]
        self.link.point_to(model.training.names[face])
        trust = face_trust(model, face)
        self.pictures.pictures[3].setVisible(trust is not None)
        self.pictures.display(
            [
                (image, model.training.names[face]),
                (reconstruction(model, column), "Reconstruction"),
                (coloured(error / (error.max() or 1)), f"Error, 0 to {error.max():.2f}"),
                None if trust is None else (tinted(image, 1 - trust), "Down-weighted"),
            ]
        )
        names, channels = result.basis.algebra.coefficient_channels, used_channels(result)
        components = np.arange(1, column.shape[1] + 1)
        self.coefficients.display(
            [
                Curve(
                    names[channel],
                    components,
                    column[channel],
                    series_colour(place),
                    "bars",
                    width=3,
                )
                for place, channel in enumerate(channels)
            ]
        )
        for heat_map in self.maps:
            heat_map.mark_column(face)
