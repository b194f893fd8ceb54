"""One component, large: its channels, the pixels that it owns, and who uses it."""

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from engine.common import Array
from nrbmf_gui.state.run import Run
from nrbmf_gui.widgets.controls import Label, column, named, panel, row
from nrbmf_gui.widgets.picture import Picture, PictureSet

_USERS = 6


class ComponentDetail(QWidget):
    owner_clicked = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self._owners = np.zeros((1, 1), int)
        self.heading, self.facts = Label(bold=True), Label(wrap=True, quiet=True)
        self.large = Picture("Selected basis image")
        help_text = "Each pixel has the colour of the component that adds most to it. Click one."
        self.map = named(Picture(""), "Map of components", help_text)
        self.channels = PictureSet("Channel of the selected basis image", 4)
        self.most = PictureSet("Image that uses it most", _USERS)
        self.least = PictureSet("Image that uses it least", _USERS)
        self._users = panel("Used most by", self.most, "Used least by", self.least)
        pictures = row(self.large, self.map), self.channels, self._users
        layout = column(self.heading, self.facts, *pictures)
        for place, share in {2: 8, 3: 4, 4: 7}.items():
            layout.setStretch(place, share)
        self.setLayout(layout)
        self.map.pixel_clicked.connect(lambda *at: self.owner_clicked.emit(int(self._owners[at])))

    def show_component(self, run: Run, k: int, pictures: Array) -> None:
        assert run.model is not None
        assert run.digest is not None
        parts = run.digest.components
        self._owners = parts.owners
        self.heading.setText(name_of(run, k))
        self.facts.setText(facts_of(run, k))
        self.large.display(pictures[k], "What it adds")
        is_own = (parts.owners == k)[..., None]
        self.map.display(np.where(is_own, np.uint8(255), parts.owner_map), "What owns each pixel")
        names = run.model.factorization.basis.algebra.basis_channels
        self.channels.display(
            [(each[k], name) for each, name in zip(parts.channels, names, strict=True)]
        )
        users = run.users_of(k, _USERS)
        self._users.setVisible(bool(users))
        for view, images in zip((self.most, self.least), users, strict=False):
            view.display(images)


def name_of(run: Run, k: int) -> str:
    return f"{run.data.component_noun.capitalize()} {k + 1}"


def facts_of(run: Run, k: int) -> str:
    assert run.digest is not None
    parts = run.digest.components
    facts = [f"{100 * parts.energies[k]:.1f} % of the energy"]
    if parts.separations.any():
        facts.append(f"{100 * parts.separations[k]:.0f} % of its variance lies between classes")
    if run.agreements is not None:
        facts.append(f"other seeds agree to {run.agreements[k]:.2f}")
    return "; ".join(facts)
