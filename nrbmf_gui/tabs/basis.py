"""The Basis tab's sheets: W's four channels side by side, or W in colour."""

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QCheckBox

from engine.common import Array
from engine.models import faces_using
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.state.run import COLOUR
from nrbmf_gui.tabs.tab import Tab
from nrbmf_gui.widgets.controls import Choice, Label, column, named, panel, row, slider, splitter
from nrbmf_gui.widgets.face_grid import FaceGrid
from nrbmf_gui.widgets.picture import PictureSet
from nrbmf_gui.widgets.tiles import Tile

_USERS = 8


class BasisTab(Tab):
    def __init__(self, state: AppState) -> None:
        super().__init__(state)
        self.order: Array = np.arange(0)  # the component that each tile shows
        self.view = Choice("Basis view", [("channels", "Four channels"), ("colour", "Colour")])
        self.by_energy = named(
            QCheckBox("Sort by energy"), "Sort by energy", "Those that carry most of WH come first."
        )
        self.by_energy.setChecked(True)
        self.zoom = slider("Zoom", 10, 50)
        self.zoom.setFixedWidth(150)
        for control in (self.view, self.by_energy):
            control.setObjectName(f"basis {control.accessibleName()}")
        self.sparsity = Label(wrap=True, quiet=True)
        self.sparsity.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.titles = [Label(bold=True) for _ in range(5)]
        self.grids = [FaceGrid(f"Basis sheet {n + 1}", 26, caption_lines=0) for n in range(5)]
        self._sheets = [panel(*pair) for pair in zip(self.titles, self.grids, strict=True)]
        self.heading = Label(bold=True)
        self.large = PictureSet("Selected basis image", 5)
        self.users = FaceGrid("Faces that use it most", least_width=40)

        sheets = row(*self._sheets)
        for sheet in self._sheets:
            sheets.setStretchFactor(sheet, 1)
        users = panel(Label("The faces that use it most"), self.users)
        detail = splitter("basis detail", False, (panel(self.heading, self.large), 2), (users, 1))
        body = splitter("basis", True, (panel(sheets), 2), (detail, 1))
        options = row(self.view, self.by_energy, "Zoom", self.zoom, self.sparsity)
        self.set_content(column(options, body))
        self.view.currentIndexChanged.connect(self._show_view)
        self.by_energy.toggled.connect(self.refresh)
        self.zoom.valueChanged.connect(self._zoom)
        for grid in self.grids:
            grid.picked.connect(self._pick)
        for grid in self.grids[:COLOUR]:
            grid.verticalScrollBar().valueChanged.connect(self._scroll)
        self._show_view()

    def draw(self) -> None:
        run = self.state.runs.finished
        assert run is not None
        digest, model = run.digest, run.model
        if digest is None or model is None or not self.is_new(digest, self.by_energy.isChecked()):
            return
        shares = digest.energy_shares
        order = np.argsort(-shares, kind="stable")
        self.order = order = order if self.by_energy.isChecked() else np.sort(order)
        names = [f"Basis image {k + 1}: {100 * shares[k]:.1f} % of the energy" for k in order]
        channels = (*model.factorization.basis.algebra.basis_channels, "Colour")
        for title, grid, channel, pictures in zip(
            self.titles, self.grids, channels, digest.pictures, strict=True
        ):
            title.setText(channel)
            grid.setAccessibleName(f"Basis {channel}")
            grid.display(names, lambda row, of=pictures: Tile(of[order[row]]))  # type: ignore[misc]
        signed = " Blue is negative and red positive." * bool(model.factorization.W.min() < 0)
        self.sparsity.setText(f"{digest.basis_sparsity:.1f} % of W is zero.{signed}")
        self.grids[0].pick(0)

    def _show_view(self) -> None:
        for channel, sheet in enumerate(self._sheets):
            sheet.setVisible((channel == COLOUR) == (self.view.currentData() == "colour"))

    def _zoom(self, tenths: int) -> None:
        for grid in self.grids:
            grid.set_zoom(tenths / 10)

    def _scroll(self, position: int) -> None:
        for grid in self.grids[:COLOUR]:
            grid.verticalScrollBar().setValue(position)

    def _pick(self, row: int) -> None:
        run = self.state.runs.finished
        if run is None or run.model is None or run.digest is None:
            return
        for grid in self.grids:
            with QSignalBlocker(grid):
                grid.pick(row)
        k, training = int(self.order[row]), run.model.training
        self.heading.setText(self.grids[0].currentIndex().data())
        channels = (COLOUR, *range(COLOUR))
        self.large.display([(run.digest.pictures[c][k], self.titles[c].text()) for c in channels])
        users = faces_using(run.model, k, _USERS)
        self.users.display(
            [training.names[face] for face in users],
            lambda row: Tile(training.images[users[row]], training.labels[users[row]]),
        )
