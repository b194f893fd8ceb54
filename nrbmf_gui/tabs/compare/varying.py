"""Picking the options that a comparison varies, and their values, from lists."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QListWidget, QListWidgetItem

from engine.common import InputError, OneOf, shown
from engine.datasets import Dataset, usual_splits
from engine.experiments import Row
from engine.factorization import SOLVE_OPTIONS
from engine.runs import Recipe, own_word
from nrbmf_gui.widgets.controls import Label, button, column, named, row, tooltip
from nrbmf_gui.widgets.fold import Fold

_SET_ELSEWHERE = ("method", "representation", "rank", "seed")  # by controls of their own
_NAME = Qt.ItemDataRole.UserRole


class Varying(Fold):
    """``values`` has the ticked ones of each option, as the words that ``--set`` would take."""

    def __init__(self) -> None:
        self.options = named(QListWidget(), "Option to vary", "Choose one, and tick its values.")
        self.offered = named(QListWidget(), "Its values", "Each method runs with each one ticked.")
        self.other = named(
            QLineEdit(), "Another value", "Type one that is not listed; press Enter."
        )
        self._fault = Label(wrap=True)
        self.reset = button("Vary nothing", "Untick every value.", partial(self.show_values, {}))
        lists = row(
            column("Option", self.options),
            column("Values", self.offered, row("Another", self.other)),
        )
        super().__init__(
            "Vary",
            "Run each method with several values of an option, such as the damage to the test "
            "images, and chart the result against it.",
            column(lists, row(self._fault, self.reset)),
        )
        self._ticked: dict[str, list[str]] = {}
        self._usual: dict[str, list[str]] = {}
        self._rows: tuple[Row, ...] = ()
        self.options.currentRowChanged.connect(self._list_values)
        self.offered.itemChanged.connect(self._take_ticks)
        self.other.returnPressed.connect(self._add_typed)
        self._show_title()

    @property
    def values(self) -> dict[str, list[str]]:
        """Of the options that some chosen method takes."""
        return {
            name: [*words] for name, words in self._ticked.items() if words and name in self._usual
        }

    def show_values(self, values: Mapping[str, Iterable[Any]]) -> None:
        self._ticked = {name: [*map(str, words)] for name, words in values.items()}
        self._list_values()
        self._show_title()

    def suit(self, rows: tuple[Row, ...], kind: type[Recipe], dataset: Dataset | None) -> None:
        """Offer the options that these rows take: their own, and those of that kind of recipe."""
        usual, helps = {}, {}
        for name, default in (pair for each in rows for pair in each.method.defaults.items()):
            usual[name], helps[name] = [*map(own_word, _around(default))], "The method's own."
        for name in kind.varying_options():
            if name not in (*_SET_ELSEWHERE, *usual) and any(each.takes(name) for each in rows):
                declared = kind.declared()[name]
                values = (
                    declared.check.choices if isinstance(declared.check, OneOf) else declared.usual
                )
                if name == "split" and dataset is not None:
                    values = usual_splits(dataset)
                if values:
                    usual[name], helps[name] = [*map(shown, values)], declared.help
        self._rows = rows
        if usual == self._usual:
            return
        self._usual = usual
        self.options.clear()
        for name in usual:
            item = QListWidgetItem(_title(name), self.options)
            item.setData(_NAME, name)
            item.setToolTip(tooltip(helps[name]))
        self.options.setCurrentRow(0)
        self._show_title()

    @property
    def _name(self) -> str:
        item = self.options.currentItem()
        return item.data(_NAME) if item else ""

    def _list_values(self) -> None:
        ticked = self._ticked.get(self._name, [])
        self.offered.clear()
        for word in dict.fromkeys([*self._usual.get(self._name, []), *ticked]):
            item = QListWidgetItem(word)
            item.setCheckState(Qt.CheckState.Checked if word in ticked else Qt.CheckState.Unchecked)
            self.offered.addItem(item)

    def _take_ticks(self) -> None:
        items = map(self.offered.item, range(self.offered.count()))
        ticked = (item.text() for item in items if item.checkState() == Qt.CheckState.Checked)
        self._ticked[self._name] = [*ticked]
        self._show_title()

    def _add_typed(self) -> None:
        name, word = self._name, self.other.text().strip()
        if not (name and word):
            return
        try:
            next(each for each in self._rows if each.takes(name)).with_option(name, word)
        except InputError as error:
            self._fault.setText(str(error))
            return
        self.other.clear()
        self.show_values(self._ticked | {name: [*self._ticked.get(name, []), word]})

    def _show_title(self) -> None:
        said = (f"{_title(name)}: {', '.join(words)}" for name, words in self.values.items())
        title = "; ".join(said) or "Nothing"
        self.show_title(title)
        self._fault.setText("")


def _title(name: str) -> str:
    declared = SOLVE_OPTIONS.get(name)
    return declared.label.lower() if declared and declared.label else name.replace("_", " ")


def _around(default: Any) -> list[Any]:
    """Values to offer for an option of which nothing is known but its default."""
    if isinstance(default, bool):
        return [False, True]
    if isinstance(default, int):
        return sorted({default // 4, default // 2, default, 2 * default, 4 * default} - {0}) or [
            0,
            1,
        ]
    if isinstance(default, float):
        return sorted({float(f"{share * default:.6g}") for share in (0, 0.5, 1, 1.5, 2)})
    return [default]
