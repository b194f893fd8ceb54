"""Factorize single pictures, fill them, or denoise them."""

import argparse
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from engine import experiments
from engine.algebra import REPRESENTATIONS
from engine.cli import options, sweeps
from engine.cli.output import complain, print_json, progress_bar, warnings_as_lines
from engine.common import (
    Array,
    InputError,
    free_path,
    make_folder,
    plain,
    require_writable_folder,
    shown,
    user_path,
)
from engine.datasets import ALPHA, DEMO_PICTURE, ONLY_MASKS, probe_photos, serves_as_mask
from engine.factorization import DEFAULT_METHOD, PATCHES
from engine.images import Photo, Unmasked, Unreadable
from engine.pictures import (
    ALPHA_REMARK,
    FactorizedPicture,
    Picture,
    PictureRecipe,
    photo_of,
    picture_of,
    solved_picture,
)
from engine.runs import add_flags, flag_values, parse_assignments

_SET_BY_ROWS = ("method", "representation", "rank")
_JSON_KEYS = ("representation", "rank", "psnr", "ssim", "stored", "seconds")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("images", nargs="+", metavar="IMAGE", help=f"images, folders, or {DEMO_PICTURE}")
    add(
        "--rank",
        dest="ranks",
        metavar="L,L",
        help="default: 50, or 150 with missing pixels; 12 for patches",
    )
    add(
        "--methods",
        metavar="A,B",
        help="such as patches,rbhals,qsvd,interpolation,mine.py:mu "
        "(default: rbhals, or patches for noise)",
    )
    add("--representation", dest="form", choices=REPRESENTATIONS, help="default: full for NRBMF")
    add("-o", "--output", metavar="FOLDER", help="write the results there; no file is replaced")
    add_flags(parser.add_mutually_exclusive_group(), ["mask", "missing"], PictureRecipe())
    add_flags(parser, ["noise", "damage", "reference", "missing_seed"], PictureRecipe())
    options.add_model_options(parser, (*_SET_BY_ROWS, "scaling"), PictureRecipe())
    sweeps.add_export_options(parser)


def run(arguments: argparse.Namespace) -> int:
    """The status is 1 if some runs failed. If all did, that is bad input."""
    shared = PictureRecipe().changed(**flag_values(arguments, PictureRecipe))
    usual = PATCHES.name if shared.data.is_noisy else DEFAULT_METHOD
    rows, ranks = _rows_and_ranks(arguments, arguments.methods or usual)
    shared = replace(shared, solve=shared.solve.within_reach(row.method for row in rows))
    sweeps.require_exportable(arguments)
    has_layers = any(row.method.has_layers for row in rows)
    if arguments.output is not None:
        require_writable_folder(user_path(arguments.output))
    usable = _checked_names(arguments, shared, ranks if has_layers else [])
    if arguments.output is not None:
        make_folder(user_path(arguments.output))

    pictures, records = [], []
    for photo in (each for each in _photos(arguments.images) if each.name in usable):
        picture = _opened(shared, photo)
        found, facts = _compare(picture, shared, rows, ranks, arguments.output)
        pictures.append(found)
        records += [_record(picture, each) | facts.get(each.cell, {}) for each in found.results]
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
    elif not all(picture.is_scored for picture in pictures):
        complain("note", experiments.NO_TRUTH)
    if (
        arguments.methods is None
        and has_layers
        and (shared.data.mask or shared.data.missing or shared.data.damage)
    ):
        complain("note", "--methods patches fills better than these layers do.")
    if arguments.json:
        print_json(records)
    else:
        written = [f"Written: {record['output']}" for record in records if record["output"]]
        print(*map(plain, chain(experiments.terminal_lines(report), written)), sep="\n")
    sweeps.export(arguments, {"": report})
    return int(bool(report.failures))


def _rows_and_ranks(
    arguments: argparse.Namespace, methods: str
) -> tuple[tuple[experiments.Row, ...], list[int]]:
    """There are no ranks if each picture is to have its usual one."""
    rows = experiments.parse_rows(
        methods,
        arguments.form,
        lambda method: experiments.PictureTask.forms(method, ["full"]),
    )
    values = parse_assignments(arguments.set)
    ranks = () if arguments.ranks is None else experiments.parse_ranks(arguments.ranks)
    if "rank" in values:
        ranks = experiments.parse_ranks(",".join(values.pop("rank")))
    rows = experiments.varied_rows(rows, values, PictureRecipe)
    return experiments.distinct_rows(rows), list(dict.fromkeys(ranks))


