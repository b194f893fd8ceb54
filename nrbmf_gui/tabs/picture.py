"""The Picture tab: the picture and its approximation under a wipe, and what each layer buys."""

import math

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QApplication, QPushButton, QWidget

from engine.common import Array, counted
from engine.datasets import ALPHA
from engine.figures import Curve
from engine.images import stroked
from engine.pictures import ALPHA_REMARK, Picture
from nrbmf_gui import glossary
from nrbmf_gui.commands.actions import Commands
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.state.picture import ERROR_GAIN, Rendering
from nrbmf_gui.tabs.tab import OtherData, Tab
from nrbmf_gui.widgets.canvas import Zoom, ZoomView
from nrbmf_gui.widgets.colours import series_colour
from nrbmf_gui.widgets.controls import (
    ActionButton,
    Choice,
    Label,
    button,
    column,
    named,
    panel,
    row,
    show_number,
    slider,
    spin_box,
    splitter,
    tooltip,
)
from nrbmf_gui.widgets.plot import Plot

_MEASURES = (("psnr", "PSNR (dB)"), ("ssim", "SSIM"), ("stored", "Numbers stored (%)"))
_KEYS = "The wheel, + and - zoom. A drag or the arrows pan; with Shift, the arrows move the wipe."
_BRUSH_STEPS = 200  # to the picture's height


class PictureTab(Tab):
    def __init__(self, state: AppState, commands: Commands) -> None:
        super().__init__(state)
        self._painted: tuple[Picture, Array] | None = None  # a picture, and the mask made on it
        self._model: object = None  # that the slider is set for
        self._zoom = Zoom()
        self.elsewhere, self.gaps = OtherData(state), GapsBar(state, commands)
        self.view = named(ZoomView("", self._zoom), "Picture and approximation", _KEYS)
        self.error = named(ZoomView("", self._zoom), "Error image", _KEYS)
        self.view.setToolTip("")
        self.caption, self.facts = Label(wrap=True, quiet=True), Label(wrap=True, bold=True)
        self.facts.setToolTip(tooltip(glossary.PSNR))
        self.layers = named(slider("", 1, 1), "Layers", "Add the layers, the largest first.")
        self.measure = Choice("Measure to plot", _MEASURES)
        self.plot = Plot("Quality against layers", "Layers", "")
        self.save = ActionButton(commands.save_picture)

        main = panel(
            (self.view, 1), self.caption, row("Layers", self.layers, self.save), self.facts
        )
        error = panel(Label(f"The error, {ERROR_GAIN} times as bright", quiet=True), self.error)
        curve = panel(self.measure, self.plot)
        self._side = splitter("picture side", True, (error, 1), (curve, 1))
        body = splitter("picture", False, (main, 2), (self._side, 1))
        self.set_content(column(self.elsewhere, self.gaps, (body, 1)))
        self.layers.valueChanged.connect(state.picture.show_layers)
        self.measure.activated.connect(self._draw_curves)
        self.gaps.paint.toggled.connect(self.refresh)
        self.gaps.brush.valueChanged.connect(self.refresh)
        self.view.stroked.connect(self._paint)
        self.view.stroke_ended.connect(lambda: state.picture.set_painted(self._mask))
        state.data.settled.connect(self._forget_paint)
        state.data.opened.connect(lambda: self._zoom.set(1, 0))
        state.solving.started.connect(lambda: self.gaps.paint.setChecked(False))

    def missing(self) -> str:
        return "" if self.state.picture.shown else "Open a picture."

    def draw(self) -> None:
        state, rendering = self.state, self.state.picture.rendering
        picture, is_open = state.picture.shown, state.shown is state.data.current
        assert picture is not None
        self.elsewhere.explain("" if is_open else "Missing pixels are marked on the open picture.")
        self.gaps.draw()
        self.view.is_painting = is_open and self.gaps.paint.isChecked()
        self.view.radius = self.gaps.brush.value() / _BRUSH_STEPS
        self.layers.setEnabled(rendering is not None)
        self._side.setVisible(state.runs.selected is not None)
        if rendering and rendering.model is not self._model:
            self._model = rendering.model
            with QSignalBlocker(self.layers):
                self.layers.setRange(1, rendering.layers)
            show_number(self.layers, rendering.layers)
        self.facts.setText(_facts(rendering) if rendering else "")
        self.caption.setText(self._caption(picture, rendering))
        self._draw_curves()
        if self.is_new(state.shown, rendering, self.view.is_painting, self._painted):
            is_compared = rendering is not None and not self.view.is_painting
            given = picture.as_given(self._mask)
            self.view.display(rendering.image if rendering and is_compared else given)
            self.view.show_left(given if is_compared else None)
            self.error.display(rendering.error if rendering else None)

    @property
    def _mask(self) -> Array:
        """Of the picture that is shown, with any strokes on it that its data do not have yet."""
        picture = self.state.picture.shown
        assert picture is not None
        if self._painted is not None and self._painted[0] is picture:
            return self._painted[1]
        return picture.gaps

    def _caption(self, picture: Picture, rendering: Rendering | None) -> str:
        if self.view.is_painting:
            advice = "Drag over what is to be filled, and then press Solve. Shift erases."
        elif rendering is not None:
            advice = "Left of the line is the picture as given, and right of it the result. "
            advice += "Drag the line, and turn the wheel to zoom."
        else:
            advice = "Solving." if self.state.runs.selected else "Choose a rank and press Solve."
        if rendering is not None and picture.options.mask == ALPHA:
            advice += f" {ALPHA_REMARK}"
        return " ".join([advice, *picture.warnings])

    def _draw_curves(self) -> None:
        key, curves = self.measure.currentData(), []
        for run in self.state.picture.runs:
            values = {n: getattr(quality, key) for n, quality in sorted(run.qualities.items())}
            points = {n: value for n, value in values.items() if math.isfinite(value)}
            if points:
                colour = series_colour(run.number - 1)
                curves.append(Curve(run.title, [*points], [*points.values()], colour, markers=True))
        self.plot.label_axes("Layers", self.measure.currentText(), whole_x=True)
        self.plot.display(curves)

    def _paint(self, start: complex, end: complex, erase: bool) -> None:
        if picture := self.state.picture.shown:
            self._painted = picture, stroked(self._mask, start, end, self.view.radius, erase)
            self.refresh()

    def _forget_paint(self) -> None:
        is_stroking = QApplication.mouseButtons() & Qt.MouseButton.LeftButton
        if not (is_stroking and self.view.is_painting):
            self._painted = None
            self.refresh()


