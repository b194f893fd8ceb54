"""Figures fit to print, for the window's exports and for reports alike.

``panels`` says what a figure shows, as plain data. ``drawing`` makes a PDF, SVG or PNG of that.
"""

from engine.figures.drawing import FIGURE_FORMATS, TWO_COLUMNS_MM, export_figure, rendered
from engine.figures.panels import Chart, Cloud, Curve, Figure, Matrix, Panel, Tile, Tiles