def _checked_names(
    arguments: argparse.Namespace, shared: PictureRecipe, ranks: list[int]
) -> set[str]:
    """Any fault is refused before the first solve. A stray or unmasked file is only skipped."""
    names, strays = set(), []
    for photo in _photos(arguments.images):
        if serves_as_mask(photo, shared.data.mask):
            continue
        try:
            _opened(shared, photo).require_rank(max(ranks, default=1))
        except Unmasked as error:
            strays.append(error.detached())
        except Unreadable as error:
            is_stray = type(error) is Unreadable and error.name == photo.name
            if not is_stray or photo.name in arguments.images:
                raise
            strays.append(error.detached())
        else:
            names.add(photo.name)
    if strays and not names:
        raise strays[0]
    if not names and shared.data.mask:
        raise InputError(ONLY_MASKS)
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
) -> tuple[experiments.PictureResults, dict[experiments.Cell, dict[str, Any]]]:
    """One picture's results, by row and then by rank as given, and more keys for their records."""
    for warning in picture.warnings_for(row.method for row in rows):
        complain("warning", warning)
    planned = [_sweep_of(row, picture, shared, ranks) for row in rows]
    results, previews, facts = [], {}, {}
    with progress_bar(picture.title) as progress, warnings_as_lines():
        for sweep in planned:
            by_rank = {}
            for result, factorization, image in experiments.run_here(sweep, progress):
                by_rank[result.rank] = result
                if image is not None:
                    recipe, solved = sweep.recipe(result.cell), None
                    if factorization is not None:
                        solved = solved_picture(picture, recipe, factorization)
                    previews[result.cell] = experiments.preview_of(image)
                    facts[result.cell] = _reported(picture, solved, result.cell, image, folder)
            results += [by_rank[rank] for rank in ranks or sweep.ranks if rank in by_rank]
    given = experiments.preview_of(picture.as_given())
    return experiments.PictureResults(
        picture.title, given, results, previews, picture.is_scored
    ), facts


def _sweep_of(
    row: experiments.Row, picture: Picture, shared: PictureRecipe, ranks: list[int]
) -> experiments.Sweep:
    """Each row is a sweep by itself, since the usual rank depends on the method."""
    return experiments.Sweep(
        experiments.PictureTask(picture),
        (row,),
        tuple(ranks or [picture.usual_rank(row.method)]),
        (shared.solve.seed,),
        replace(shared, solve=shared.solve.within_reach([row.method])),
    )


def _reported(
    picture: Picture,
    solved: FactorizedPicture | None,
    cell: experiments.Cell,
    image: Array,
    folder: str | None,
) -> dict[str, Any]:
    """Say what there is to say of one result, and write it. A control is not ``solved``."""
    facts: dict[str, Any] = {}
    if solved is not None:
        for warning in solved.factorization.warnings:
            complain("warning", warning)
        for remark in solved.remarks:
            complain("note", f"{picture.title}: {remark}")
        facts |= solved.facts
    if folder is not None:
        samples = picture.as_original(image) if solved is None else solved.samples(image)
        method = re.sub(r"[^\w=-]+", "_", cell.row.title.lower())
        stem = f"{Path(picture.title).stem}_{method}_{cell.rank}"
        facts["output"] = str(path := free_path(user_path(folder), stem, samples.suffix))
        if loss := samples.write(path):
            complain("warning", loss)
    return facts


def _record(picture: Picture, result: experiments.CellResult) -> dict[str, Any]:
    record = result.to_json()
    return {
        "path": picture.title,
        "method": result.row.method.spec,
        **{key: record.get(key) for key in _JSON_KEYS},
        "output": None,
        "error": result.error,
        "options": result.row.options,
        "against": picture.scored_against,
        **dict.fromkeys(["psnr_nrbmf", "noise"]),
    }


def _settings(shared: PictureRecipe) -> list[tuple[str, str]]:
    percent = shared.data.missing
    hidden = f"{percent:g} % of the pixels, at random" if percent else "None"
    data = shared.data
    others = {"Damage": data.damage, "Noise": data.noise, "Reference": data.reference}
    given = [(title, shown(value)) for title, value in others.items() if value is not None]
    return [("Missing", data.mask or hidden), *given, ("Seed", str(shared.solve.seed))]
