"""Printed figures: their size, their text, and their pixels."""

import base64
import io
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

from engine.figures import Chart, Cloud, Curve, Figure, Matrix, Tile, Tiles, rendered

SVG = "{http://www.w3.org/2000/svg}"
NAME = r"$\x{<b>&"


def images(count, height=9, width=7, seed=0):
    """With no white, by which the ground is told from them."""
    return np.random.default_rng(seed).integers(0, 250, (count, height, width, 3), np.uint8)


def every_kind():
    curves = [
        Curve(NAME, [1, 20, 300], [1e-3, 1, 1e4], "#0072b2", markers=True, spread=[0, 0.5, 10]),
        Curve("H₂", [1, 2], [3, 4], "#d55e00", "bars"),
    ]
    colours = images(1, 1, 5)[0, 0]
    chart = Chart("Imₖ", "Rank l", "RES", curves, log_x=True, log_y=True)
    matrix = Matrix("m", "x", "y", "z", np.eye(2) * 1e7, (0, 1e7), colours, ["a", NAME], ["c", "d"])
    cloud = Cloud("", (4, 3), np.ones((5, 2)), colours, {0: images(1)[0]}, 1)
    tiles = Tiles("t", [Tile(each, "a label", "✓", number="12") for each in images(9)])
    return Figure([[chart, matrix], [cloud, tiles]], ["First", "Second"], "Title")


def cut_out(image, scale, like):
    """The tiles of a mosaic with no captions, whose pixels are ``scale`` times as large."""
    _, height, width, _ = like.shape
    is_ink = (image != 255).any(axis=2)
    rows, columns = (np.flatnonzero(is_ink.any(axis=axis)) for axis in (1, 0))
    packed = image[np.ix_(rows, columns)]
    assert_array_equal(packed, packed[::scale, ::scale].repeat(scale, 0).repeat(scale, 1))
    grid = packed[::scale, ::scale].reshape(-1, height, len(columns) // scale // width, width, 3)
    return grid.swapaxes(1, 2).reshape(-1, height, width, 3)[: len(like)]


@pytest.mark.parametrize("width", [45, 85, 170])
def test_text_is_text_of_seven_points_or_more_at_any_width(width):
    root = ElementTree.fromstring(rendered(every_kind(), ".svg", width))
    assert float(root.get("width").removesuffix("pt")) == pytest.approx(width * 72 / 25.4)
    texts = list(root.iter(f"{SVG}text"))
    sizes = {float(re.search(r"([\d.]+)px", text.get("style"))[1]) for text in texts}
    assert sizes == {7, 8}
    assert not any(len(text) for text in texts)  # nor is any set as a smaller script
    assert {NAME, "H₂", "Imₖ", "Title", "Second", "12"} <= {text.text for text in texts}


def test_a_pdf_has_the_width_asked_for_and_embeds_its_fonts():
    content = rendered(every_kind(), ".pdf", 120)
    assert float(re.search(rb"/MediaBox \[ 0 0 (\S+)", content)[1]) == pytest.approx(
        120 * 72 / 25.4
    )
    assert b"/FontFile2" in content
    assert b"/Type3" not in content


@pytest.mark.parametrize("seed", range(5))
def test_tiles_keep_their_exact_pixels(seed):
    random = np.random.default_rng(seed)
    given = images(*random.integers(1, (30, 90, 90)), seed)
    figure, width = Figure.of(Tiles("", [*map(Tile, given)])), random.integers(40, 200)

    (embedded,) = ElementTree.fromstring(rendered(figure, ".svg", width)).iter(f"{SVG}image")
    data = base64.b64decode(embedded.get("{http://www.w3.org/1999/xlink}href").split(",")[1])
    mosaic = np.asarray(Image.open(io.BytesIO(data)).convert("RGB"))
    assert_array_equal(cut_out(mosaic, 1, given), given)

    png = Image.open(io.BytesIO(rendered(figure, ".png", width)))
    assert png.width / png.info["dpi"][0] * 25.4 == pytest.approx(width, abs=0.2)
    scale, left_over = divmod(png.width, mosaic.shape[1])
    assert not left_over
    assert_array_equal(cut_out(np.asarray(png.convert("RGB")), scale, given), given)


def test_coarser_tiles_beside_finer_ones_keep_their_pixels_too():
    fine, coarse = images(1, 50, 47), images(1, 5, 7)
    figure = Figure([[Tiles("", [Tile(each[0])])] for each in (fine, coarse)])
    png = np.asarray(Image.open(io.BytesIO(rendered(figure, ".png", 50))).convert("RGB"))
    below = png[png.shape[1] // 47 * 50 :]
    assert_array_equal(cut_out(below, png.shape[1] // 7, coarse), coarse)


def test_sheets_of_as_many_tiles_are_laid_out_alike_whatever_their_captions():
    rows = [[Tiles("", [Tile(each, text) for each in images(40)])] for text in ("", "a caption")]
    root = ElementTree.fromstring(rendered(Figure(rows), ".svg", 50))
    assert len({image.get("width") for image in root.iter(f"{SVG}image")}) == 1


def test_nothing_is_cut_off_at_the_edges_of_a_chart():
    curves = [Curve(f"A long title {n}", [0, 1e5], [-1e4, n], "#000000") for n in range(9)]
    for width in (50, 170):
        png = rendered(Figure.of(Chart("A title", "Iteration", "RES", curves)), ".png", width)
        pixels = np.asarray(Image.open(io.BytesIO(png)).convert("L"))
        assert min(edge.min() for edge in (pixels[0], pixels[:, 0], pixels[:, -1])) == 255


def texts_in(*panels):
    root = ElementTree.fromstring(rendered(Figure.of(*panels), ".svg", 85))
    return [text.text for text in root.iter(f"{SVG}text")]


def test_a_long_caption_keeps_its_mark_and_a_longer_badge_has_its_own_line():
    marked = [Tile(each, "a very long name " * 4, "✗") for each in images(9)]
    assert [text[0] for text in texts_in(Tiles("", marked))] == ["✗"] * 9
    assert texts_in(Tiles("", [Tile(images(1)[0], "11 images", "No. 2")])) == ["No. 2", "11 images"]


def test_a_zoomed_matrix_shows_only_that_part():
    shared = "", "", "", "", np.zeros((3, 900)), (0, 1), images(1, 1, 5)[0, 0]
    assert "800" in texts_in(Matrix(*shared))
    zoomed = texts_in(Matrix(*shared, x_range=(100, 130)))
    assert ("800" in zoomed, "120" in zoomed) == (False, True)
