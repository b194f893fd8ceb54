"""The answers: for each probe, the best candidates by the encodings and by the matcher."""

from collections.abc import Sequence

from PySide6.QtCore import QRect, QSignalBlocker, QSize, QStringListModel, Qt, Signal
from PySide6.QtGui import QPainter, QResizeEvent
from PySide6.QtWidgets import QListView, QStyle, QStyledItemDelegate, QStyleOptionViewItem

from engine.figures import Figure, Tile, Tiles
from nrbmf_gui.state.recognition import Answer, Recognition
from nrbmf_gui.widgets.colours import GREEN, VERMILION
from nrbmf_gui.widgets.photo_view import Mark, PhotoView
from nrbmf_gui.widgets.printing import Printable
from nrbmf_gui.widgets.tiles import Index, paint_tile

_COLUMNS = 6.4  # the probe, a gap, and five people
_MOST_PRINTED = 24  # rows


def verdict_badge(right: bool) -> tuple[str, str]:
    return ("✓", GREEN) if right else ("✗", VERMILION)


def answer_tiles(answer: Answer) -> list[Tile]:
    probe, match = answer.probe, answer.match
    badge = verdict_badge(answer.is_right) if probe.truth else ("", "")
    named = match.label or "unknown"
    caption = f"{probe.truth or probe.name}\n→ {f'⚠ {named}' if match.warning else named}"
    tiles = [Tile(probe.image, caption, *badge)]
    for label, score, index in match.candidates:
        badge = verdict_badge(label == probe.truth) if probe.truth else ("", "")
        tiles.append(Tile(answer.recognizer.gallery.images[index], f"{label}\n{score:.3f}", *badge))
    return tiles


class _AnswerDelegate(QStyledItemDelegate):
    def __init__(self, view: "AnswerList") -> None:
        super().__init__(view)
        self._view = view

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return self._view.row_size()

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        room, width = option.rect, option.rect.width() / _COLUMNS
        if option.state & QStyle.StateFlag.State_Selected:
            painter.fillRect(room, option.palette.alternateBase())
            painter.fillRect(room.left(), room.top(), 3, room.height(), option.palette.highlight())
        painter.setPen(option.palette.text().color())
        metrics = painter.fontMetrics()
        sentence = metrics.elidedText(index.data(), Qt.TextElideMode.ElideRight, room.width() - 8)
        painter.drawText(room.adjusted(6, 2, 0, 0), sentence)
        room = room.adjusted(0, metrics.height(), 0, 0)
        for place, tile in enumerate(self._view.tiles(index.row())):
            left = room.left() + round(width * (place + 0.4 * (place > 0)))
            paint_tile(
                painter, tile, QRect(left + 5, room.top() + 4, int(width) - 8, room.height() - 8), 2
            )


class AnswerList(Printable, QListView):
    picked = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self._answers: Sequence[Answer] = ()
        self._sentences = QStringListModel(self)
        self.setModel(self._sentences)
        self.setItemDelegate(_AnswerDelegate(self))
        self.setUniformItemSizes(True)
        self.setEditTriggers(QListView.EditTrigger.NoEditTriggers)
        self.setVerticalScrollMode(QListView.ScrollMode.ScrollPerPixel)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setAccessibleName("Best labels for each probe")
        self.offer_export("pictures")
        self.selectionModel().currentRowChanged.connect(self._report_current)

    def show_answers(self, answers: Sequence[Answer]) -> None:
        self._answers = answers
        self._sentences.setStringList([answer.sentence for answer in answers])

    def mark(self, answer: Answer | None) -> None:
        """The one that is explained."""
        if row := [row for row, each in enumerate(self._answers) if each is answer]:
            with QSignalBlocker(self):
                self.setCurrentIndex(self._sentences.index(row[0]))

    def tiles(self, row: int) -> list[Tile]:
        return answer_tiles(self._answers[row])

    def figure(self) -> Figure | None:
        answers = self._answers[:_MOST_PRINTED]
        rows = [[Tiles("", answer_tiles(answer), int(_COLUMNS))] for answer in answers]
        return Figure(rows, [answer.sentence for answer in answers]) if rows else None

    def row_size(self) -> QSize:
        """Both answers for a probe are in sight together, unless the faces would be too small."""
        height, width = self._answers[0].probe.image.shape[:2] if self._answers else (1, 1)
        room, text = self.viewport().size(), 3 * self.fontMetrics().height() + 8
        natural = round((room.width() / _COLUMNS - 8) * height / width) + text
        return QSize(room.width(), max(min(natural, room.height() // 2), text + 44))

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self.scheduleDelayedItemsLayout()

    def _report_current(self, current: Index) -> None:
        if current.isValid():
            self.picked.emit(current.row())


class PhotographView(PhotoView):
    """The photograph of a probe, with a box and a name on every face."""

    def __init__(self, recognition: Recognition) -> None:
        super().__init__("Faces in the photograph")
        self._recognition = recognition
        self.face_clicked.connect(self._open)
        recognition.explained.connect(self._follow)
        self.hide()

    def _follow(self) -> None:
        photograph, recognizer = self._recognition.photograph, self._recognition.recognizer
        self.setVisible(photograph is not None)
        if photograph is None or recognizer is None:
            return
        caption = "Click a face to see why"
        if recognizer.threshold is None:
            caption = "Even strangers get a name; see More"
        self.show_photo(photograph.preview, photograph.full_width, caption)
        self.show_marks(
            [
                Mark(
                    each.probe.face,
                    each.match.label or "unknown",
                    each.probe is photograph.explained,
                )
                for each in photograph.answers
                if each.probe.face
            ]
        )

    def _open(self, place: int) -> None:
        if photograph := self._recognition.photograph:
            self._recognition.probes_requested.emit([photograph.answers[place].probe])
