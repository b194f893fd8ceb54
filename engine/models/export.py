"""Factors, predictions and basis sheets in formats that other programs read."""

import math
import os
from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from engine.common import Array, InputError, atomic_write, checked_suffix, write_csv
from engine.factorization import Factorization, contributions
from engine.models.pictures import channel_pictures, colour_pictures, tile
from engine.models.storage import factor_arrays
from engine.recognition import Match

_GAP, _MARGIN, _TITLE_HEIGHT, _TITLE_WIDTH = 2, 16, 28, 64


def export_factors(factorization: Factorization, path: str | os.PathLike[str]) -> None:
    """Write W, H, res, and the mean of a method that centres, as .npz or .mat by the suffix."""
    suffix = checked_suffix(path, (".npz", ".mat"))
    arrays = factor_arrays(factorization)
    del arrays["elapsed"]
    with atomic_write(path) as file:
        if suffix == ".npz":
            np.savez(file, **arrays)  # type: ignore[arg-type]
        else:
            from scipy.io import savemat

            savemat(file, arrays)


def export_predictions(
    path: str | os.PathLike[str],
    names: Sequence[str],
    matches: Sequence[Match],
    truths: Sequence[str] | None = None,
    boxes: Sequence[Sequence[int] | None] | None = None,
) -> None:
    """A CSV row for each probe. The label of an unknown person is empty."""
    if len(names) != len(matches) or (truths is not None and len(truths) != len(matches)):
        raise InputError(f"Each of the {len(matches)} matches needs one name, and one truth.")
    header = ["path", "label", "score"] if truths is None else ["path", "truth", "label", "score"]
    header += ["left", "top", "right", "bottom"] if boxes else []
    for place in range(max((len(match.candidates) for match in matches), default=0)):
        header += [f"candidate_{place + 1}", f"score_{place + 1}"]
    rows: list[Sequence[object]] = [header]
    for index, (name, match) in enumerate(zip(names, matches, strict=True)):
        row: list[object] = [str(name)] if truths is None else [str(name), truths[index]]
        row += [match.label, round(match.score, 6)]
        row += (boxes[index] or [None] * 4) if boxes else []
        for candidate in match.candidates:
            row += [candidate.label, round(candidate.score, 6)]
        rows.append(row)
    write_csv(path, rows)


def export_basis_sheet(
    factorization: Factorization, size: tuple[int, int], path: str | os.PathLike[str]
) -> None:
    """A PNG of the four channels of W side by side, and then of its true colours."""
    W = factorization.W
    columns = math.ceil(math.sqrt(W.shape[2] / 2))
    added = contributions(factorization.factors, factorization.basis.algebra)
    sheets = (*(channel_pictures(planes, size) for planes in W), colour_pictures(added, size))
    panels = [tile(pictures, columns, _GAP) for pictures in sheets]
    height, step = panels[0].shape[0], max(panels[0].shape[1], _TITLE_WIDTH) + _MARGIN
    sheet = Image.new("RGB", (5 * step + _MARGIN, _TITLE_HEIGHT + height + _MARGIN), "white")
    pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(16)
    for place, title in enumerate((*factorization.basis.algebra.basis_channels, "Colour")):
        left = _MARGIN + place * step
        pen.text((left, 5), title, "black", font)
        sheet.paste(Image.fromarray(panels[place]), (left, _TITLE_HEIGHT))
    write_png(path, np.asarray(sheet))


def write_png(path: str | os.PathLike[str], pixels: Array) -> None:
    with atomic_write(path) as file:
        Image.fromarray(pixels).save(file, "PNG")
