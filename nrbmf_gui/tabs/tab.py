"""What all tabs share: they redraw only while in sight, and say what to do when empty."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QFrame, QLayout, QPushButton, QScrollArea, QStackedWidget, QWidget

from engine.common import Array
from engine.datasets import DEMO
from engine.figures import Tile
from engine.recognition import Gallery
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.state.collection import Collection
from nrbmf_gui.state.edits import described_change, edits_of
from nrbmf_gui.widgets.colours import BLUE, tinted
from nrbmf_gui.widgets.controls import Label, Line, button, column, named, panel, row, splitter
from nrbmf_gui.widgets.dialogs import Banner
from nrbmf_gui.widgets.face_grid import FaceGrid


class Tab(QStackedWidget):
    purpose = ""  # in a sentence; "" for a page within another tab
    section = ""  # of the manual

    def __init__(self, state: AppState) -> None:
        super().__init__()
        self.state = state
        self._subject: tuple[object, ...] = ()
        self._hint = Label(wrap=True, quiet=True)
        self._hint.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.remedy = named(QPushButton(), "Next step", "Do what this tab needs first.")
        self.remedy.clicked.connect(lambda: self.next_step()[1]())
        self._empty = panel(None, self._hint, row(None, self.remedy, None), None)
        self._content = QWidget()
        self.subject, self._purpose = Label(bold=True), Line(quiet=True)
        self.subject.setMinimumWidth(1)
        self._followed = ""  # the last ``image_name`` that it has gone to
        self.addWidget(self._empty)
        self.addWidget(self._content)
        state.changed.connect(self.refresh)

    @property
    def hint(self) -> str:
        """What the tab says instead of its content; "" while it has some."""
        return self._hint.text()

    def set_content(self, layout: QLayout) -> None:
        """A tab begins with its caption, and scrolls where a window is too small for it."""
        layout.setContentsMargins(6, 4, 6, 4)
        if not self.purpose:
            self._content.setLayout(layout)
            return
        page = QWidget()
        page.setLayout(layout)
        # In a splitter, as a scroll area would give wrapping text all the height that it asks for.
        self.scroller = QScrollArea(widgetResizable=True)
        self.scroller.setFrameShape(QFrame.Shape.NoFrame)
        self.scroller.setWidget(holder := splitter("", True, (page, 1)))
        for ground in (holder, self.scroller.viewport()):
            ground.setAutoFillBackground(False)
        self.scroller.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        caption = row(self.subject, (self._purpose, 1))
        caption.setContentsMargins(6, 4, 6, 0)
        whole = column(caption, (self.scroller, 1))
        whole.setSpacing(0)
        caption.setSpacing(10)
        self._content.setLayout(whole)

    def subject_text(self) -> str:
        """Which run it shows."""
        run, shown = self.state.runs.selected, self.state.shown
        if run is None:
            return shown.title if shown else ""
        return f"Run {run.title}, on {run.data.title}"

    def select_image(self, name: str) -> None:
        """Go to the image that was chosen in another tab, if this one lists it."""

    def share_choice(self, grid: FaceGrid) -> None:
        """Let other tabs know which of this grid's images the user chooses."""

        def share() -> None:
            if grid.hasFocus() and (index := grid.currentIndex()).isValid():
                self.state.image_name = self._followed = self.name_at(index.row())

        grid.picked.connect(share)

    def name_at(self, row: int) -> str:
        """Of the image in that row of its grid. Most list a run's training images."""
        run = self.state.runs.of_collection
        return run.solution.training.names[row] if run else ""

    def missing(self) -> str:
        """What the user has to do before there is content. Most tabs need a finished run."""
        state = self.state
        if self.has_run():
            return ""
        if state.runs.selected:
            return "Solving. The result comes here when the solve ends, or when you stop it."
        if (number := state.runs.awaited) is not None:
            return state.runs.faults.get(number, f"Reading run {number}…")
        if state.data.current:
            return "Choose a rank and press Solve, or select a run in the table."
        return "Open a dataset or try the demo, and then press Solve."

    def has_run(self) -> bool:
        """Whether a finished run is selected that it can show. Most show those of a collection."""
        return self.state.runs.of_collection is not None

    def next_step(self) -> tuple[str, Callable[[], object]]:
        """The button under the hint, and what it does. With no title, there is none."""
        state, run = self.state, self.state.runs.selected
        if state.runs.awaited is not None:
            return "", state.solving.solve
        if run is not None and run.live is not None:
            return "Stop the solve", state.solving.stop
        if run is not None and run.data is not state.data.current:
            return "Work on this data", state.work_on_shown
        if state.data.current is None:
            return "Try the demo", lambda: state.open(DEMO)
        return "Solve" if run is None else "", state.solving.solve

    def draw(self) -> None:
        raise NotImplementedError

    def is_new(self, *subject: object) -> bool:
        """Whether ``subject`` differs from last time, so that costly drawing is not repeated."""
        same = len(subject) == len(self._subject) and all(
            new is old for new, old in zip(subject, self._subject, strict=True)
        )
        self._subject = subject
        return not same

    def refresh(self) -> None:
        if self.isVisible():
            self._hint.setText(self.missing())
            if self.hint:
                self.remedy.setText(self.next_step()[0])
                self.remedy.setVisible(bool(self.remedy.text()))
            else:
                self._purpose.say(self.purpose)
                self.subject.setText(self.subject_text())
                self.draw()
            self.setCurrentWidget(self._empty if self.hint else self._content)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self.refresh()
        if not self.hint and self._followed != self.state.image_name:
            self._followed = self.state.image_name
            self.select_image(self._followed)