def _facts(rendering: Rendering) -> str:
    psnr, ssim, stored = rendering.quality
    closeness = f"PSNR {psnr:.2f} dB · SSIM {ssim:.4f}" if math.isfinite(psnr) else "exact"
    return f"{counted(rendering.layers, 'layer')}: {closeness} · {stored:.1f} % of the numbers"


class GapsBar(QWidget):
    def __init__(self, state: AppState, commands: Commands) -> None:
        super().__init__()
        self._state, picture = state, state.picture
        self.paint = named(
            QPushButton("Paint"), "Paint", "Drag over what is to be filled; Shift erases."
        )
        self.transparent = button(
            "Transparent", "Take transparent pixels as missing.", lambda: picture.open_mask(ALPHA)
        )
        self.undo = ActionButton(commands.undo)
        self.clear = button("Clear", "Leave no pixel missing.", lambda: picture.open_mask(None))
        self.paint.setCheckable(True)
        self.brush = slider("Brush size", 1, 20)
        self.brush.setValue(4)
        self.brush.setMaximumWidth(100)
        self.open_mask = ActionButton(commands.open_gaps)
        self.hidden = spin_box("Hidden at random", 0, 99, "For an experiment; the seed draws them.")
        self.hidden.setSuffix(" %")
        self.setLayout(
            row(
                *("Missing pixels:", self.paint, self.brush, self.open_mask, self.transparent),
                *("At random", self.hidden, self.undo, self.clear, None),
            )
        )
        self.hidden.valueChanged.connect(
            lambda percent: picture.hide_at_random(percent, state.solving.choices.solve.seed)
        )
        state.solving.about_to_start.connect(self.hidden.interpretText)

    def draw(self) -> None:
        state = self._state
        picture, is_open = state.picture.shown, state.shown is state.data.current
        self.setEnabled(is_open)
        if is_open and picture and not state.data.loading:
            show_number(self.hidden, round(picture.options.missing or 0))
            self.clear.setEnabled(picture.missing is not None)
