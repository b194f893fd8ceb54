"""The Picture tab: the picture and its result under a wipe, and how that result was made."""

import math

from PySide6.QtCore import QSignalBlocker, Qt, QTimer
from PySide6.QtWidgets import QApplication, QSizePolicy

from engine.common import Array, counted
from engine.figures import Curve
from engine.images import stroked
from engine.pictures import Picture
from nrbmf_gui import tooltips
from nrbmf_gui.commands.actions import Commands
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.state.picture import ERROR_GAIN, Group, Rendering
from nrbmf_gui.state.run import Run
from nrbmf_gui.tabs.picture.group import GroupView
from nrbmf_gui.tabs.picture.tasks import TaskBar
from nrbmf_gui.tabs.tab import OtherData, Tab
from nrbmf_gui.widgets.canvas import Zoom, ZoomView
from nrbmf_gui.widgets.colours import series_colour
from nrbmf_gui.widgets.controls import (
    ActionButton,
    Choice,
    Label,
    column,
    named,
    panel,
    row,
    show_number,
    slider,
    splitter,
    tooltip,
)
from nrbmf_gui.widgets.plot import Plot

_MEASURES = (("psnr", "PSNR (dB)"), ("ssim", "SSIM"), ("stored", "Size of W and H (%)"))
_KEYS = "The wheel, + and - zoom. A drag or the arrows pan; with Shift, the arrows move the wipe."
_WATCH_MS = 120
_BRUSH_STEPS = 200  # to the picture's height


