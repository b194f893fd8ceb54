"""The runs side by side: as a table, as a chart against the rank, and two against each other."""

import math
import statistics
from collections.abc import Collection, Sequence
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np

from engine.common import Array, counted, shown
from engine.experiments import CONTROL_COLOUR, Hits, Measure, line_style, paired_test
from engine.factorization import heeds, plain_options
from engine.figures import Chart, Curve
from engine.models import BY_ENCODINGS, with_matcher
from nrbmf_gui.state.collection import CollectionRun
from nrbmf_gui.state.run import Run

_SETTINGS = {"Data": "What was factorized.", "Method": "", "Form": "", "l": "The rank."}
_IN_COLUMNS = ("source", "method", "representation", "rank", "matcher")
_MEASURE_ORDER = (
    "cosine_accuracy",
    "accuracy",
    "regions_accuracy",
    "psnr",
    "res",
    "sec",
    "seconds",
)
_LINE_COLOURS = ("#2a8fd4", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#8f6bf0")
_TO_COME = "…"


class Entry(NamedTuple):
    text: str
    value: str | float | None  # unrounded, to sort and export by
    differs: bool | None = None  # for a setting: whether the rows differ in it


class RunsTable(NamedTuple):
    heads: dict[str, str]  # each column's title and help
    rows: list[list[Entry]]

    @classmethod
    def of(cls, runs: Sequence[Run]) -> "RunsTable":
        figures, others = {run: run.figures for run in runs}, other_settings(runs)
        measures = measures_of(runs)
        settings = {
            run: (run.data.title, run.settings.method.title, run.representation, run.settings.rank)
            for run in runs
        }
        differing = [len(set(column)) > 1 for column in zip(*settings.values(), strict=True)]
        has_others = any(others.values())
        heads = {"Run": "", **_SETTINGS}
        if has_others:
            heads["Other settings"] = "Those in which the runs on one source differ."
        heads |= {each.title: each.note for each in measures}
        rows = [
            [
                Entry(f"Run {run.number}", run.number),
                *map(Entry, map(str, settings[run]), settings[run], differing),
                *([Entry(others[run], others[run], True)] if has_others else []),
                *(_figure_entry(run, measure, figures[run]) for measure in measures),
            ]
            for run in runs
        ]
        return cls(heads, rows)

    @property
    def values(self) -> list[Sequence[object]]:
        """Under the columns' titles."""
        return [[*self.heads], *([entry.value for entry in row] for row in self.rows)]


def measures_of(runs: Sequence[Run]) -> list[Measure]:
    measures = dict.fromkeys(measure for run in runs for measure in run.figures)
    return sorted(measures, key=lambda measure: _MEASURE_ORDER.index(measure.key))


def _figure_entry(run: Run, measure: Measure, figures: dict[Measure, float | None]) -> Entry:
    if (value := figures.get(measure)) is not None:
        return Entry(f"{value:.{measure.digits}f}" if value < math.inf else "exact", value)
    if run.live is not None and measure == next(iter(figures)):
        return Entry("paused" if run.live.paused else "solving", None)
    is_coming = measure in figures and not run.live and not run.given_up
    return Entry(_TO_COME if is_coming and (run.first_step() or run.later_step()) else "", None)


def other_settings(runs: Sequence[Run], without: Collection[str] = ()) -> dict[Run, str]:
    """For each, the options in which runs on its source differ, where it has not the default."""
    stated = {run: _stated(run) for run in runs}
    values: dict[tuple[str, str], set[str]] = {}
    for run, options in stated.items():
        for name, (identity, _) in options.items():
            values.setdefault((run.recipe.source, name), set()).add(identity)
    return {
        run: ", ".join(
            phrase
            for name, (_, phrase) in options.items()
            if phrase and name not in without and len(values[run.recipe.source, name]) > 1
        )
        for run, options in stated.items()
    }


def _stated(run: Run) -> dict[str, tuple[str, str]]:
    """Each option that counts for it, as what tells its values apart and as a phrase."""
    method, values = run.settings.method, run.recipe.values()
    if run.settings.tolerance == method.tol:
        values["tol"] = None
    stated = {}
    for name, declared in run.recipe.declared().items():
        is_idle = not heeds(method, name) or (declared.follows_seed and not run.data.is_drawn)
        if name in _IN_COLUMNS or declared.flag is None or is_idle:
            continue
        value = values[name]
        if not declared.is_set(value):
            stated[name] = "", ""
        elif declared.label:
            stated[name] = repr(value), declared.in_title(value)
        else:
            word = f"({len(value):,})" if declared.default == () else declared.write(value)
            stated[name] = repr(value), f"{name.replace('_', ' ')} {word}"
    for name, value in plain_options(method.options).items():
        stated[f"{method.name} {name}"] = repr(value), f"{name}={shown(value)}"
    return stated


def rank_chart(runs: Sequence[Run], measure: Measure) -> Chart:
    """A line for each method, form and other setting. Several seeds give a mean and its spread."""
    lines: dict[str, dict[int, list[float]]] = {}
    examples: dict[str, Run] = {}
    others = other_settings(runs, without=("seed", "after"))
    for run in sorted(runs, key=lambda run: (run.settings.method.is_control, run.representation)):
        method, value = run.settings.method, run.figures.get(measure)
        name = f"{'Control' if method.is_control else method.title}-{run.representation}"
        title = ", ".join(filter(None, [name, others[run]]))
        examples.setdefault(title, run)
        if value is not None and value < math.inf:
            lines.setdefault(title, {}).setdefault(run.settings.rank, []).append(value)

    curves = []
    for (title, run), colour in zip(examples.items(), cycle(_LINE_COLOURS), strict=False):
        if by_rank := dict(sorted(lines.get(title, {}).items())):
            method = run.settings.method
            spread = [statistics.stdev(each) if each[1:] else 0 for each in by_rank.values()]
            curves.append(
                Curve(
                    title,
                    [*by_rank],
                    [*map(statistics.fmean, by_rank.values())],
                    CONTROL_COLOUR if method.is_control else colour,
                    line_style(method, run.representation),
                    markers=True,
                    spread=spread if any(spread) else None,
                )
            )
    label = "Accuracy (%)" if "accuracy" in measure.key else measure.title
    return Chart(chart_title(measure), "Rank l", label, curves)


def chart_title(measure: Measure) -> str:
    name = measure.name
    return f"Accuracy {name[0].lower()}{name[1:]}" if "accuracy" in measure.key else name


class Difference(NamedTuple):
    """Between two runs."""

    sentences: list[str]
    winners: dict[int, CollectionRun]  # of each test image that only one names by the encodings

    @classmethod
    def of(cls, first: CollectionRun | None, second: CollectionRun | None) -> "Difference":
        """None stands for a run of any other kind."""
        if not (first and second and len(first.data.test)) or _probes(first) != _probes(second):
            return cls(
                ["To tell a difference from chance, two runs need the same test images."], {}
            )
        hits = first.hits(True), second.hits(True)
        if hits[0] is None or hits[1] is None:
            return cls(["They are not both tested yet."], {})
        sentences = [_lead(BY_ENCODINGS, {first: hits[0], second: hits[1]})]
        if (ours := first.assessment) and (theirs := second.assessment):
            if ours.matcher == theirs.matcher and ours.evaluation is not ours.by_encodings:
                matched = {first: ours.evaluation.correct, second: theirs.evaluation.correct}
                sentences.append(_lead(with_matcher(ours.matcher), matched))
        differing = np.flatnonzero(hits[0] != hits[1]).tolist()
        if differing:
            sentences.append(
                f"They differ {BY_ENCODINGS} on {counted(len(differing), 'probe')}, each marked "
                "with the run that is right."
            )
        is_first_right = hits[0]
        return cls(
            sentences, {probe: first if is_first_right[probe] else second for probe in differing}
        )


def _probes(run: CollectionRun) -> list[Any]:
    data = run.data
    return [(data.names[index], data.labels[index]) for index in data.test.tolist()]


def _lead(how: str, hits: dict[CollectionRun, Array]) -> str:
    ahead, behind = sorted(hits, key=lambda run: -hits[run].sum())
    probes = np.arange(len(hits[ahead]))
    test = paired_test([Hits(probes, hits[ahead])], [Hits(probes, hits[behind])])
    opening = how[0].upper() + how[1:]
    if not test.lead:
        return f"{opening}, they tie at {100 * hits[ahead].mean():.1f} %."
    return f"{opening}, run {ahead.number} leads run {behind.number} {test.margin}."
