"""Showing faces, as several tabs do."""

from engine.common import Array
from engine.recognition import Gallery
from nrbmf_gui.state.faces import Faces
from nrbmf_gui.widgets.colours import tinted
from nrbmf_gui.widgets.face_grid import FaceGrid
from nrbmf_gui.widgets.tiles import Tile


def show_training_faces(grid: FaceGrid, training: Gallery) -> None:
    """The choice stays where it was, so that runs can be compared on one face."""
    row, images, names = grid.currentIndex().row(), training.images, training.names
    grid.display(len(names), lambda at: Tile(images[at], training.labels[at]), names.__getitem__)
    grid.pick(row if 0 <= row < len(names) else 0)


def marked(faces: Faces, index: int) -> Array:
    """An image, with any missing pixels tinted."""
    image = faces.images[index]
    return image if faces.missing is None else tinted(image, faces.missing[index])
