"""What all tabs share: they redraw only while in sight, and say what to do when empty."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QLayout, QPushButton, QStackedWidget, QWidget

from engine.common import Array
from engine.datasets import DEMO
from engine.figures import Tile
from engine.recognition import Gallery
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.state.collection import Collection
from nrbmf_gui.widgets.colours import BLUE, tinted
from nrbmf_gui.widgets.controls import Label, panel, row
from nrbmf_gui.widgets.dialogs import Banner
from nrbmf_gui.widgets.face_grid import FaceGrid


class Tab(QStackedWidget):
    def __init__(self, state: AppState) -> None:
        super().__init__()
        self.state = state
        self._subject: tuple[object, ...] = ()
        self._hint = Label(wrap=True, quiet=True)
        self._hint.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.remedy = QPushButton()
        self.remedy.clicked.connect(lambda: self.next_step()[1]())
        self._empty = panel(None, self._hint, row(None, self.remedy, None), None)
        self._content = QWidget()
        self.addWidget(self._empty)
        self.addWidget(self._content)
        state.changed.connect(self.refresh)

    @property
    def hint(self) -> str:
        """What the tab says instead of its content; "" while it has some."""
        return self._hint.text()

    def set_content(self, layout: QLayout) -> None:
        layout.setContentsMargins(8, 8, 8, 8)
        self._content.setLayout(layout)

    def missing(self) -> str:
        """What the user has to do before there is content. Most tabs need a finished run."""
        state = self.state
        if self.has_run():
            return ""
        if state.runs.selected:
            return "Solving. The result comes here when the solve ends, or when you stop it."
        if state.data.current:
            return "Choose a rank and press Solve, or select a run in the table."
        return "Open a dataset or try the demo, and then press Solve."

    def has_run(self) -> bool:
        """Whether a finished run is selected that it can show. Most show those of a collection."""
        return self.state.runs.of_collection is not None

    def next_step(self) -> tuple[str, Callable[[], object]]:
        """The button under the hint, and what it does. With no title, there is none."""
        state, run = self.state, self.state.runs.selected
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
                self.draw()
            self.setCurrentWidget(self._empty if self.hint else self._content)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self.refresh()


class OtherData(Banner):
    """A notice that the selected run is not of the open data, with a way to either of them."""

    def __init__(self, state: AppState) -> None:
        adopt, back = QPushButton("Work on this data"), QPushButton("Back to the open data")
        super().__init__("Other data", BLUE, adopt, back)
        self.adopt, self._back, self._state = adopt, back, state
        adopt.clicked.connect(state.work_on_shown)
        back.clicked.connect(lambda: state.runs.select(None))

    def explain(self, consequence: str) -> None:
        """What follows for this tab, if the selected run is of other data."""
        run, opened = self._state.runs.selected, self._state.data.current
        if run is None or run.data is opened or not consequence:
            self.say()
        else:
            self.say(f"Run {run.number} is of {run.data.title}, as it was then. {consequence}")
            self._back.setVisible(opened is not None)


def show_training_faces(grid: FaceGrid, training: Gallery) -> None:
    """The choice stays where it was, so that runs can be compared on one face."""
    row, images, names = grid.currentIndex().row(), training.images, training.names
    grid.display(len(names), lambda at: Tile(images[at], training.labels[at]), names.__getitem__)
    grid.pick(row if 0 <= row < len(names) else 0)


def marked(collection: Collection, index: int) -> Array:
    """An image, with any missing pixels tinted."""
    image, missing = collection.images[index], collection.missing
    return image if missing is None else tinted(image, missing[index])
