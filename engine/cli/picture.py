"""``nrbmf picture``: approximate single pictures at a rank, or fill their missing pixels."""

import argparse
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from engine.algebra import REPRESENTATIONS
from engine.cli import options, sweeps
from engine.cli.output import complain, print_json, progress_bar, warnings_as_lines
from engine.common import InputError, free_path, make_folder, plain, user_path, write_bytes
from engine.datasets import (
    ALPHA,
    ALPHA_REMARK,
    DEMO_PICTURE,
    PICTURE,
    Dataset,
    DatasetOptions,
    photo_of,
    picture_dataset,
    probe_photos,
)
from engine.experiments import (
    PictureRun,
    Row,
    given_preview,
    parse_ranks,
    parse_rows,
    picture_report,
    preview_of,
    terminal_lines,
    varied_rows,
    with_distinct_titles,
)
from engine.factorization import DEFAULT_METHOD
from engine.images import Photo, Unreadable
from engine.models import (
    FactorizedPicture,
    Recipe,
    as_samples,
    flag_values,
    parse_assignments,
    require_rank,
    solve_picture,
    usual_rank,
)

_NOT_OFFERED = ("method", "representation", "rank", "matcher", "false_accept")


def add_parser(commands: options.Subcommands) -> None:
    parser = options.add_command(commands, "picture", "Factorize single pictures, or fill them.")
    add = parser.add_argument
    add("images", nargs="+", metavar="IMAGE", help=f"images, folders, or {DEMO_PICTURE}")
    add("--rank", dest="ranks", metavar="L,L", help="default: 50, or 150 with missing pixels")
    add("--methods", default=DEFAULT_METHOD, metavar="A,B", help="such as rbhals,qsvd,mine.py:mu")
    add("--representation", dest="form", choices=REPRESENTATIONS, help="default: full for NRBMF")
    add("-o", "--output", metavar="FOLDER", help="write the results there; no file is replaced")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--mask", metavar="FILE|FOLDER|alpha", help="fill what it marks, or what is transparent")
    add("--missing", dest="hidden", type=float, metavar="PERCENT", help="hide so many at random")
    options.add_model_options(parser, _NOT_OFFERED)
    sweeps.add_export_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    """The status is 1 if some runs failed. If all did, that is bad input."""
    shared = Recipe().changed(**flag_values(arguments))
    rows, ranks = _rows_and_ranks(arguments)
    sweeps.require_exportable(arguments)
    usable = _checked_names(arguments, shared, ranks)
    if arguments.output is not None:
        make_folder(user_path(arguments.output))
    runs, given = [], {}
    for photo in (each for each in _photos(arguments.images) if each.name in usable):
        picture = _opened(arguments, shared, photo)
        options.print_warnings(picture)
        given[photo.name] = given_preview(picture)
        for row in rows:
            for rank in ranks or [usual_rank(picture, row.method)]:
                runs.append(_solved(photo, picture, shared, row, rank, arguments.output))
    if all(each.error for each in runs):
        raise InputError(runs[0].error if runs else "There is no picture there.")

    report = picture_report(runs, given, _settings(arguments, shared))
    for failure in dict.fromkeys(report.failures):
        complain("warning", failure)
    if arguments.mask == ALPHA:
        complain("note", ALPHA_REMARK)
    if arguments.json:
        print_json([each.to_json() for each in runs])
    else:
        written = [f"Written: {each.output}" for each in runs if each.output]
        print(*map(plain, chain(terminal_lines(report), written)), sep="\n")
    sweeps.export(arguments, {"": report})
    return int(bool(report.failures))


def _rows_and_ranks(arguments: argparse.Namespace) -> tuple[tuple[Row, ...], list[int]]:
    """There are no ranks if each picture is to have its usual one."""
    rows = parse_rows(arguments.methods, arguments.form, for_picture=True)
    values = parse_assignments(arguments.set)
    ranks = () if arguments.ranks is None else parse_ranks(arguments.ranks)
    if "rank" in values:
        ranks = parse_ranks(",".join(values.pop("rank")))
    return with_distinct_titles(varied_rows(rows, values)), list(dict.fromkeys(ranks))


def _checked_names(arguments: argparse.Namespace, shared: Recipe, ranks: list[int]) -> set[str]:
    """Any fault is refused before the first solve, but a stray file in a folder is only skipped."""
    names, strays = set(), []
    for photo in _photos(arguments.images):
        try:
            require_rank(_opened(arguments, shared, photo), max(ranks, default=1))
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


def _opened(arguments: argparse.Namespace, shared: Recipe, photo: Photo) -> Dataset:
    data = DatasetOptions.of(
        source=photo.name,
        content=PICTURE,
        masks=None if arguments.mask is None else str(user_path(arguments.mask)),
        missing=arguments.hidden,
        missing_seed=shared.solve.seed,
    )
    return picture_dataset(photo, photo.name, data)


def _solved(
    photo: Photo, picture: Dataset, shared: Recipe, row: Row, rank: int, folder: str | None
) -> PictureRun:
    """An option that makes no difference to this row's method is left at its default."""
    unused = dict.fromkeys(row.unused_options)
    recipe = shared.changed(
        **unused, method=row.method, representation=row.representation, rank=rank
    ).changed(**dict(row.model_options))
    run = PictureRun(photo.name, row, rank)
    try:
        with progress_bar(f"{row.title}, l = {rank}") as progress, warnings_as_lines():
            result = solve_picture(picture, recipe, progress)
    except InputError as error:
        return run._replace(error=str(error))
    for warning in result.factorization.warnings:
        complain("warning", warning)
    return run._replace(
        **result.quality._asdict(),
        seconds=float(result.factorization.elapsed[-1]),
        output=None if folder is None else str(_write(user_path(folder), photo, run, result)),
        preview=preview_of(result.image),
    )


def _write(folder: Path, photo: Photo, run: PictureRun, result: FactorizedPicture) -> Path:
    original = photo.samples()
    samples = as_samples(result.image, result.model.training, original)
    method = re.sub(r"[^\w=-]+", "_", run.row.title.lower())
    path = free_path(folder, f"{Path(photo.name).stem}_{method}_{run.rank}", original.suffix)
    write_bytes(path, samples.encoded())
    if original.loss:
        complain("warning", f"{path} does not keep the original's {original.loss}.")
    return path


def _settings(arguments: argparse.Namespace, shared: Recipe) -> list[tuple[str, str]]:
    hidden = f"{arguments.hidden:g} % of the pixels, at random" if arguments.hidden else "None"
    return [("Missing", arguments.mask or hidden), ("Seed", str(shared.solve.seed))]
