"""One group of similar patches, and its factorization."""

import numpy as np
from PySide6.QtWidgets import QWidget

from engine.algebra import REDUCED_BIQUATERNION
from engine.common import Array
from engine.figures import Tile
from engine.runs import colour_pictures
from nrbmf_gui.state.picture import Group
from nrbmf_gui.widgets.controls import Label, column
from nrbmf_gui.widgets.face_grid import FaceGrid
from nrbmf_gui.widgets.heat_map import HeatMap

_ENLARGEMENT = 8  # so that a patch's pixels stay squares


class GroupView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.heading = Label(wrap=True, bold=True)
        self.patches = FaceGrid("Similar patches", least_width=14, caption_lines=0)
        self.basis = FaceGrid("Basis of the group", least_width=14, caption_lines=0)
        self.coefficients = HeatMap("Coefficients of the group", "Patch", "Basis", "H₀")
        for grid in (self.patches, self.basis):
            grid.setMinimumHeight(36)
        parts = (self.patches, 3), "Their basis W, and coefficients H", (self.basis, 2)
        self.setLayout(column(self.heading, *parts, (self.coefficients, 4)))

    def show_group(self, group: Group) -> None:
        (count, side, _, _), (top, left), fit = group.patches.shape, group.places[0], group.fit
        self.heading.setText(f"The {count} patches like that at row {top + 1}, column {left + 1}")
        patches = _enlarged(np.rint(255 * group.patches).astype(np.uint8))
        self.patches.display(
            count,
            lambda n: Tile(patches[n]),
            lambda n: "Patch {}, at row {}, column {}".format(n + 1, *group.places[n] + 1),
        )
        # Each as it is added on average, since H's two parts decide its colour.
        added = [
            REDUCED_BIQUATERNION.multiply(
                fit.W[:, :, [k]], fit.H[:, [k]].mean(axis=2, keepdims=True)
            )
            for k in range(fit.W.shape[2])
        ]
        basis = _enlarged(colour_pictures(np.concatenate(added, axis=2), (side, side)))
        self.basis.display(
            len(basis),
            lambda k: Tile(basis[k], number=str(k + 1)),
            lambda k: f"Basis patch {k + 1}",
        )
        self.coefficients.show_matrix(fit.H[0], float(fit.H[0].max()))


def _enlarged(pictures: Array) -> Array:
    return pictures.repeat(_ENLARGEMENT, axis=1).repeat(_ENLARGEMENT, axis=2)
