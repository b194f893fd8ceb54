"""The task on one picture, and the report on several: PSNR and SSIM by picture, method and rank."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from engine.common import Array, InputError, Progress, counted
from engine.experiments.charts import against_options, against_rank
from engine.experiments.report import Report, versions
from engine.experiments.results import CellResult
from engine.experiments.rows import Cell, Row, is_rival
from engine.experiments.tables import Table, tabulate
from engine.experiments.task import Judgement, Measure, StoreKey, Task, Trial, digest_of
from engine.factorization import (
    INTERPOLATION,
    METHODS,
    PATCHES,
    Factorization,
    Method,
    SolveSettings,
)
from engine.figures import Figure, Tile, Tiles
from engine.pictures import (
    FactorizedPicture,
    Picture,
    PictureRecipe,
    Quality,
    interpolation_of,
    solved_picture,
    start_picture_solve,
    working_samples,
)
from engine.recognition import MATCHERS
from engine.runs import Recipe

_EXACT_PSNR = 100.0  # dB
_SHEET_SIDE = 600  # pixels; a sheet shows no more of a picture
_SSIM = (
    "The structural similarity of Wang et al. (2004), in 7 x 7 windows of equal weights, averaged "
    "over the three colours."
)
_QUALITY: tuple[Measure, ...] = (
    Measure(
        "psnr", "PSNR", "dB", "Of the whole picture, against the true one.", 2, ceiling=_EXACT_PSNR
    ),
    Measure("ssim", "SSIM", "", _SSIM, 4),
)
NO_TRUTH = (
    "The true picture is unknown, so the figures compare each result with the damaged one, and "
    "higher is not better. Give --reference, or try a sound picture with --damage or --missing."
)
_LIKENESS = tuple(
    each._replace(name=f"Likeness to the input, not quality: {each.name}", note=NO_TRUTH)
    for each in _QUALITY
)


class PictureTask(Task[PictureRecipe, Picture]):
    name = "approximation"
    summary = "Approximate the picture, fill it or denoise it."
    measures = _QUALITY
    csv_columns = (
        *("method", "representation", "rank", "seed", "psnr", "ssim", "res", "iterations"),
        *("seconds", "error", "dataset", "options", "source", "stale"),
    )
    methods = METHODS | {PATCHES.name: PATCHES}

    def __init__(self, picture: Picture) -> None:
        self.picture, self.title, self.images = picture, picture.title, picture.columns
        self.measures = _QUALITY if picture.is_scored else _LIKENESS
        self.controls = () if picture.missing is None else (Row(INTERPOLATION, "full"),)

    @staticmethod
    def forms(method: Method, wanted: Sequence[str]) -> Sequence[str]:
        """A rival takes the picture's colours alone."""
        if method is INTERPOLATION:
            return ["full"]
        return ["pure"] if wanted and is_rival(method) else wanted

    def shared(self, choices: Recipe) -> PictureRecipe:
        return PictureRecipe(self.picture.options).with_choices(choices)

    def completed(self, recipe: PictureRecipe) -> PictureRecipe:
        return self.picture.completed(recipe)

    def usual_ranks(self, shared: PictureRecipe) -> list[int]:
        return [self.picture.usual_rank()]

    def indices(self, recipe: PictureRecipe) -> tuple[Array, Array]:
        return np.arange(len(self.images)), np.arange(0)

    def require_rank(self, recipe: PictureRecipe) -> None:
        self.picture.require_rank(recipe.solve.rank, recipe.solve.method)

    def training(self, trial: Trial[PictureRecipe]) -> Picture:
        return self.picture

    def require_recipe(self, recipe: PictureRecipe, seeds: int) -> None:
        if (method := recipe.solve.method).takes("labels"):
            raise InputError(f"{method.title} is supervised, and a picture has no labels.")

    def is_nested(self, settings: SolveSettings) -> bool:
        return super().is_nested(settings) and self.picture.missing is None

    def solve(
        self, trial: Trial[PictureRecipe], training: Picture, progress: Progress
    ) -> Factorization:
        return start_picture_solve(training, trial.recipe, progress).run()

    def judge_control(self, trial: Trial[PictureRecipe]) -> Judgement:
        image = interpolation_of(self.picture)
        return Judgement(Quality.of(image, self.picture.true_pixels)._asdict(), image=image)

    def judge(
        self, trial: Trial[PictureRecipe], training: Picture, result: Factorization
    ) -> Judgement:
        solved = self.solution(trial.recipe, result)
        return Judgement(solved.quality._asdict(), image=solved.image)

    def digest(self) -> str:
        missing = None if self.picture.missing is None else self.picture.missing.T
        return digest_of(self.images, [""] * len(self.images), missing)

    def store_keys(self, recipe: PictureRecipe) -> Iterator[StoreKey]:
        settings, picture = recipe.solve, self.picture
        if picture.truth is not None or not settings.method.has_layers:
            options, deep = picture.options, working_samples(picture).tones
            truths = digest_of(picture.true_pixels, [], None), digest_of(deep, [], None)
            yield StoreKey(settings, "", (self.name, *truths, options.noise, options.damage))
            return
        yield StoreKey(settings, "", (self.name,))
        # Release 1.0.0 named a run before the picture's own settings were in, and with whichever
        # matcher was chosen. So what it filed under the method's tolerance has the picture's.
        former = recipe.changed(graph=None, smoothing=settings.smoothing or None).solve
        if settings.tolerance == self.completed(recipe.changed(tol=None)).solve.tolerance:
            former = replace(former, tol=None)
        elif settings.tolerance == settings.method.tol:
            return
        yield from (StoreKey(former, matcher, (self.name,)) for matcher in MATCHERS)

    def solution(self, recipe: PictureRecipe, result: Factorization) -> FactorizedPicture:
        return solved_picture(self.picture, recipe, result)

    def subject(self, shared: PictureRecipe) -> str:
        return self.picture.summary

    def facts(self, shared: PictureRecipe) -> list[tuple[str, str]]:
        return [("Picture", f"{self.title}: {self.picture.summary}")]

    def cautions(self, shared: PictureRecipe) -> list[str]:
        warnings = self.picture.warnings_for([shared.solve.method])
        return warnings if self.picture.is_scored else [*warnings, NO_TRUTH]


