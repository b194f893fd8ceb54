"""The public sweep: methods by ranks by seeds, as a list of plain rows."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from typing import Any

from engine.common import InputError, OneOf, described
from engine.datasets import Dataset, Split, checked_split
from engine.experiments.collection_tasks import PAPER_RECIPE, TASKS, RecognitionTask
from engine.experiments.results import in_order, run_warnings, stale_warning
from engine.experiments.rows import parse_rows
from engine.experiments.runner import run_sweep
from engine.experiments.sweep import DEFAULT_SEEDS, plan_sweep
from engine.factorization import Method
from engine.models import DatasetRecipe


def compare(
    dataset: Dataset,
    split: Split,
    *,
    methods: str | Method | Sequence[str | Method] = "paper",
    ranks: int | Sequence[int] | None = None,
    seeds: int | Sequence[int] = DEFAULT_SEEDS,
    task: str = RecognitionTask.name,
    representation: str | None = None,
    options: Mapping[str, Any] | None = None,
    matcher: str = PAPER_RECIPE.matching.matcher,
    max_iter: int | None = None,
    tol: float | None = None,
    sparsity: float | None = None,
    loss: str | None = None,
    smoothing: float | None = None,
    scaling: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    results: str | os.PathLike[str] | None = None,
    rerun: bool = False,
) -> list[dict[str, Any]]:
    """Solve with every method, rank and seed, and recognise the test images with each result.

    The runs go to worker processes, and each is stored as it finishes, so a second call makes
    only those that are missing. An edited method of your own is a new run.

    Parameters
    ----------
    dataset : dataset
        What `load_dataset` gives. It needs labels.
    split : split
        What `split_dataset` gives. Seed 0 uses this very split, and each other seed draws a
        random one again.
    methods : list of str or method, default "paper"
        Any that `factorize` takes as its solver, or "paper" or "all". A name may end in "-full"
        or "-pure".
    ranks : list of int, optional
        By default the paper's, as far as the data allow.
    seeds : int or list of int, default 3
        A number N stands for the seeds 0 to N - 1. Under "kfold:K" it is rounded up to a multiple
        of K, so that every fold is tested.
    task : {"recognition", "clustering"}, default "recognition"
        Clustering uses every image, and gives ``nmi``, ``purity`` and the matched ``accuracy``. It
        adds two control rows, "k-means" and "spectral", which cluster the pixels.
    representation : {"full", "pure"}, optional
        Of the methods whose names carry none. By default, each runs in both.
    options : dict, optional
        A value or a list of values, for any option of your method or of `fit_model`. Each method
        that takes the option is run with each value. The data options ``split``, ``train_damage``
        and ``test_damage`` vary likewise, as in ``{"test_damage": ["none", "block:20"]}``.
    matcher : str, default "cosine"
        As for `fit_model`. The default is the paper's.
    max_iter : int, default 400
        The most iterations of each run.
    tol : float, optional
        The tolerance of the built-in methods' stop rules, by default each one's own.
    sparsity : float, optional
        As for `factorize`, for the methods that take it.
    loss : str, optional
        As for `factorize`, for the methods that take it.
    smoothing : float, optional
        As for `factorize`, for the methods that take it.
    scaling : {"own", "unit-rows"}, default "own"
        As for `factorize`. With "unit-rows", no method gains or loses by how it scales W and H.
    workers : int, optional
        The most local processes, by default one a core.
    scheduler : str, optional
        The address of a Dask scheduler to run on instead. It must be one that you trust.
    results : str or path, optional
        The folder in which runs are stored, by default the cache.
    rerun : bool, default False
        Make stored runs again if other code made them, such as an earlier release.

    Returns
    -------
    rows : list of dict
        One for each run, as in ``nrbmf compare --json``: ``method``, ``representation``, ``rank``,
        ``seed``, ``options``, ``accuracy`` (percent), ``res``, ``iterations``, ``seconds``,
        ``sec``, ``basis_sparsity``, ``stale`` and ``error``. ``published`` is the paper's accuracy
        for that run, or None, and ``difference`` is ours less that. A run that failed has None
        for its measures, and gives a warning. ``pandas.DataFrame(rows)`` makes a table.

    Raises
    ------
    InputError
        If an argument is unusable, or the split leaves nothing to test.

    Examples
    --------
    >>> import engine
    >>> dataset = engine.load_dataset("demo", size=(20, 15))
    >>> split = engine.split_dataset(dataset, "first:6")
    >>> rows = engine.compare(dataset, split, methods=["pca-full"], ranks=[5, 10], seeds=1)
    >>> [(row["method"], row["rank"]) for row in rows]
    [('pca', 5), ('pca', 10)]
    """
    split = checked_split(dataset, split)
    if not isinstance(options, Mapping | None):
        raise InputError(
            f"The options must be a dict of names and values, not {described(options)}."
        )
    shared = DatasetRecipe(dataset.options, split.options).changed(
        matcher=matcher,
        max_iter=max_iter,
        tol=tol,
        sparsity=sparsity,
        loss=loss,
        smoothing=smoothing,
        scaling=scaling,
    )
    sweep = plan_sweep(
        TASKS[OneOf("task", TASKS)(task)](dataset),
        shared,
        parse_rows(methods, representation),
        None if ranks is None else _listed(ranks),
        seeds,
        {name: _listed(values) for name, values in (options or {}).items()},
    )
    running = run_sweep(sweep, results, scheduler=scheduler, workers=workers, rerun=rerun)
    with closing(running):
        found = in_order(sweep, running)
    remarks = sweep.cautions + [result.failure for result in found if result.error is not None]
    remarks += run_warnings(sweep, found)
    if stale := stale_warning(found):
        remarks.append(f"{stale} Pass rerun=True to make them again.")
    for warning in remarks:
        warnings.warn(warning, stacklevel=2)
    return [result.to_json() for result in found]


def _listed(values: Any) -> list[Any]:
    return (
        list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    )
