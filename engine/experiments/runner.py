"""Running a sweep, and opening one of its runs."""

from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from typing import Any

from engine.common import InputError, Progress, cause, core_count, free_memory, ignore_progress
from engine.experiments.dask_pool import RESUME, DaskPool
from engine.experiments.pool import ProcessPool, WorkerLost
from engine.experiments.results import CellResult
from engine.experiments.store import Folder, Store
from engine.experiments.sweep import Sweep
from engine.experiments.task import Task, Trial
from engine.experiments.trials import (
    Outcome,
    compile_kernels,
    run_on_worker,
    run_trials,
    sharing_a_solve,
)
from engine.factorization import memory_needed
from engine.runs import Solution

_INTERPRETER_BYTES = 300e6  # a worker with its libraries and the matcher's buffers


def run_sweep(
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
    sweep.require_runnable()
    task, done, total = sweep.task, 0, len(sweep.cells)
    store, trials = Store(task, folder), []
    for cell in sweep.cells:
        progress(done, total)
        trial = sweep.trial(cell)
        try:
            task.require_rank(trial.recipe)
        except InputError as error:
            result: CellResult | None = CellResult.of(cell, error=str(error))
        else:
            result = store.result(trial)
        if result and not (rerun and result.stale):
            done += 1
            yield result
        else:
            trials.append(trial)
    if trials:
        store.prepare()
        with (
            ProcessPool(task, pool_size(task, trials, workers))
            if scheduler is None
            else DaskPool(task, scheduler, lambda: progress(done, total))
        ) as executor:
            groups = sharing_a_solve(trials)
            running = {executor.submit(run_on_worker, group): group for group in groups}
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


def run_here(sweep: Sweep, progress: Progress = ignore_progress) -> Iterator[Outcome]:
    """Every cell in this process, one solve at a time on all cores, and with nothing stored."""
    for group in sharing_a_solve([sweep.trial(cell) for cell in sweep.cells]):
        try:
            yield from run_trials(sweep.task, group, progress)
        except InputError as error:
            yield from (Outcome(CellResult.of(trial.cell, error=str(error))) for trial in group)


def compile_ahead(progress: Progress) -> None:
    """In a process of low priority, so that it holds up neither a window nor a solve."""
    with ProcessPool(None, 1) as pool:
        compiling = pool.submit(compile_kernels)
        while not wait([compiling], 0.1).done:
            progress(0, 0)


def open_cell(
    sweep: Sweep, result: CellResult, folder: Folder = None, progress: Progress = ignore_progress
) -> Solution:
    """The run behind a result, from its stored factors. It is solved again if they are gone."""
    if result.error is not None:
        raise InputError(result.failure)
    if result.row.on_pixels:
        raise InputError(f"{result.row.title} is a control, with no factorization to open.")
    task, trial = sweep.task, sweep.trial(result.cell)
    has_layers = result.row.method.has_layers  # or else its stored factors are only one group's
    factorization = Store(task, folder).factorization(trial) if has_layers else None
    factorization = factorization or task.solve(trial, task.training(trial), progress)
    return task.solution(trial.recipe, factorization).matched(progress)


def pool_size(
    task: Task[Any, Any], trials: Sequence[Trial[Any]], workers: int | None = None
) -> int:
    """One worker a core, as far as there are trials for them and memory for the largest."""
    pixels = task.images[0, ..., 0].size
    solves = (memory_needed(pixels, len(trial.train), trial.recipe.solve) for trial in trials)
    each = _INTERPRETER_BYTES + 2 * task.images.nbytes + max(solves)
    cores = core_count()
    return max(
        1, min(workers or cores, cores, len(sharing_a_solve(trials)), int(free_memory() / each))
    )


def _collect(
    future: Future[list[Outcome]], trials: list[Trial[Any]], store: Store
) -> list[CellResult]:
    try:
        outcomes = future.result()
    except CancelledError as error:  # only Dask cancels a call that we still want
        raise InputError(f"The connection to the scheduler was lost. {RESUME}") from error
    except Exception as error:
        is_explained = isinstance(error, InputError | WorkerLost)
        message = str(error) if is_explained else f"{type(error).__name__}: {cause(error)}."
        return [CellResult.of(trial.cell, error=message) for trial in trials]
    for trial, outcome in zip(trials, outcomes, strict=True):
        store.save(trial, outcome)
    return [outcome.result for outcome in outcomes]
