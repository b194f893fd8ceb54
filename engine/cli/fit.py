"""Solve, and save the model or add it to a project."""

import argparse
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext

from engine.cli import options
from engine.cli.output import complain, print_facts, print_json, progress_bar
from engine.cli.summary import solve_facts, solve_record
from engine.common import InputError, require_writable, user_path
from engine.datasets import Dataset, Split
from engine.factorization import sec
from engine.models import Model, assess, encodings_in, encodings_recognizer, save_model
from engine.projects import (
    Findings,
    KeptDataset,
    KeptRun,
    Project,
    RunEntry,
    is_project_file,
    next_number,
    pack_entry,
    pack_result,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", metavar="MODEL", help="the model file to write")
    parser.add_argument(
        "--project", metavar="PATH", help="add the run to it; it is made if need be"
    )
    parser.add_argument("--name", default="", metavar="TEXT", help="of the run in the project")
    options.add_fitting_options(parser)


def run(arguments: argparse.Namespace) -> None:
    if arguments.project is None and (arguments.output is None or arguments.name):
        wanted = "--name needs" if arguments.output else "Say where to keep it, by -o/--output or"
        raise InputError(f"{wanted} --project.")
    if arguments.output is not None:
        require_writable(arguments.output)
        if is_project_file(arguments.output):
            raise InputError(f"{arguments.output} names a project; give the model another name.")
    with nullcontext() if arguments.project is None else _claimed(arguments.project) as project:
        dataset, split, model = options.fitted_from(arguments)
        saved = []
        if arguments.output is not None:
            save_model(model, arguments.output)
            saved.append(("Saved", arguments.output))
        number = (
            None if project is None else _add_run(project, model, dataset, split, arguments.name)
        )
    if number is not None:
        saved.append(("Project", f"{arguments.project}, as run {number}"))
    if model.recognizer and (warning := model.recognizer.threshold_warning):
        complain("warning", warning)
    if arguments.json:
        where = {"model": arguments.output, "project": arguments.project, "run": number}
        print_json(where | solve_record(model))
    else:
        print_facts([*solve_facts(model), *saved])


@contextmanager
def _claimed(path: str) -> Iterator[Project]:
    """Before any work is done. One that is new is made only once there is a run for it."""
    if user_path(path).exists():
        project = Project.open(path)
        project.claim()
    else:
        require_writable(path)
        project = Project(path)
    with closing(project):
        yield project


def _add_run(project: Project, model: Model, dataset: Dataset, split: Split, name: str) -> int:
    """With its accuracies, as the window would keep it. Gives its number."""
    result, findings = model.factorization, Findings()
    figures: dict[str, float | None] = {
        "res": result.res[-1],
        "sec": sec(result),
        "seconds": result.elapsed[-1],
    }
    if model.recognizer is not None and len(split.test):
        with progress_bar("Recognising") as progress:
            own = encodings_recognizer(model)
            assessment = assess(model, dataset, split, progress, own)
        figures |= assessment.figures
        findings = Findings(assessment.by_encodings.correct, encodings_in(own), assessment)
    number = next_number(project)
    entry = RunEntry(
        number,
        model.recipe,
        model.title,
        figures,
        name,
        "",
        result.warnings,
        split.options.is_random,
    )
    kept = KeptRun(model, KeptDataset(dataset, split), findings)
    project.write(
        {
            f"run/{number}": pack_entry(project, entry),
            f"result/{number}": pack_result(project, kept),
            "runs made": number,
        }
    )
    return number