class PictureResults(NamedTuple):
    """Of the sweep on one of several pictures, with no more of its pixels than a sheet shows."""

    path: str
    given: Array
    results: list[CellResult]
    previews: dict[Cell, Array]
    is_scored: bool


def preview_of(image: Array) -> Array:
    step = math.ceil(max(image.shape[:2]) / _SHEET_SIDE)
    return image[::step, ::step].copy()


def pictures_report(
    pictures: Sequence[PictureResults],
    settings: Sequence[tuple[str, str]],
    records: Sequence[dict[str, Any]],
) -> Report:
    """Each table has the lines of every picture, and then those of the means."""
    results = [result for picture in pictures for result in picture.results]
    rows = tuple(dict.fromkeys(result.row for result in results))
    ranks = tuple(sorted({result.rank for result in results}))

    def stacked(measure: Measure) -> Table:
        parts = {each.path: tabulate(measure, rows, ranks, each.results) for each in pictures}
        means = tabulate(measure, rows, ranks, results, len(pictures), is_pooled=True)
        titled = [*parts.items(), ("Mean", means)] if len(parts) > 1 else [*parts.items()]
        lines = [
            line._replace(title=f"{title}: {line.title}")
            for title, table in titled
            for line in table.lines
        ]
        return replace(means, lines=lines)

    def sheet(rank: int) -> Figure:
        """Every picture as it was given and as each method makes it."""
        grid = []
        for picture in pictures:
            made = {
                cell.row: image for cell, image in picture.previews.items() if cell.rank == rank
            }
            images = {"Given": picture.given} | {row.title: made.get(row) for row in rows}
            grid.append(
                [
                    Tiles(title, [] if image is None else [Tile(image)])
                    for title, image in images.items()
                ]
            )
        return Figure(grid, [each.path for each in pictures], f"At l = {rank}")

    tables = tuple(
        map(stacked, _QUALITY if all(each.is_scored for each in pictures) else _LIKENESS)
    )
    return Report(
        title=f"Factorizations of {counted(len(pictures), 'picture')}",
        legend="One seed.",
        tables=tables,
        charts=(*against_options(tables), *map(against_rank, tables)),
        failures=tuple(
            f"{picture.path}: {result.error}"
            for picture in pictures
            for result in picture.results
            if result.error
        ),
        settings=(*settings, ("Versions", versions())),
        sheets={f"pictures_{rank}": sheet(rank) for rank in ranks},
        records=tuple(records),
    )
