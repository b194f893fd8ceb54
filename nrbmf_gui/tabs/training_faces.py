"""A run's training faces, as a list to choose from."""

from engine.recognition import Gallery
from nrbmf_gui.widgets.face_grid import FaceGrid
from nrbmf_gui.widgets.tiles import Tile


def show_training_faces(grid: FaceGrid, training: Gallery) -> None:
    """The choice stays where it was, so that runs can be compared on one face."""
    row = grid.currentIndex().row()
    grid.display(training.names, lambda face: Tile(training.images[face], training.labels[face]))
    grid.pick(row if 0 <= row < len(training.names) else 0)