class PictureTab(Tab):
    purpose = "Choose a task, and press Solve."
    section = "one-picture.md"

    def __init__(self, state: AppState, commands: Commands) -> None:
        super().__init__(state)
        self._painted: tuple[Picture, Array] | None = None  # a picture, and the mask made on it
        self._model: object = None  # that the slider is set for
        self._boxed_model: object = None  # in which a group was clicked
        self._zoom = Zoom()
        self._watch = QTimer(self, interval=_WATCH_MS)
        self.elsewhere, self.bar = OtherData(state), TaskBar(state, commands)
        self.gaps, self.group = self.bar.gaps, GroupView()
        self._shown_group: Group | None = None
        self.view = named(ZoomView("", self._zoom), "Picture and approximation", _KEYS)
        self.error = named(ZoomView("", self._zoom), "Error image", _KEYS)
        self.view.setToolTip("")
        self.caption, self.facts = Label(wrap=True, quiet=True), Label(wrap=True, bold=True)
        # Room for their lines is kept, so that the picture does not move under the brush.
        for label, lines in ((self.caption, 2), (self.facts, 1)):
            label.setMinimumHeight(lines * label.fontMetrics().lineSpacing())
            label.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.facts.setToolTip(tooltip(tooltips.PSNR))
        self.layers = named(slider("", 1, 1), "Layers", "Add the layers, the largest first.")
        self.measure = Choice("Measure to plot", _MEASURES, "What is plotted against the layers.")
        self.plot = Plot("Curve of the picture", "Layers", "")
        self.save = ActionButton(commands.save_picture)

        self._of_layers = panel(row("Layers", self.layers))
        main = panel(
            (self.view, 1), self.caption, self.facts, row((self._of_layers, 99), None, self.save)
        )
        self._of_error = panel(
            Label(f"The error, {ERROR_GAIN} times as bright", wrap=True, quiet=True), self.error
        )
        self._nothing_yet = Label(
            "The factorization is shown here after a solve.", wrap=True, quiet=True
        )
        self._nothing_yet.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._of_measure = panel(row("Plot", (self.measure, 1)))
        self._of_curve = panel(self._of_measure, self.plot)
        side = panel(
            (self._nothing_yet, 1), (self._of_error, 1), (self.group, 3), (self._of_curve, 1)
        )
        side.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        body = splitter("picture", False, (main, 2), (side, 1))
        self.set_content(column(self.elsewhere, self.bar, (body, 1)))
        self.view.pixel_clicked.connect(self._ask_for_group)
        self._watch.timeout.connect(self._follow_live)
        state.solving.started.connect(self._watch.start)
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
        run = state.runs.selected
        self.elsewhere.explain("" if is_open else "Only the open picture can be changed.")
        self.bar.draw()
        self.view.is_painting = is_open and self.gaps.paint.isChecked()
        self.view.radius = self.gaps.brush.value() / _BRUSH_STEPS
        self._arrange(run, picture)
        self.layers.setEnabled(rendering is not None)
        if rendering and rendering.model is not self._model:
            self._model = rendering.model
            with QSignalBlocker(self.layers):
                self.layers.setRange(1, rendering.layers)
            show_number(self.layers, rendering.layers)
            self.view.wipe = 0.5 if picture.missing is None else 0  # a fill is to be seen whole
        self.facts.setText(_facts(rendering) if rendering else "")
        self.caption.setText(self._caption(picture, rendering))
        self._draw_curves()
        self._draw_group(state.picture.group)
        result = rendering.image if rendering else run.live.picture if run and run.live else None
        if self.is_new(state.shown, result, self.view.is_painting, self._painted):
            given, is_shown = picture.as_given(self._mask), not self.view.is_painting
            self.view.display(result if result is not None and is_shown else given)
            self.view.show_left(given if rendering and is_shown else None)
            self.error.display(rendering.error if rendering else None)

    def _arrange(self, run: Run | None, picture: Picture) -> None:
        has_layers = run is not None and run.has_layers
        self._nothing_yet.setVisible(run is None)
        self._of_layers.setVisible(has_layers)
        self._of_error.setVisible(has_layers and picture.is_scored)
        self.group.setVisible(self.state.picture.group is not None)
        self._of_curve.setVisible(run is not None)
        self._of_measure.setVisible(has_layers and picture.is_scored)

    def _ask_for_group(self, *pixel: int) -> None:
        self._boxed_model = self._model
        self.state.picture.show_group((pixel[0], pixel[1]))

    def _draw_group(self, group: Group | None) -> None:
        if group is not self._shown_group:
            self._shown_group = group
            is_asked_for = self._boxed_model is self._model  # or the boxes would look like flaws
            self.view.show_boxes(
                group.places if group is not None and is_asked_for else None,
                0 if group is None else group.patches.shape[1],
            )
            if group is not None:
                self.group.show_group(group)

    def _follow_live(self) -> None:
        if self.state.solving.live is None:
            self._watch.stop()
        self.refresh()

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
            advice = (
                "Drag across it to wipe between the given picture and the result. The wheel zooms."
            )
            if self.state.picture.group is not None:
                advice += " Click a place to see its group of patches."
        elif self.state.runs.selected:
            advice = "Solving."
        elif self.state.picture.task == "fill" and picture.missing is None:
            advice = "Paint what is missing, open a mask, or hide pixels at random."
        else:
            advice = "Press Solve."
        run = self.state.runs.selected
        method = (run.settings if run else self.state.solving.choices.solve).method
        remarks = rendering.remarks if rendering else []
        return " ".join([advice, *remarks, *picture.warnings_for([method])])

    def _draw_curves(self) -> None:
        key, curves, selected = self.measure.currentData(), [], self.state.runs.selected
        if selected is not None and self._of_measure.isHidden():
            trace, colour = selected.trace, series_colour(selected.number - 1)
            self.plot.label_axes(
                "Iteration" if selected.has_layers else "Pass", "RES", whole_x=True
            )
            self.plot.display([Curve("", trace.iterations, trace.res, colour, markers=True)])
            return
        for run in (run for run in self.state.picture.runs if run.has_layers):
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
    (psnr, ssim, stored), model = rendering.quality, rendering.model
    closeness = f"PSNR {psnr:.2f} dB · SSIM {ssim:.4f}" if math.isfinite(psnr) else "exact"
    if not model.training.is_scored:
        closeness = "No score, as the true picture is unknown"
    elif (alone := rendering.facts.get("psnr_nrbmf")) is not None:
        closeness += f" · NRBMF alone {alone:.2f} dB"
    if not model.recipe.solve.method.has_layers:
        return closeness
    size = f"factors {stored:.1f} % of the picture's size"
    return f"{counted(rendering.layers, 'layer')}: {closeness} · {size}"
