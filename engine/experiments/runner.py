"""Running a sweep, and opening one of its runs."""

from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from dataclasses import replace

from engine.common import (
    InputError,
    Progress,
    cause,
    code_version,
    core_count,
    free_memory,
    ignore_progress,
)
from engine.datasets import PICTURE, Dataset, Split, make_split
from engine.experiments.dask_pool import RESUME, DaskPool
from engine.experiments.pool import ProcessPool, WorkerLost
from engine.experiments.results import CellResult
from engine.experiments.store import Folder, Store
from engine.experiments.sweep import APPROXIMATION, RECOGNITION, Cell, Sweep
from engine.experiments.task import Outcome, Task, run_tasks, sharing_a_solve
from engine.factorization import Factorization, SolveSettings, memory_needed, require_able
from engine.models import Model, build_model, highest_rank, solve_recipe
from engine.recognition import Gallery

_INTERPRETER_BYTES = 300e6  # a worker with its libraries and the matcher's buffers


def run_sweep(
    dataset: Dataset,
    sweep: Sweep,
    folder: Folder = None,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    rerun: bool = False,
    progress: Progress = ignore_progress,
) -> Generator[CellResult, None, None]:
    """Yield every cell once: first those found in ``folder``, then the rest as they finish.

    They run on the Dask cluster at ``scheduler``, or else on up to ``workers`` local processes.
    ``progress`` counts cells, and is called ten times a second. If it raises, or the generator is
    closed, the local processes end at once. Failed cells are not stored, and so are tried again.
    With ``rerun``, so are those that other code stored.
    """
    if workers is not None and workers < 1:
        raise InputError(f"The number of workers must be 1 or more, not {workers}.")
    done, total = 0, len(sweep.cells)
    splits = {}
    for seed in sweep.seeds:
        progress(done, total)
        splits[seed] = sweep_split(dataset, sweep, seed)
    store, tasks = Store(dataset, folder), []
    for cell in sweep.cells:
        progress(done, total)
        task = _task(dataset, sweep, cell, splits[cell.seed])
        excess = _excess_rank(dataset, task.split, cell.rank)
        result = CellResult.of(cell, error=excess) if excess else store.result(task)
        if result and not (rerun and result.stale):
            done += 1
            yield result
        else:
            tasks.append(task)

    if tasks:
        store.prepare()
        faces = Gallery(
            dataset.images, dataset.labels, dataset.names, dataset.missing, dataset.content
        )
        with (
            ProcessPool(faces, pool_size(dataset, tasks, workers))
            if scheduler is None
            else DaskPool(faces, scheduler, lambda: progress(done, total))
        ) as executor:
            running = {executor.submit(run_tasks, group): group for group in sharing_a_solve(tasks)}
            while running:
                progress(done, total)
                if isinstance(executor, DaskPool):
                    executor.tend()
                if finished := wait(running, 0.1, FIRST_COMPLETED).done:
                    future = finished.pop()
                    for result in _collect(future, running.pop(future), store):
                        done += 1
                        yield result
    progress(done, total)


def open_cell(
    dataset: Dataset,
    sweep: Sweep,
    result: CellResult,
    folder: Folder = None,
    progress: Progress = ignore_progress,
) -> Model:
    """The run behind a result, from its stored factors. It is solved again if they are gone."""
    if result.error is not None:
        raise InputError(result.failure)
    if result.row.is_control:
        raise InputError(f"{result.row.title} is a control, with no factorization to open.")
    split, recipe = sweep_split(dataset, sweep, result.seed), sweep.recipe(result.cell)
    factorization = stored_factorization(dataset, sweep, result, folder)
    if factorization is None:
        return solve_recipe(dataset, split, recipe, progress).matched(progress)
    return build_model(dataset, split, recipe, factorization).matched(progress)


def stored_factorization(
    dataset: Dataset, sweep: Sweep, result: CellResult, folder: Folder = None
) -> Factorization | None:
    task = _task(dataset, sweep, result.cell, sweep_split(dataset, sweep, result.seed))
    return Store(dataset, folder).factorization(task)


def sweep_split(dataset: Dataset, sweep: Sweep, seed: int | None = None) -> Split:
    """The split that every method sees for a seed, or the first. One of no use is refused."""
    if not dataset.people and sweep.task != APPROXIMATION:
        raise InputError(f"A comparison needs labels, and no image of {dataset.title} has one.")
    first = sweep.cells[0]
    split = make_split(
        dataset, sweep.recipe(first if seed is None else first._replace(seed=seed)).split
    )
    if not len(split.test) and sweep.task == RECOGNITION:
        raise InputError(
            f"The split '{split.spec}' leaves nothing to test; choose one that does, such as "
            "first:N with N below a person's number of images."
        )
    for row in (row for row in sweep.rows if not row.is_control):
        require_able(SolveSettings(row.method), masked=dataset.missing is not None)
    if excess := _excess_rank(dataset, split, sweep.ranks[0]):
        raise InputError(excess)
    return split


def pool_size(dataset: Dataset, tasks: Sequence[Task], workers: int | None = None) -> int:
    """One worker a core, as far as there are tasks for them and memory for the largest."""
    pixels = dataset.images[0, ..., 0].size
    solves = (memory_needed(pixels, len(task.split.train), task.recipe.solve) for task in tasks)
    each = _INTERPRETER_BYTES + 2 * dataset.images.nbytes + max(solves)
    cores = core_count()
    return max(
        1, min(workers or cores, cores, len(sharing_a_solve(tasks)), int(free_memory() / each))
    )


def _excess_rank(dataset: Dataset, split: Split, rank: int) -> str | None:
    most = highest_rank(dataset, split)
    if rank <= most:
        return None
    allow = "this picture allows" if dataset.content == PICTURE else "these training images allow"
    return f"The rank is {rank}, but {allow} at most {most}; lower the rank."


def _task(dataset: Dataset, sweep: Sweep, cell: Cell, split: Split) -> Task:
    recipe = replace(sweep.recipe(cell), data=dataset.options)
    return Task(cell, recipe, split, code_version(), sweep.task)


def _collect(future: Future[list[Outcome]], tasks: list[Task], store: Store) -> list[CellResult]:
    try:
        outcomes = future.result()
    except CancelledError as error:  # only Dask cancels a call that we still want
        raise InputError(f"The connection to the scheduler was lost. {RESUME}") from error
    except Exception as error:
        is_explained = isinstance(error, InputError | WorkerLost)
        message = str(error) if is_explained else f"{type(error).__name__}: {cause(error)}."
        return [CellResult.of(task.cell, error=message) for task in tasks]
    for task, outcome in zip(tasks, outcomes, strict=True):
        store.save(task, outcome)
    return [outcome.result for outcome in outcomes]
