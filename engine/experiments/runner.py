"""Running a sweep, and opening one of its runs."""

from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from dataclasses import replace

import numpy as np

from engine.common import (
    InputError,
    Progress,
    cause,
    code_version,
    core_count,
    free_memory,
    ignore_progress,
)
from engine.datasets import Dataset, Split, make_split
from engine.experiments.cluster import RESUME, Cluster
from engine.experiments.pool import ProcessPool, WorkerLost
from engine.experiments.results import CellResult
from engine.experiments.store import Folder, Store
from engine.experiments.sweep import Cell, Sweep
from engine.experiments.task import Outcome, Task, run_task
from engine.factorization import METHODS, SolveSettings, require_able
from engine.models import Model, build_model, follow_recipe, highest_rank
from engine.recognition import Gallery

_INTERPRETER_BYTES = 300e6  # a worker with its libraries and the matcher's buffers
_KEPT_IMAGES = 1000  # about the most that a block solver holds widened


def run_sweep(
    dataset: Dataset,
    sweep: Sweep,
    folder: Folder = None,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Progress = ignore_progress,
) -> Generator[CellResult, None, None]:
    """Yield every cell once: first those found in ``folder``, then the rest as they finish.

    They run on the Dask cluster at ``scheduler``, or else on up to ``workers`` local processes.
    ``progress`` counts cells, and is called ten times a second. If it raises, or the generator is
    closed, the local processes end at once. Failed cells are not stored, and so are tried again.
    """
    if workers is not None and workers < 1:
        raise InputError(f"The number of workers must be 1 or more, not {workers}.")
    done, total = 0, len(sweep.cells)
    splits = []
    for seed in range(sweep.seeds):
        progress(done, total)
        splits.append(sweep_split(dataset, sweep, seed))
    store, tasks = Store(dataset, folder), []
    for cell in sweep.cells:
        progress(done, total)
        task = _task(sweep, cell, splits[cell.seed])
        excess = _excess_rank(dataset, task.split, cell.rank)
        if result := CellResult.of(cell, error=excess) if excess else store.result(task):
            done += 1
            yield result
        else:
            tasks.append(task)

    if tasks:
        store.prepare()
        faces = Gallery(dataset.images, dataset.labels, dataset.names, dataset.missing)
        with (
            ProcessPool(faces, pool_size(dataset, tasks, workers))
            if scheduler is None
            else Cluster(faces, scheduler, lambda: progress(done, total))
        ) as executor:
            running = {executor.submit(run_task, task): task for task in tasks}
            while running:
                progress(done, total)
                if isinstance(executor, Cluster):
                    executor.tend()
                if finished := wait(running, 0.1, FIRST_COMPLETED).done:
                    future = finished.pop()
                    done += 1
                    yield _collect(future, running.pop(future), store)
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
    task = _task(sweep, result.cell, sweep_split(dataset, sweep, result.seed))
    factorization = Store(dataset, folder).factorization(task)
    if factorization is None:
        return follow_recipe(dataset, task.split, task.recipe, progress)
    return build_model(dataset, task.split, task.recipe, factorization).matched(progress)


def sweep_split(dataset: Dataset, sweep: Sweep, seed: int = 0) -> Split:
    """The split that every method sees for a seed. One on which no cell could work is refused."""
    if not dataset.people:
        raise InputError(f"A comparison needs labels, and no image of {dataset.title} has one.")
    split = make_split(dataset, replace(sweep.shared.split, split_seed=seed))
    if not len(split.test):
        raise InputError(
            f"The split '{split.spec}' leaves nothing to test; choose one that does, such as "
            "first:N with N below a person's number of images."
        )
    for row in sweep.rows:
        require_able(SolveSettings(row.method), masked=dataset.missing is not None)
    if excess := _excess_rank(dataset, split, sweep.ranks[0]):
        raise InputError(excess)
    return split


def pool_size(dataset: Dataset, tasks: Sequence[Task], workers: int | None = None) -> int:
    """One worker a core, as far as there are tasks for them and memory for the largest."""
    pixels = dataset.images[0, ..., 0].size

    def solve_bytes(task: Task) -> float:
        settings, images = task.recipe.solve, len(task.split.train)
        data_copies, factor_copies = METHODS[settings.method].memory
        held = min(images, _KEPT_IMAGES) if METHODS[settings.method].by_blocks else images
        entries = (1 + data_copies) * pixels * held
        entries += factor_copies * settings.rank * (pixels + images)
        return 4 * np.dtype(settings.precision).itemsize * entries

    each = _INTERPRETER_BYTES + 2 * dataset.images.nbytes + max(map(solve_bytes, tasks))
    cores = core_count()
    return max(1, min(workers or cores, cores, len(tasks), int(free_memory() / each)))


def _excess_rank(dataset: Dataset, split: Split, rank: int) -> str | None:
    most = highest_rank(dataset, split)
    if rank <= most:
        return None
    return f"The rank is {rank}, but these training images allow at most {most}; lower the rank."


def _task(sweep: Sweep, cell: Cell, split: Split) -> Task:
    return Task(cell, sweep.recipe(cell), split, code_version())


def _collect(future: Future[Outcome], task: Task, store: Store) -> CellResult:
    try:
        outcome = future.result()
    except CancelledError as error:  # only Dask cancels a call that we still want
        raise InputError(f"The connection to the scheduler was lost. {RESUME}") from error
    except (InputError, WorkerLost) as error:
        return CellResult.of(task.cell, error=str(error))
    except Exception as error:
        return CellResult.of(task.cell, error=f"{type(error).__name__}: {cause(error)}.")
    store.save(task, outcome)
    return outcome.result
