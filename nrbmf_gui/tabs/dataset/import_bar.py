"""How the open dataset is read: who is who, who is left out, and how faces are cut out."""

from PySide6.QtWidgets import QFileDialog, QInputDialog, QPushButton, QWidget

from engine.common import Array, counted
from engine.datasets import ALPHA, FACES, OTHER, TABLE_SUFFIXES, original_photo
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.tabs.dataset.crop import CropDialog
from nrbmf_gui.widgets.controls import (
    Choice,
    Label,
    column,
    fields,
    named,
    panel,
    row,
    show_number,
    spin_box,
)
from nrbmf_gui.widgets.fold import Fold

_PATTERN, _TABLE, _OTHER = "regex:", "csv:", "other"
_OWN_RULES = ((_PATTERN, "By a regular expression…"), (_TABLE, "From a table…"))
_PICTURE, _FOLDER = "picture", "folder"
_MASKS = (
    ("", "No masks"),
    (ALPHA, "Transparency", "What is transparent in an image is missing."),
    (_PICTURE, "One mask…", "What one picture marks is missing in all images."),
    (_FOLDER, "Mask folder…", "Each image's mask has its name, and marks what is missing."),
)
_FITS = (
    ("stretch", "Stretch", "Stretch each image to the size, as the paper does."),
    ("pad", "Pad with black", "Keep each image's shape, and fill the rest with black."),
)
_CONTENTS = ((FACES, "Portraits"), (OTHER, "Other things"))
_FRAMES = (
    ("none", "None", "For tight crops, and studio sets with profile views."),
    ("box", "Cut out the face", "Find each face and cut it out, without straightening it."),
    (
        "aligned",
        "Align by the eyes",
        "Find each face, and bring its eyes, nose and mouth to fixed places.",
    ),
    ("auto", "Choose for me", "Choose one of these, from a sample of the pictures."),
)


class ImportBar(QWidget):
    def __init__(self, state: AppState) -> None:
        super().__init__()
        self._state, self._data = state, state.data
        self.rule = Choice("Label rule", help_text="How the label is told from each image's path.")
        self.rule.allow_narrow()
        self.minimum = spin_box(
            "Fewest images of a label", 1, 999, "Labels with fewer images are left out."
        )
        self.fit = Choice(
            "Resizing", _FITS, "How an image of another shape is brought to the size."
        )
        self.crop = named(QPushButton(), "Crop", "One box, cut from every image and every probe.")
        self.frame = Choice("Face framing", _FRAMES, "Whether each face is found and cut out.")
        self.frame_reason = Label(wrap=True, quiet=True)
        self.frame_reason.setMinimumWidth(300)
        self.masks = Choice("Missing pixels", help_text="Pixels that a solve is to ignore.")
        self.content = Choice(
            "The images show",
            _CONTENTS,
            "This is told from a sample. Only portraits are searched for faces.",
        )
        self.layouts = Choice("Array layout", help_text="What each axis of the array means.")
        self.layouts.allow_narrow()
        self._array = panel(row("Array layout", (self.layouts, 1)))
        self._form = fields(
            self.content,
            self.frame,
            self.frame_reason,
            self.fit,
            self.masks,
            self.minimum,
            self.crop,
        )
        more = Fold("Preparation", "Framing, resizing, cropping and masks.", self._form)
        self.setLayout(column(self._array, row("Labels", (self.rule, 1), more)))

        self.layouts.activated.connect(self._choose_layout)
        self.masks.activated.connect(self._choose_masks)
        self.rule.activated.connect(self._choose_rule)
        self.minimum.valueChanged.connect(lambda count: self._data.revise(min_images=count))
        self.fit.activated.connect(lambda: self._data.revise(fit=self.fit.currentData()))
        self.frame.activated.connect(lambda: self._data.set_frame(self.frame.currentData()))
        self.content.activated.connect(self._choose_content)
        self.crop.clicked.connect(self._begin_crop)
        self._data.settled.connect(self._show_options)

    def _show_options(self) -> None:
        if dataset := self._data.dataset:
            rules = {rule.spec: rule for rule in (dataset.label_rule, *dataset.label_choices)}
            found = [
                (spec, f"{counted(rule.people, dataset.class_noun)}: " if rule.people else "", rule)
                for spec, rule in rules.items()
            ]
            titled = [(spec, count + rule.description) for spec, count, rule in found]
            self.rule.offer([*titled, *_OWN_RULES])
            self._array.setVisible(bool(dataset.layouts))
            layouts = [(spec, f"{description} ({spec})") for spec, description in dataset.layouts]
            self.layouts.offer([*layouts, (_OTHER, "Another layout…")])
            show_number(self.minimum, dataset.options.min_images)
            masks = dataset.options.masks or ""
            in_use = [] if masks in ("", ALPHA) else [(masks, "Masked", masks)]
            self.masks.offer([*_MASKS, *in_use])
            self.masks.show_value(masks)
            self.content.show_value(dataset.content)
            self._form.setRowVisible(self.frame, dataset.content == FACES)
            self.frame.show_value(dataset.frame)
            self.frame_reason.setText(dataset.frame_reason)
            self.fit.show_value(dataset.options.fit)
            self.fit.setEnabled(dataset.frame == "none")
            self.crop.setText("Cropped…" if dataset.options.crop else "Crop…")

    def _choose_content(self) -> None:
        content = self.content.currentData()
        self._data.revise(content=content, frame="auto" if content == FACES else "none")

    def _choose_rule(self) -> None:
        spec, answer = self.rule.currentData(), "chosen"
        if spec == _PATTERN:
            prompt = "A pattern for each image's path, whose first group is the label:"
            answer, accepted = QInputDialog.getText(self, "Label rule", prompt)
            spec, answer = spec + answer, answer if accepted else ""
        elif spec == _TABLE:
            answer, _ = QFileDialog.getOpenFileName(
                self, "Labels", "", f"Tables (*{' *'.join(TABLE_SUFFIXES)})"
            )
            spec += answer
        if answer:
            self._data.revise(labels=spec)
        else:
            self._show_options()

    def _choose_masks(self) -> None:
        spec = self.masks.currentData()
        if spec == _PICTURE:
            spec = QFileDialog.getOpenFileName(self, "Mask for all images")[0] or None
        elif spec == _FOLDER:
            spec = QFileDialog.getExistingDirectory(self, "Folder of masks") or None
        if spec is not None:
            self._data.revise(masks=spec or None)
        self._show_options()

    def _choose_layout(self) -> None:
        spec, accepted = self.layouts.currentData(), True
        if spec == _OTHER:
            prompt = (
                "A letter for each axis: N counts images, H is the height, W the width and C the\n"
                "colour. Flattened images go in brackets, with their size: N(WH):32x32."
            )
            current = self.layouts.itemData(0)
            spec, accepted = QInputDialog.getText(self, "Layout", prompt, text=current)
        if accepted:
            self._data.revise(layout=spec.strip(), size=None)
        self._show_options()

    def _begin_crop(self) -> None:
        def ask(originals: list[Array]) -> None:
            if dataset is self._data.dataset and dataset is not None:
                dialog = CropDialog(self, originals, dataset.options.crop)
                dialog.chosen.connect(lambda box: self._data.revise(crop=box))
                dialog.open()

        if dataset := self._data.dataset:
            sample = dataset.names[:: max(1, len(dataset.names) // 5)][:5]
            self._state.jobs.restart(
                "crop",
                "Reading originals",
                lambda _: [original_photo(dataset, name).preview() for name in sample],
                ask,
            )
