"""Building a face up from basis images, and moving its coefficients to see what each does."""

import numpy as np
from PySide6.QtCore import QTimer
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QGridLayout

from engine.common import Array
from engine.factorization import used_channels
from engine.figures import Tile
from engine.models import Model, components_of, reconstruction
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.tabs.tab import Tab, pick_training_image, show_training_faces
from nrbmf_gui.widgets.controls import (
    Label,
    button,
    column,
    panel,
    row,
    show_number,
    slider,
    splitter,
)
from nrbmf_gui.widgets.face_grid import FaceGrid
from nrbmf_gui.widgets.picture import PictureSet

_STEPS = 1000
_REACH = 1.5  # the sliders' range, over the largest coefficient of any face on that component
_PLAY_MS = 4000


class FaceBuilder(Tab):
    purpose = "Press Play to add its parts one by one."
    section = "window.md#encodings"

    def __init__(self, state: AppState) -> None:
        super().__init__(state)
        self._model: Model
        self._face = 0
        self._coefficients: Array = np.zeros((0, 0))  # the face's column of H, as the user moves it
        self._order: Array = np.arange(0)
        self.faces = FaceGrid("Image to build", least_width=56)
        self.pictures = PictureSet("Image being built", 2)
        self.components = FaceGrid("Components of the image", least_width=44)
        self.used = slider("Components used", 0, 1, "How many are added up, the largest first.")
        self.play = button("Play", "Add the components one by one.", self._play)
        self.reset = button(
            "Reset", "Put every coefficient back.", lambda: self._choose_face(self._face)
        )
        self.heading = Label(wrap=True, bold=True)
        self.sliders = [
            slider("Coefficient", 0, _STEPS, "Move it to see what this basis image does.")
            for _ in range(4)
        ]
        self._slider_labels = [Label() for _ in self.sliders]
        self._timer = QTimer(self)

        sliders = QGridLayout()
        for place, (label, control) in enumerate(
            zip(self._slider_labels, self.sliders, strict=True)
        ):
            label.setMinimumWidth(label.fontMetrics().horizontalAdvance("Green  -000.000"))
            control.setSingleStep(_STEPS // 50)
            control.valueChanged.connect(lambda step, place=place: self._move(place, step))
            label.setBuddy(control)
            sliders.addWidget(label, place, 0)
            sliders.addWidget(control, place, 1)
        middle = panel(
            self.pictures,
            row("Components", self.used, self.play),
            row(self.heading, self.reset),
            sliders,
        )
        left = panel(Label("Choose an image"), self.faces)
        right = panel(Label("Its components, largest first", wrap=True), self.components)
        self.set_content(column(splitter("builder", False, (left, 2), (middle, 5), (right, 3))))
        self.faces.picked.connect(self._choose_face)
        self.share_choice(self.faces)
        self.components.picked.connect(self._choose_component)
        self.used.valueChanged.connect(self._build)
        self._timer.timeout.connect(self._add_one)

    def draw(self) -> None:
        run = self.state.runs.of_collection
        if run and run.model and self.is_new(run.digest):
            self._model = run.model
            show_training_faces(self.faces, run.model.training)

    def select_image(self, name: str) -> None:
        pick_training_image(self.faces, self.state, name)

    def hideEvent(self, event: QHideEvent) -> None:
        self._timer.stop()
        super().hideEvent(event)

    def _choose_face(self, face: int) -> None:
        run = self.state.runs.of_collection
        if run is None or run.digest is None:
            return
        self._timer.stop()
        self._face, pictures = face, run.components.colours
        self._coefficients = self._model.factorization.H[:, :, face].copy()
        self._order = order = components_of(self._model, face)
        self.components.display(
            len(order),
            lambda row: Tile(
                pictures[order[row]], f"{order[row] + 1}", faded=row >= self.used.value()
            ),
            lambda row: f"Basis image {order[row] + 1}",
        )
        self.used.setMaximum(len(order))
        self.used.setValue(len(order))
        self.components.pick(0)
        self._build()

    def _choose_component(self, row: int) -> None:
        k, result = self._order[row], self._model.factorization
        self.heading.setText(f"Coefficients of basis image {k + 1}")
        channels = used_channels(result)
        for channel, control in enumerate(self.sliders):
            for widget in (control, self._slider_labels[channel]):
                widget.setVisible(channel in channels)
            if channel in channels:
                low, high = self._range(channel, k)
                share = (self._coefficients[channel, k] - low) / (high - low)
                show_number(control, round(_STEPS * share))
                self._label_slider(channel, k)

    def _range(self, channel: int, k: int) -> tuple[float, float]:
        H = self._model.factorization.H
        reach = _REACH * float(np.abs(H[:, k]).max()) or 1.0
        return -reach if H[channel].min() < 0 else 0.0, reach

    def _label_slider(self, channel: int, k: int) -> None:
        name = self._model.factorization.basis.algebra.coefficient_channels[channel]
        self._slider_labels[channel].setText(f"{name}  {self._coefficients[channel, k]:.3f}")
        self.sliders[channel].setAccessibleName(f"{name} coefficient")

    def _move(self, channel: int, step: int) -> None:
        row = self.components.currentIndex().row()
        k = self._order[row]
        low, high = self._range(channel, k)
        self._coefficients[channel, k] = low + (high - low) * step / _STEPS
        self._label_slider(channel, k)
        self.used.setValue(max(self.used.value(), row + 1))  # or nothing would show
        self._build()

    def _play(self) -> None:
        self.used.setValue(0)
        self._timer.start(min(max(_PLAY_MS // len(self._order), 30), 300))

    def _add_one(self) -> None:
        self.used.setValue(self.used.value() + 1)
        if self.used.value() == self.used.maximum():
            self._timer.stop()

    def _build(self) -> None:
        used, coefficients = self.used.value(), self._coefficients.copy()
        coefficients[:, self._order[used:]] = 0
        training, built = self._model.training, reconstruction(self._model, coefficients)
        self.pictures.display(
            [
                (training.images[self._face], training.names[self._face]),
                (built, f"From {used} of {len(self._order)} components"),
            ]
        )
        self.components.viewport().update()
