"""Running a method: one iteration at a time, so that the caller can pause, stop and go on."""

import importlib
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from engine.algebra import ImageMatrix
from engine.common import InputError, Progress, described, ignore_progress
from engine.factorization.basis import Basis
from engine.factorization.checks import checked_data, checked_start, require_able
from engine.factorization.metrics import residual
from engine.factorization.registry import METHODS
from engine.factorization.result import Factorization, Factors, Iterate, StopReason
from engine.factorization.settings import SolveSettings


class Solve(Iterator[float]):
    """Each ``next`` does one iteration and gives its RES. To pause, stop asking.

    ``progress`` is called before each iteration and within long ones. If it raises, the solve
    keeps the factors of the last whole iteration, and can go on.
    """

    def __init__(
        self,
        X: ArrayLike | ImageMatrix,
        settings: SolveSettings,
        init: tuple[ArrayLike, ArrayLike] | None = None,
        progress: Progress = ignore_progress,
        mask: ArrayLike | None = None,
        client: Any = None,  # of a Dask cluster
    ) -> None:
        self._method = METHODS[settings.method]
        # Loaded on demand, because the compiler behind the kernels is slow to import.
        module = importlib.import_module(
            f"engine.factorization.methods.{settings.method.replace('-', '_')}"
        )
        began = time.perf_counter()
        self.settings = settings.resolved()
        self.res: list[float] = []
        self.elapsed: list[float] = []
        self._X, missing = checked_data(X, mask, settings)
        start = None if init is None else checked_start(init, self._X, settings)
        require_able(settings, remote=client is not None)
        more = (missing, client) if self._method.by_blocks else ()
        self._iterates: Iterator[Iterate | None] = module.iterate(self._X, settings, start, *more)
        self._seconds = time.perf_counter() - began
        self._progress = progress
        self._end: StopReason | None = None

    def __next__(self) -> float:
        if self._end is not None:
            raise StopIteration
        latest = None
        while latest is None:
            self._progress(len(self.res), self.settings.max_iter)
            began = time.perf_counter()
            latest = next(self._iterates)
            self._seconds += time.perf_counter() - began
        self._latest = latest
        # Where RES is the objective, a rise could only be rounding.
        self.res.append(
            min([latest.res, *self.res[-1:]]) if self.settings.lowers_res else latest.res
        )
        self.elapsed.append(self._seconds)
        if not self._method.iterative:
            self._end = StopReason.DIRECT
        elif self._latest.converged:
            self._end = StopReason.CONVERGED
        elif len(self.res) >= self.settings.max_iter:
            self._end = StopReason.MAX_ITER
        return self.res[-1]

    def run(self, callback: Callable[[int, float], object] | None = None) -> Factorization:
        """Iterate to the end, or until ``callback(iteration, res)`` returns True."""
        if not (callback is None or callable(callback)):
            raise InputError(f"The callback must be a function, not {described(callback)}.")
        for res in self:
            if callback is not None and callback(len(self.res), res):
                break
        return self.result()

    def factors(self) -> Factors:
        """A copy of the current factors; needs one finished iteration."""
        return self._latest.factors()

    def result(self) -> Factorization:
        """The factorization so far, its last RES computed directly. The solve can still go on."""
        W, H, mean = self.factors()
        direct, basis = self._latest.direct_res, Basis(W, self._method.algebra, mean)
        final = direct() if direct else residual(self._X, basis, H)
        res = np.maximum([*self.res[:-1], final], final if self.settings.lowers_res else 0)
        reason, elapsed = self._end or StopReason.STOPPED, np.array(self.elapsed)
        return Factorization(
            W, H, res, elapsed, reason, self.settings, mean, self._latest.huber_scale
        )


def factorize(
    X: ArrayLike,
    rank: int,
    *,
    solver: str = SolveSettings.method,
    max_iter: int | None = None,
    tol: float | None = None,
    seed: int = 0,
    init: tuple[ArrayLike, ArrayLike] | None = None,
    dtype: DTypeLike | None = None,
    callback: Callable[[int, float], object] | None = None,
    sparsity: float | None = None,
    loss: str = SolveSettings.loss,
    mask: ArrayLike | None = None,
) -> Factorization:
    """Factorize X (4, M, N) into W (4, M, rank) and H, (2, rank, N) for the NRBMF solvers.

    ``max_iter``, ``tol`` and ``dtype`` default to the solver's own. ``init=(W, H)`` starts from
    given factors, such as those of a stopped solve. ``callback(iteration, res)`` is called after
    each iteration, and stops the solve by returning True. ``sparsity`` is the percentage of zeros
    to steer W to, and ``mask`` (M, N) is True where a pixel is missing.
    """
    settings = SolveSettings(solver, rank, seed, max_iter, tol, dtype, (), sparsity, loss)  # type: ignore[arg-type]
    return warned(Solve(X, settings, init, mask=mask).run(callback))


def warned(result: Factorization) -> Factorization:
    """For Python's users, at their own call of a public function."""
    for warning in result.warnings:
        warnings.warn(warning, stacklevel=3)
    return result


def warm_up(method: str = SolveSettings.method) -> None:
    """Load a method's kernels, compiling them on first use, so that a real solve starts at once."""
    images = np.random.default_rng(0).integers(0, 256, (6, 4, 2, 3), np.uint8)
    Solve(ImageMatrix(images, "full"), SolveSettings(method, 2, max_iter=2)).run()
