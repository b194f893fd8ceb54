"""The runs side by side: as a table, as a chart against the rank, and two against each other."""

import math
import statistics
from collections.abc import Collection, Sequence
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np

from engine.common import Array, counted, one_line, shown
from engine.experiments import (
    CONTROL_COLOUR,
    SOLVE_MEASURES,
    Hits,
    Measure,
    PictureTask,
    line_style,
    paired_test,
)
from engine.factorization import heeds, plain_options
from engine.figures import Chart, Curve
from engine.models import BY_ENCODINGS, BY_REGIONS, with_matcher
from engine.projects import RunEntry
from engine.recognition import MATCHERS, PAPER_MATCHING, MatchOptions
from engine.runs import Recipe
from nrbmf_gui.state.collection import CollectionRun
from nrbmf_gui.state.run import Run
from nrbmf_gui.state.runs import Runs

_SETTINGS = {"Data": "What was factorized.", "Method": "", "Form": "", "l": "The rank."}
_IN_COLUMNS = ("source", "method", "representation", "rank", "matcher")
_LINE_COLOURS = ("#2a8fd4", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#8f6bf0")
_TO_COME = "…"
_RES, _SEC, _, _TIME = SOLVE_MEASURES


def _accuracy(key: str, name: str, note: str) -> Measure:
    return Measure(key, name[0].upper() + name[1:], "%", f"Test images named rightly. {note}", 1)


_MEASURES = {  # in the order of the columns
    "cosine_accuracy": _accuracy(
        "cosine_accuracy",
        BY_ENCODINGS,
        "It is the paper's cosine, and says how good the factorization is.",
    ),
    "accuracy": _accuracy(
        "accuracy",
        with_matcher(""),
        "It says how well this model can name them, and less of the factorization.",
    ),
    "regions_accuracy": _accuracy(
        "regions_accuracy", BY_REGIONS, "It is what the matcher gets with no basis at all."
    ),
    "psnr": PictureTask.measures[0],
    "res": _RES,
    "sec": _SEC,
    "seconds": _TIME._replace(note="Of the solve alone."),
}


def figures_of(run: RunEntry) -> dict[Measure, float | None]:
    """In their order. Each matcher is a measure of its own, so that no column mixes two."""
    measures = {key: measure for key, measure in _MEASURES.items() if key in run.figures}
    if of_matcher := measures.get("accuracy"):
        options = run.recipe.values()
        matcher = options["matcher"]
        measures["accuracy"] = of_matcher._replace(name=of_matcher.name + matcher)
        if MatchOptions(matcher, options["false_accept"]) == PAPER_MATCHING:
            del measures["accuracy"]
        if not MATCHERS[matcher].has_regions:
            measures.pop("regions_accuracy", None)
    return {measure: run.figures[key] for key, measure in measures.items()}


class Cell(NamedTuple):
    text: str
    value: str | float | None  # unrounded, to sort and export by
    differs: bool | None = None  # for a setting: whether the rows differ in it


class RunsTable(NamedTuple):
    heads: dict[str, str]  # each column's title and help
    rows: list[list[Cell]]

    @classmethod
    def of(cls, runs: Runs) -> "RunsTable":
        """The first cell of a row has its run's number."""
        entries = runs.entries
        heads, columns = {"Run": ""}, [[Cell(f"Run {run.number}", run.number) for run in entries]]

        def add(title: str, help_text: str, values: Sequence[Any], differ: bool | None) -> None:
            if any(values):
                heads[title] = help_text
                columns.append([Cell(one_line(str(value)), value, differ) for value in values])

        add("Name", "F2 gives a run a name and a note.", [run.name for run in entries], None)
        settings = zip(*map(_settings, entries), strict=True)
        for (title, help_text), values in zip(_SETTINGS.items(), settings, strict=False):
            add(title, help_text, values, len(set(values)) > 1)
        others = other_settings(entries)
        add("Other settings", "Those in which the runs on one source differ.", others, True)
        figures = [_figure_cells(entry, runs.numbered(entry.number)) for entry in entries]
        for measure in measures_of(entries):
            heads[measure.title] = measure.note
            columns.append([cells.get(measure, Cell("", None)) for cells in figures])
        add("Note", "", [run.note for run in entries], None)
        return cls(heads, [list(row) for row in zip(*columns, strict=True)])

    @property
    def values(self) -> list[Sequence[object]]:
        """Under the columns' titles."""
        return [[*self.heads], *([cell.value for cell in row] for row in self.rows)]


def _settings(run: RunEntry) -> tuple[str, str, str, int]:
    solve = run.recipe.solve
    return run.data_title, solve.method.title, run.recipe.matrix.representation, solve.rank


def measures_of(runs: Sequence[RunEntry]) -> list[Measure]:
    measures = dict.fromkeys(measure for run in runs for measure in figures_of(run))
    return sorted(measures, key=lambda measure: [*_MEASURES].index(measure.key))


def _figure_cells(entry: RunEntry, run: Run | None) -> dict[Measure, Cell]:
    """``run`` is None until it is read from the project."""
    cells: dict[Measure, Cell] = {}
    for measure, value in figures_of(entry).items():
        text = ""
        if value is not None:
            text = f"{value:.{measure.digits}f}" if value < math.inf else "exact"
        elif run is not None and run.live is not None:
            text = "" if cells else "paused" if run.live.paused else "solving"
        elif run is not None and not run.given_up and (run.first_step() or run.later_step()):
            text = _TO_COME
        elif measure.key == "regions_accuracy" and entry.figures["accuracy"] is not None:
            text = "too small"  # the images are, to have regions
        cells[measure] = Cell(text, value)
    return cells


def other_settings(runs: Sequence[RunEntry], without: Collection[str] = ()) -> list[str]:
    """For each, the options in which runs on its source differ, where it has not the default."""
    stated = [(run.recipe.source, _stated(run)) for run in runs]
    values: dict[tuple[str, str], set[str]] = {}
    for source, options in stated:
        for name, (identity, _) in options.items():
            values.setdefault((source, name), set()).add(identity)
    return [
        ", ".join(
            phrase
            for name, (_, phrase) in options.items()
            if phrase and name not in without and len(values[source, name]) > 1
        )
        for source, options in stated
    ]


def _stated(run: RunEntry) -> dict[str, tuple[str, str]]:
    """Each option that counts for it, as what tells its values apart and as a phrase."""
    solve = run.recipe.solve
    method, values = solve.method, run.recipe.values()
    if solve.tolerance == method.tol:
        values["tol"] = None
    stated = {}
    for name, declared in run.recipe.declared().items():
        is_idle = not heeds(method, name) or (declared.follows_seed and not run.is_drawn)
        if name in _IN_COLUMNS or declared.flag is None or is_idle:
            continue
        value = values[name]
        if not declared.is_set(value):
            stated[name] = "", ""
        elif name == "after":
            stated[name] = repr(value), f"solved on from l = {value[-1][0]}"
        elif declared.label:
            stated[name] = repr(value), declared.in_title(value)
        elif declared.default == ():  # it may list thousands of images
            stated[name] = str(hash(value)), f"{name} ({len(value):,})"
        else:
            stated[name] = repr(value), f"{name.replace('_', ' ')} {declared.write(value)}"
    for name, value in plain_options(method.options).items():
        stated[f"{method.name} {name}"] = repr(value), f"{name}={shown(value)}"
    stated["remarks"] = (", ".join(run.remarks),) * 2
    return stated


def runs_on(data: Recipe, runs: Sequence[RunEntry]) -> list[RunEntry]:
    """Those whose data differ from these at most in the seed that drew them."""
    choices = {*data.model_options(), *(n for n, o in data.declared().items() if o.follows_seed)}
    wanted = {name: value for name, value in data.values().items() if name not in choices}
    return [run for run in runs if wanted.items() <= run.recipe.values().items()]


def rank_chart(runs: Sequence[RunEntry], measure: Measure) -> Chart:
    """A line for each method, form and other setting. Several seeds give a mean and its spread.

    Of runs that share their line, rank and seed, the latest counts. Lines get their colours in the
    order in which they were begun, as runs do in the plot of RES.
    """
    lines: dict[str, dict[int, dict[int, float]]] = {}
    earliest: dict[str, RunEntry] = {}
    idle = {"after", "seed", "split_seed", "missing_seed"}
    if measure.key != "accuracy":
        idle.add("false_accept")
    runs = sorted(runs, key=lambda run: (run.recipe.solve.method.is_control, _settings(run)[2]))
    for run, others in zip(runs, other_settings(runs, without=idle), strict=True):
        solve, value = run.recipe.solve, figures_of(run).get(measure)
        name = solve.method.title
        title = ", ".join(filter(None, [f"{name}-{run.recipe.matrix.representation}", others]))
        earliest.setdefault(title, run)
        if value is not None and value < math.inf:
            lines.setdefault(title, {}).setdefault(solve.rank, {})[solve.seed] = value

    fitted = [title for title, run in earliest.items() if not run.recipe.solve.method.is_control]
    fitted.sort(key=lambda title: earliest[title].number)
    colours, curves = dict(zip(fitted, cycle(_LINE_COLOURS), strict=False)), []
    for title, run in earliest.items():
        by_rank = {rank: [*each.values()] for rank, each in sorted(lines.get(title, {}).items())}
        if by_rank:
            spread = [statistics.stdev(each) if each[1:] else 0 for each in by_rank.values()]
            curves.append(
                Curve(
                    title,
                    [*by_rank],
                    [*map(statistics.fmean, by_rank.values())],
                    colours.get(title, CONTROL_COLOUR),
                    line_style(run.recipe.solve.method, run.recipe.matrix.representation),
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
        if first is None or second is None:
            return cls(["Only finished runs on a dataset can be tested against chance."], {})
        if not len(first.data.test) or _probes(first) != _probes(second):
            return cls(
                ["To tell a difference from chance, two runs need the same test images."], {}
            )
        hits = first.hits(True), second.hits(True)
        if hits[0] is None or hits[1] is None:
            return cls(["They are not both tested yet."], {})
        sentences = [_lead(BY_ENCODINGS, {first: hits[0], second: hits[1]})]
        if (ours := first.assessment) and (theirs := second.assessment):
            is_alike = first.solution.recipe.matching == second.solution.recipe.matching
            if is_alike and ours.has_other_matcher:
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


def full_or_pure(first: CollectionRun, second: CollectionRun) -> str:
    """Of two runs on the same images that differ only in their form; "" until both are tested."""
    hits = {run.representation: run.hits(by_encodings=True) for run in (first, second)}
    known = {
        form: Hits(np.arange(len(each)), each) for form, each in hits.items() if each is not None
    }
    if len(known) < 2:
        return ""
    ahead, behind = sorted(known, key=lambda form: -np.sum(known[form].correct))
    test = paired_test([known[ahead]], [known[behind]])
    verdict = f"{ahead} leads {behind} {test.margin}" if test.lead else "full and pure tie"
    return f"At l = {first.settings.rank}, {verdict}."
