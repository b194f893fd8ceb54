"""The manual in a window of its own: the pages of ``docs``, with their contents and a search."""

import re
from functools import cache
from typing import Any, NamedTuple

from PySide6.QtCore import QSize, Qt, QUrl
from PySide6.QtGui import (
    QColor,
    QDesktopServices,
    QImage,
    QKeySequence,
    QTextCharFormat,
    QTextCursor,
    QTextDocument,
    QTextOption,
    QTextTable,
)
from PySide6.QtWidgets import (
    QLineEdit,
    QTextBrowser,
    QTextEdit,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from nrbmf_gui.assets import MANUAL
from nrbmf_gui.widgets.controls import button, column, named, panel, row, splitter

_FIRST_PAGES = ("tutorial", "window", "projects", "datasets", "method", "recognition", "comparison")
_ADDRESS = Qt.ItemDataRole.UserRole
_PICTURE_WIDTH = 600  # pixels, at most
_MARK = "#f0e442"


class Section(NamedTuple):
    page: str  # its file's name
    title: str
    text: str

    @property
    def address(self) -> str:
        return f"{self.page}#{anchor(self.title)}"


def anchor(heading: str) -> str:
    """As GitHub makes it, so that one link serves both."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


@cache
def sections() -> list[Section]:
    """Of every page, in reading order. A page's first has its title."""
    order = {name: place for place, name in enumerate(_FIRST_PAGES)}
    pages = sorted(MANUAL.glob("*.md"), key=lambda page: (order.get(page.stem, len(order)), page))
    found: list[Section] = []
    for page in pages:
        is_code = False
        for line in page.read_text("utf-8").splitlines():
            is_code ^= line.startswith("```")
            if not is_code and (heading := re.match("#+ (.*)", line)):
                found.append(Section(page.name, heading[1], ""))
            elif found:
                found[-1] = found[-1]._replace(text=f"{found[-1].text} {line}")
    return found


def search(words: list[str]) -> list[Section]:
    """Those that have all the words. One in the title counts for more than any in the text."""

    def score(section: Section) -> tuple[int, int]:
        title, text = section.title.casefold(), section.text.casefold()
        return sum(word in title for word in words), sum(map(text.count, words))

    found = (
        each
        for each in sections()
        if all(word in f"{each.title} {each.text}".casefold() for word in words)
    )
    return sorted(found, key=score, reverse=True)


class _Page(QTextBrowser):
    def loadResource(self, kind: int, name: QUrl | str) -> Any:
        """Pictures are scaled to fit beside the contents. Nothing comes from the network."""
        if kind != QTextDocument.ResourceType.ImageResource.value:
            return None
        image, ratio = QImage(str(MANUAL / QUrl(name).path())), self.devicePixelRatioF()
        if image.width() > _PICTURE_WIDTH:
            smoothly = Qt.TransformationMode.SmoothTransformation
            image = image.scaledToWidth(round(_PICTURE_WIDTH * ratio), smoothly)
            image.setDevicePixelRatio(ratio)
        return image

    def show_text(self, markdown: str) -> None:
        document = self.document()
        document.setMarkdown(markdown)
        document.setDocumentMargin(14)
        for table in document.rootFrame().childFrames():
            if isinstance(table, QTextTable):
                look = table.format()
                look.setCellPadding(4)
                look.setBorderCollapse(True)
                look.setBorderBrush(self.palette().mid())
                table.setFormat(look)

    def go_to(self, wanted: str) -> None:
        """Bring the heading with that anchor to the top."""
        block = self.document().begin()
        while block.isValid():
            if block.blockFormat().headingLevel() and anchor(block.text()) == wanted:
                top = self.document().documentLayout().blockBoundingRect(block).top()
                self.setTextCursor(QTextCursor(block))
                self.verticalScrollBar().setValue(round(top))
                return
            block = block.next()

    def mark(self, words: list[str]) -> None:
        look, marks = QTextCharFormat(), []
        look.setBackground(QColor(_MARK))
        look.setForeground(QColor("black"))
        for word in words:
            found = self.document().find(word)
            while not found.isNull():
                marks.append(mark := QTextEdit.ExtraSelection())
                mark.cursor, mark.format = found, look
                found = self.document().find(word, found)
        self.setExtraSelections(marks)


class Manual(QWidget):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.visited: list[str] = []  # addresses, of which the last is on show
        self.query = named(
            QLineEdit(placeholderText="Search the manual", clearButtonEnabled=True),
            "Search the manual",
            "List the sections that have all these words.",
        )
        self.contents = named(QTreeWidget(), "Contents")
        self.contents.setHeaderHidden(True)
        self.page = named(_Page(openLinks=False), "Page of the manual")
        self.page.setWordWrapMode(QTextOption.WrapMode.WordWrap)
        self.back = button("Back", "Return to where you were before.", self._go_back)
        left = panel(row((self.query, 1), self.back), self.contents)
        self.setLayout(column(splitter("manual", False, (left, 3), (self.page, 7))))
        self.setContentsMargins(6, 6, 6, 6)
        self.setWindowTitle("NRBMF Studio manual")
        self.resize(QSize(960, 720).boundedTo(self.screen().availableSize() * 0.9))
        self.addAction("Close", QKeySequence.StandardKey.Cancel).triggered.connect(self.close)
        self.addAction("Search", QKeySequence.StandardKey.Find).triggered.connect(self.begin_search)
        self.query.textChanged.connect(self._list)
        self.query.returnPressed.connect(lambda: self._choose(self.contents.topLevelItem(0)))
        self.contents.currentItemChanged.connect(self._choose)
        self.page.anchorClicked.connect(self._follow)
        self._list()

    def open_at(self, address: str) -> None:
        """Such as "window.md#basis"."""
        self.show()
        self.activateWindow()
        page, _, section = address.partition("#")
        self.page.show_text((MANUAL / page).read_text("utf-8"))
        self.page.mark(self._words)
        self.page.go_to(section)
        if self.visited[-1:] != [address]:
            self.visited.append(address)
        self.back.setEnabled(len(self.visited) > 1)

    def begin_search(self) -> None:
        self.open_at(self.visited[-1] if self.visited else sections()[0].page)
        self.query.setFocus()
        self.query.selectAll()

    @property
    def _words(self) -> list[str]:
        return self.query.text().casefold().split()

    def _list(self) -> None:
        """The contents, or else what the search finds."""
        self.contents.clear()
        titles = {each.page: each.title for each in reversed(sections())}
        pages: dict[str, QTreeWidgetItem] = {}
        for each in search(self._words) if self._words else sections():
            is_within = each.title != titles[each.page]
            if self._words:
                title = f"{each.title} ({titles[each.page]})" if is_within else each.title
                item = QTreeWidgetItem(self.contents, [title])
            else:
                item = QTreeWidgetItem(pages.get(each.page, self.contents), [each.title])
                pages.setdefault(each.page, item)
            item.setData(0, _ADDRESS, each.address)
        if not self.contents.topLevelItemCount():
            QTreeWidgetItem(self.contents, ["No section has these words."])

    def _choose(self, item: QTreeWidgetItem | None) -> None:
        if item is not None and (address := item.data(0, _ADDRESS)):
            self.open_at(address)

    def _follow(self, link: QUrl) -> None:
        page = link.path() or self.visited[-1].partition("#")[0]
        if link.scheme() == "https":
            QDesktopServices.openUrl(link)
        elif any(each.page == page for each in sections()):
            self.open_at(f"{page}#{link.fragment()}")

    def _go_back(self) -> None:
        self.visited.pop()
        self.open_at(self.visited[-1])
