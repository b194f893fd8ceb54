"""The Restore tab: paint a mask or let it be found, and see the picture mended beside it."""

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QApplication, QCheckBox

from engine.common import Array
from engine.datasets import image_noun
from engine.figures import Tile
from engine.restoration import guesswork
from nrbmf_gui import tooltips
from nrbmf_gui.commands.actions import Commands
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.tabs.tab import Tab
from nrbmf_gui.widgets.canvas import Canvas
from nrbmf_gui.widgets.colours import BLUE, tinted
from nrbmf_gui.widgets.controls import (
    ActionButton,
    Label,
    button,
    column,
    fields,
    named,
    panel,
    row,
    slider,
    splitter,
    tooltip,
)
from nrbmf_gui.widgets.face_grid import FaceGrid
from nrbmf_gui.widgets.fold import Fold
from nrbmf_gui.widgets.picture import Picture
from nrbmf_gui.widgets.printing import PrintedTogether, to_qimage

_SHOWN_SIDE = 1200
_FIND_HELP = "Mark what covers the subject. The first time, it learns for some seconds."


class RestoreTab(Tab):
    purpose = "Paint over a flaw on the left, and it is filled."
    section = "window.md#restore"

    def __init__(self, state: AppState, commands: Commands) -> None:
        super().__init__(state)
        self._restoration = restoration = state.restoration
        self._listed: list[int] = []
        self.heading = Label()
        self.faces = FaceGrid("Image to restore", least_width=56)
        self.before = named(Canvas(""), "Before", "Drag to mark what is missing; Shift erases.")
        self.after = Picture("After")
        self.brush = slider("Brush size", 1, 20, "The width of a stroke.")
        self.brush.setValue(6)
        self.brush.setMaximumWidth(120)
        self.erase = named(
            QCheckBox("Erase"), "Erase", "Take paint away. Holding Shift does that too."
        )
        self.denoise = named(
            QCheckBox("Remove noise"), "Remove noise", "Denoise the image too, at the model's size."
        )
        self.undo = ActionButton(commands.undo)
        self.find_cover = button("Find an occlusion", _FIND_HELP, restoration.find)
        self.clear = button("Clear", "Take away the mask and any added damage.", restoration.clear)
        self.add_cover = button(
            "Add an occlusion",
            "Cover the subject, to see whether that is found.",
            restoration.add_cover,
        )
        self.add_noise = button(
            "Add noise",
            "Add Gaussian noise with a deviation of 25, in 0..255.",
            restoration.add_noise,
        )
        self.copy = button("Copy", "Copy the result.", self._copy)
        self.save = ActionButton(commands.save_restored)
        self.open_mask = ActionButton(commands.open_mask)
        self.caution = Label(wrap=True, quiet=True)
        self.remark = Label(wrap=True, bold=True)
        self.remark.setToolTip(tooltip(tooltips.PSNR))

        folded = fields(
            self.open_mask, self.denoise, self.add_cover, self.add_noise, self.clear, self.copy
        )
        more = Fold("More", "Masks, noise, and damage to try it on.", folded)
        tools = row("Brush", self.brush, self.erase, self.undo, self.find_cover, None, more)
        pair = PrintedTogether("Before and after", row(self.before, self.after))
        work = panel(tools, (pair, 1), row(self.remark, self.save), self.caution)
        choice = panel(self.heading, self.faces, ActionButton(commands.open_damaged))
        self.set_content(column(splitter("restore", False, (choice, 1), (work, 4))))
        self.faces.picked.connect(self._open_face)
        self.brush.valueChanged.connect(self._size_brush)
        self.before.stroke_began.connect(lambda: restoration.remember())
        self.before.stroked.connect(self._paint)
        self.denoise.clicked.connect(restoration.set_denoising)
        self.add_cover.clicked.connect(lambda: self.find_cover.setFocus())
        restoration.changed.connect(self._show_damaged)
        restoration.restored.connect(self._show_result)
        self._size_brush()
        self._show_damaged()
        self._show_result()

    def draw(self) -> None:
        collection, damaged = self.state.shown_collection, self._restoration.damaged
        assert collection is not None
        is_new = self.is_new(collection)
        if is_new:
            self.caution.setText(guesswork(image_noun(collection.content)))
            self._listed = listed = (
                collection.test if len(collection.test) else collection.train
            ).tolist()
            self.heading.setText("Test images" if len(collection.test) else "Training images")
            self.faces.display(
                len(listed),
                lambda row: Tile(collection.images[listed[row]], collection.labels[listed[row]]),
                lambda row: collection.names[listed[row]],
            )
        if damaged is None or (is_new and damaged.path is None):
            with QSignalBlocker(self.faces):
                self.faces.pick(0)
            self._open_face(0)

    def _open_face(self, row: int) -> None:
        if collection := self.state.shown_collection:
            index = self._listed[row]
            self._restoration.open_face(collection.names[index], collection.images[index])

    def _size_brush(self) -> None:
        self.before.radius = self.brush.value() / 100

    def _paint(self, start: complex, end: complex, is_shifted: bool) -> None:
        self._restoration.paint(
            start, end, self.before.radius, is_shifted != self.erase.isChecked()
        )

    def _copy(self) -> None:
        if (result := self._restoration.result) and result.image is not None:
            QApplication.clipboard().setImage(to_qimage(result.image))
            self.state.noted.emit("Copied")

    def _show_damaged(self) -> None:
        damaged = self._restoration.damaged
        self.denoise.setChecked(self._restoration.denoises)
        if damaged is None:
            return self.before.display(None)
        if damaged.path is not None:
            self.faces.selectionModel().clear()
        return self.before.display(
            tinted(_shown(damaged.pixels), 0.7 * _shown(damaged.mask), BLUE), damaged.name
        )

    def _show_result(self) -> None:
        result = self._restoration.result
        image = result.image if result else None
        self.after.display(None if image is None else _shown(image), "Restored")
        self.remark.setText(result.remark if result else " ")
        self.copy.setEnabled(image is not None)


def _shown(pixels: Array) -> Array:
    """No larger than a screen needs."""
    step = -(-max(pixels.shape[:2]) // _SHOWN_SIDE)
    return pixels[::step, ::step]