class OtherData(Banner):
    """A notice that the selected run is not of the open data, with a way to either of them."""

    def __init__(self, state: AppState) -> None:
        self.adopt = button(
            "Work on this data",
            "With its size and split, and your latest edits.",
            state.work_on_shown,
        )
        self.revert = button(
            "Go back to that state",
            "Take back the edits since that run, as one step that can be undone.",
            lambda: state.work_on_shown(keeps_edits=False),
        )
        self._back = button("Show the open data", "Select no run.", lambda: state.runs.select(None))
        super().__init__("Other data", BLUE, self.adopt, self.revert, self._back)
        self._state = state

    def explain(self, consequence: str) -> None:
        """What follows for this tab, if the selected run is of other data."""
        run, data = self._state.runs.selected, self._state.data
        if run is None or run.data is data.current or not consequence:
            self.say()
            return
        own, now = run.data.recipe, data.recipes.get(run.recipe.source)
        change = described_change(own, now) if own and now else ""
        since = f"Since then: {change}. " if change else ""
        self.say(f"Run {run.number} was solved on {run.data.title}. {since}{consequence}")
        is_only_edited = (
            own and now and data.current and data.current.is_read_by(own.changed(**edits_of(now)))
        )
        self.adopt.setVisible(not (change and is_only_edited))
        self.revert.setVisible(bool(change))
        self._back.setVisible(data.current is not None)


class ImageLink(QPushButton):
    """It leads to an image in the Dataset tab."""

    def __init__(self, state: AppState, text: str = "Show in Dataset") -> None:
        super().__init__(text)
        named(self, text, "See this image with its original, and correct its label there.")
        self.clicked.connect(lambda: state.image_wanted.emit(self._name))
        self.point_to("")

    def point_to(self, name: str) -> None:
        self._name = name
        self.setEnabled(bool(name))


def show_training_faces(grid: FaceGrid, training: Gallery) -> None:
    """The choice stays where it was, so that runs can be compared on one face."""
    row, images, names = grid.currentIndex().row(), training.images, training.names
    grid.display(len(names), lambda at: Tile(images[at], training.labels[at]), names.__getitem__)
    grid.pick(row if 0 <= row < len(names) else 0)


def pick_training_image(grid: FaceGrid, state: AppState, name: str) -> None:
    if (run := state.runs.of_collection) and name in (names := run.solution.training.names):
        grid.pick(names.index(name))


def marked(collection: Collection, index: int) -> Array:
    """An image, with any missing pixels tinted."""
    image, missing = collection.images[index], collection.missing
    return image if missing is None else tinted(image, missing[index])
