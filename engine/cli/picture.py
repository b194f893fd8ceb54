"""Factorize single pictures, or fill them."""

import argparse
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, product
from pathlib import Path
from typing import Any

from engine import experiments
from engine.algebra import REPRESENTATIONS
from engine.cli import options, sweeps
from engine.cli.output import complain, print_json, progress_bar, warnings_as_lines
from engine.common import Array, InputError, free_path, make_folder, plain, user_path
from engine.datasets import ALPHA, DEMO_PICTURE, probe_photos
from engine.factorization import DEFAULT_METHOD
from engine.images import Photo, Unreadable
from engine.pictures import ALPHA_REMARK, Picture, PictureRecipe, photo_of, picture_of
from engine.runs import add_flags, flag_values, parse_assignments

_SET_BY_ROWS = ("method", "representation", "rank")
_JSON_KEYS = ("representation", "rank", "psnr", "ssim", "stored", "seconds")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("images", nargs="+", metavar="IMAGE", help=f"images, folders, or {DEMO_PICTURE}")
    add("--rank", dest="ranks", metavar="L,L", help="default: 50, or 150 with missing pixels")
    add("--methods", default=DEFAULT_METHOD, metavar="A,B", help="such as rbhals,qsvd,mine.py:mu")
    add("--representation", dest="form", choices=REPRESENTATIONS, help="default: full for NRBMF")
    add("-o", "--output", metavar="FOLDER", help="write the results there; no file is replaced")
    add_flags(parser.add_mutually_exclusive_group(), ["mask", "missing"], PictureRecipe())
    add_flags(parser, ["missing_seed"], PictureRecipe())
    options.add_model_options(parser, _SET_BY_ROWS, PictureRecipe())
    sweeps.add_export_options(parser)


def run(arguments: argparse.Namespace) -> int:
    """The status is 1 if some runs failed. If all did, that is bad input."""
    rows, ranks = _rows_and_ranks(arguments)
    shared = PictureRecipe().changed(**flag_values(arguments, PictureRecipe))
    shared = replace(shared, solve=shared.solve.within_reach(row.method for row in rows))
    sweeps.require_exportable(arguments)
    usable = _checked_names(arguments, shared, ranks)
    if arguments.output is not None:
        make_folder(user_path(arguments.output))

    pictures, records = [], []
    for photo in (each for each in _photos(arguments.images) if each.name in usable):
        found, outputs = _compare(_opened(shared, photo), shared, rows, ranks, arguments.output)
        pictures.append(found)
        records += [_record(photo.name, each, outputs.get(each.cell)) for each in found.results]
    if all(record["error"] for record in records):
        raise InputError(records[0]["error"] if records else "There is no picture there.")

    results = (result for picture in pictures for result in picture.results)
    lines = [
        record | {"options": result.row.options_text}
        for record, result in zip(records, results, strict=True)
    ]
    report = experiments.pictures_report(pictures, _settings(shared), lines)
    for failure in dict.fromkeys(report.failures):
        complain("warning", failure)
    if shared.data.mask == ALPHA:
        complain("note", ALPHA_REMARK)
    if arguments.json:
        print_json(records)
    else:
        written = [f"Written: {record['output']}" for record in records if record["output"]]
        print(*map(plain, chain(experiments.terminal_lines(report), written)), sep="\n")
    sweeps.export(arguments, {"": report})
    return int(bool(report.failures))


def _rows_and_ranks(arguments: argparse.Namespace) -> tuple[tuple[experiments.Row, ...], list[int]]:
    """There are no ranks if each picture is to have its usual one."""
    rows = experiments.parse_rows(
        arguments.methods,
        arguments.form,
        lambda method: experiments.PictureTask.forms(method, ["full"]),
    )
    values = parse_assignments(arguments.set)
    ranks = () if arguments.ranks is None else experiments.parse_ranks(arguments.ranks)
    if "rank" in values:
        ranks = experiments.parse_ranks(",".join(values.pop("rank")))
    return experiments.varied_rows(rows, values, PictureRecipe), list(dict.fromkeys(ranks))


def _checked_names(
    arguments: argparse.Namespace, shared: PictureRecipe, ranks: list[int]
) -> set[str]:
    """Any fault is refused before the first solve, but a stray file in a folder is only skipped."""
    names, strays = set(), []
    for photo in _photos(arguments.images):
        try:
            _opened(shared, photo).require_rank(max(ranks, default=1))
        except Unreadable as error:
            is_stray = type(error) is Unreadable and error.name == photo.name
            if not is_stray or photo.name in arguments.images:
                raise
            strays.append(error.detached())
        else:
            names.add(photo.name)
    if strays and not names:
        raise strays[0]
    for stray in strays:
        complain("warning", str(stray))
    return names


def _photos(images: list[str]) -> Iterator[Photo]:
    """Each once, though it be named both by itself and by its folder."""
    seen = set()
    for image in images:
        for photo in [photo_of(image)] if image == DEMO_PICTURE else probe_photos([image]):
            if photo.name not in seen:
                seen.add(photo.name)
                yield photo


def _opened(shared: PictureRecipe, photo: Photo) -> Picture:
    return picture_of(photo, replace(shared.data, source=photo.name))


def _compare(
    picture: Picture,
    shared: PictureRecipe,
    rows: Sequence[experiments.Row],
    ranks: list[int],
    folder: str | None,
) -> tuple[experiments.PictureResults, dict[experiments.Cell, str]]:
    """One picture's results, by row and then by rank as given, and the files that were written."""
    for warning in picture.warnings:
        complain("warning", warning)
    ranks = ranks or list(dict.fromkeys(picture.usual_rank(row.method) for row in rows))
    sweep = experiments.Sweep(
        experiments.PictureTask(picture), tuple(rows), tuple(ranks), (shared.solve.seed,), shared
    )
    results, previews, outputs = {}, {}, {}
    with progress_bar(picture.title) as progress, warnings_as_lines():
        for result, factorization, image in experiments.run_here(sweep, progress):
            results[result.row, result.rank] = result
            if factorization is not None and image is not None:
                for warning in factorization.warnings:
                    complain("warning", warning)
                previews[result.cell] = experiments.preview_of(image)
                if folder is not None:
                    outputs[result.cell] = _write(user_path(folder), picture, result.cell, image)
    ordered = [results[place] for place in product(sweep.rows, ranks) if place in results]
    return experiments.PictureResults(
        picture.title, experiments.preview_of(picture.as_given()), ordered, previews
    ), outputs


def _write(folder: Path, picture: Picture, cell: experiments.Cell, image: Array) -> str:
    samples, method = picture.as_original(image), re.sub(r"[^\w=-]+", "_", cell.row.title.lower())
    path = free_path(folder, f"{Path(picture.title).stem}_{method}_{cell.rank}", samples.suffix)
    if loss := samples.write(path):
        complain("warning", loss)
    return str(path)


def _record(path: str, result: experiments.CellResult, output: str | None) -> dict[str, Any]:
    record = result.to_json()
    return {
        "path": path,
        "method": result.row.method.spec,
        **{key: record.get(key) for key in _JSON_KEYS},
        "output": output,
        "error": result.error,
        "options": result.row.options,
    }


def _settings(shared: PictureRecipe) -> list[tuple[str, str]]:
    percent = shared.data.missing
    hidden = f"{percent:g} % of the pixels, at random" if percent else "None"
    return [("Missing", shared.data.mask or hidden), ("Seed", str(shared.solve.seed))]
