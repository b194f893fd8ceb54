"""Running a method: one iteration at a time, so that the caller can pause, stop and go on."""

import math
import time
import warnings
import weakref
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from engine.algebra import ImageMatrix
from engine.common import Connection, InputError, Progress, described, fixed, ignore_progress
from engine.factorization.blocks.threads import with_helper_threads
from engine.factorization.checks import checked_data, checked_labels, checked_start, require_able
from engine.factorization.contract import Method
from engine.factorization.factors import Basis, Factors, to_unit_rows
from engine.factorization.iterates import Estimate, Iterate, Iterates, Point, Trace, Watcher
from engine.factorization.metrics import residual
from engine.factorization.own.loading import resolve_method
from engine.factorization.own.running import own_iterates
from engine.factorization.result import Factorization, StopReason
from engine.factorization.settings import DEFAULT_METHOD, UNIT_ROWS, SolveSettings


class Stepwise(Iterator[float]):
    """Each ``next`` does one iteration and gives its RES. To pause, stop asking."""

    def __init__(self) -> None:
        self.res: list[float] = []
        self.points: list[Point] = []  # the trace so far; another thread may read it
        self.curves: dict[str, list[tuple[int, float]]] = {}  # likewise

    def run(self, callback: Callable[[int, float], object] | None = None) -> Factorization:
        """Iterate to the end, or until ``callback(iteration, res)`` returns True."""
        if not (callback is None or callable(callback)):
            raise InputError(f"The callback must be a function, not {described(callback)}.")
        for res in self:
            if callback is not None and callback(len(self.res), res):
                break
        return self.result()

    @abstractmethod
    def result(self) -> Factorization:
        """The factorization so far. The solve can still go on."""


class Solve(Stepwise):
    """A method at work on X.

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
        dask: Connection | None = None,
        labels: ArrayLike | None = None,
    ) -> None:
        began = time.perf_counter()
        if not settings.method.has_layers:
            raise InputError(f"{settings.method.title} is for one picture; use nrbmf picture.")
        super().__init__()
        self.settings = settings.resolved()
        self.watcher: Watcher | None = None
        self._X, self._missing = checked_data(X, mask, settings)
        self._labels = checked_labels(labels, self._X.shape[2], settings.method)
        start = None if init is None else checked_start(init, self._X, settings)
        require_able(settings, remote=dask is not None)
        self._progress = progress
        self._iterates = self._call_method(start, dask)
        self._seconds = time.perf_counter() - began
        self._resumed_at = began  # when the method last took over; set anew each time
        self._end: StopReason | None = None

    def __next__(self) -> float:
        if self._end is not None:
            raise StopIteration
        try:
            latest = self._next_iterate()
        except StopIteration:  # a user's generator has ended
            self._end = StopReason.CONVERGED
            raise
        res, self._latest = self._measured(latest)
        self.res.append(res)
        for name, value in latest.reported.items():
            self.curves.setdefault(name, []).append((len(self.res), value))
        self.points.append(Point(self._seconds, res, True, latest.objective))
        if self.watcher is not None:
            self.watcher(self.points[-1], self._latest.factors, False)
        if not self.settings.method.iterative:
            self._end = StopReason.DIRECT
        elif latest.converged:
            self._end = StopReason.CONVERGED
        elif len(self.res) >= self.settings.max_iter:
            self._end = StopReason.MAX_ITER
        return res

    def factors(self) -> Factors:
        """A copy of the current factors; needs one finished iteration."""
        return self._latest.factors()

    def result(self) -> Factorization:
        """Its last RES is computed directly."""
        latest, factors = self._latest, self.factors()
        final = latest.direct_res() if latest.direct_res else self._residual(factors)
        if self.settings.scaling == UNIT_ROWS and not self.settings.method.has_unit_rows:
            copies = factors._replace(W=factors.W.copy(), H=factors.H.copy())
            factors = to_unit_rows(copies, self.settings.method.algebra.independent_channels)
        last = max(place for place, point in enumerate(self.points) if point.is_exact)
        trace = Trace.of(self.points[: last + 1])  # less the estimates of an unfinished iteration
        return Factorization(
            W=factors.W,
            H=factors.H,
            res=np.array([*self.res[:-1], final]),
            elapsed=trace.seconds[trace.is_exact],
            stop_reason=self._end or StopReason.STOPPED,
            settings=self.settings,
            mean=factors.mean,
            huber_scale=latest.huber_scale,
            estimates=np.column_stack([trace.seconds, trace.res])[~trace.is_exact],
            objective=trace.objective,
            curves={name: tuple(points) for name, points in self.curves.items()},
        )

    def _call_method(self, start: Factors | None, dask: Connection | None) -> Iterates:
        """With those of the settings, and of the other things on offer, that it takes."""
        settings, method = self.settings, self.settings.method
        offered = vars(settings) | {
            "start": start,
            "mask": self._missing,
            "labels": self._labels,
            "dask": dask,
            "on_estimate": _weakly(self._record_estimate),
            "progress": fixed(self._progress, 0, settings.max_iter),
        }
        keywords = {name: offered[name] for name in method.keywords}
        call = method if method.is_built_in else partial(own_iterates, method)
        iterates = _lazily(partial(call, self._X, settings.rank, settings.seed, **keywords))
        return with_helper_threads(iterates) if method.is_built_in else iterates

    def _next_iterate(self) -> Iterate:
        latest = None
        while latest is None:
            self._progress(len(self.res), self.settings.max_iter)
            self._resumed_at = time.perf_counter()
            latest = next(self._iterates)
            self._seconds += time.perf_counter() - self._resumed_at
        return latest

    def _record_estimate(self, estimate: Estimate) -> None:
        """Called from within the method, whose clock stands still meanwhile."""
        self._seconds += time.perf_counter() - self._resumed_at
        self.points.append(Point(self._seconds, estimate.res, False, estimate.objective))
        if self.watcher is not None:
            self.watcher(self.points[-1], estimate.factors, estimate.is_lasting)
        self._resumed_at = time.perf_counter()

    def _measured(self, latest: Iterate) -> tuple[float, Iterate]:
        """Its RES. A user's method is measured here, outside its own time, on a copy."""
        if latest.res is not None:
            return latest.res, latest
        factors = latest.factors()
        with np.errstate(over="ignore", invalid="ignore"):
            res = self._residual(factors)
        if not math.isfinite(res):
            raise InputError(
                f"{self.settings.method.title} diverged: after iteration {len(self.res) + 1}, WH "
                "is too large to compute."
            )
        return res, Iterate(res, False, lambda: factors, lambda: res)

    def _residual(self, factors: Factors) -> float:
        basis = Basis(factors.W, self.settings.method.algebra, factors.mean)
        return residual(self._X, basis, factors.H, self._missing)


def _weakly(record: Callable[[Estimate], None]) -> Callable[[Estimate], None]:
    """A method that held its ``Solve`` would make a cycle, and keep X alive until a collection."""
    reference = weakref.WeakMethod(record)

    def call(estimate: Estimate) -> None:
        if (alive := reference()) is not None:
            alive(estimate)

    return call


def _lazily(call: Callable[[], Iterate | Iterates]) -> Iterates:
    """So that a direct method too does its work within the first iteration."""
    outcome = call()
    yield from [outcome] if isinstance(outcome, Iterate) else outcome


def factorize(
    X: ArrayLike,
    rank: int,
    *,
    solver: str | Method = DEFAULT_METHOD,
    max_iter: int | None = None,
    tol: float | None = None,
    seed: int = 0,
    init: tuple[ArrayLike, ArrayLike] | None = None,
    dtype: DTypeLike | None = None,
    callback: Callable[[int, float], object] | None = None,
    sparsity: float | None = None,
    loss: str = SolveSettings.loss,
    smoothing: float | None = None,
    mask: ArrayLike | None = None,
    options: Mapping[str, Any] | None = None,
    labels: ArrayLike | None = None,
    scaling: str = SolveSettings.scaling,
) -> Factorization:
    """Factorize X ≈ WH, by minimising RES = ‖X - WH‖.

    The NRBMF solvers find a reduced biquaternion basis W with four non-negative parts, and
    coefficients H = H0 + H2·j with two (Miao, Pan and Ng).

    Parameters
    ----------
    X : array of shape (4, M, N)
        N images of M pixels, non-negative, as `to_rb` makes them.
    rank : int
        The number l of basis images, at most min(M, N).
    solver : str or method, default "rbhals"
        "rbhals" is the fast NRBMF solver, and "rbipg" and "rbpg" are the paper's. "qipg", "ripg",
        "ripg-v", "qpca" and "pca" fit its rival models, and "random" is the control, an unfitted
        basis. A method of your own is what `method` gives, or "FILE.py:NAME"; "factors:FILE"
        takes W and H from a .mat or .npz file.
    max_iter : int, default 400
        The most iterations.
    tol : float, optional
        The tolerance of a built-in solver's stop rule: by default 2e-4 for "rbhals", and 1e-4 for
        the others. With 0, the solve runs to `max_iter`.
    seed : int, default 0
        Draws the start. The same seed gives the same factors.
    init : pair of arrays, optional
        Factors (W, H) to start from, such as those of a stopped solve.
    dtype : {"float32", "float64"}, optional
        Of the arithmetic: by default float32 for "rbhals", and float64 for the others.
    callback : callable, optional
        Called as ``callback(iteration, res)`` after each iteration. If it returns True, the solve
        stops and keeps its factors.
    sparsity : float, optional
        The percentage of W that is to be zero, from 0 to 99. About 85 gives parts. "rbhals" only.
    loss : {"squares", "huber"}, default "squares"
        Huber's loss distrusts outlying pixels. "rbhals" only.
    smoothing : float, optional
        The weight of a penalty on the differences between the coefficients of similar images.
        About 3 helps clustering. "rbhals" only.
    mask : bool array of shape (M, N), optional
        True where a pixel is missing; X may be NaN there. RES then counts the known pixels only.
    options : dict, optional
        Values for the options of a method of your own.
    labels : sequence of length N, optional
        The class of each image, for a supervised method: whole numbers with -1 for none, or texts
        with "" for none.
    scaling : {"own", "unit-rows"}, default "own"
        "unit-rows" gives each row of H the norm 1, as "rbhals" always does, and keeps WH.

    Returns
    -------
    factorization
        ``W`` is (4, M, l), and ``H`` is (2, l, N) for NRBMF. ``res`` holds RES after each
        iteration. ``trace`` is (n, 3): seconds, RES, and 1 for a row of ``res`` or 0 for an
        estimate within an iteration. ``stop_reason`` is "converged", "max_iter", "stopped" or
        "direct". ``warnings`` are also given as Python warnings. ``curves`` has what a method of
        your own reported, as pairs of iteration and value. ``reconstruct()`` gives WH, and
        ``encode(X)`` the coefficients of other images.

    Raises
    ------
    InputError
        If an argument is unusable, the solve cannot fit in memory, or a method of your own fails.

    Examples
    --------
    >>> import engine
    >>> X = engine.to_rb(engine.load_dataset("demo", size=(20, 15)).images)
    >>> result = engine.factorize(X, 10, seed=1)
    >>> result.W.shape, result.H.shape
    ((4, 300, 10), (2, 10, 360))
    >>> print(result.stop_reason)
    converged
    """
    settings = SolveSettings.of(
        method=chosen_method(solver, options),
        rank=rank,
        seed=seed,
        max_iter=max_iter,
        tol=tol,
        dtype=dtype,
        sparsity=sparsity,
        loss=loss,
        smoothing=smoothing,
        scaling=scaling,
    )
    return warned(Solve(X, settings, init, mask=mask, labels=labels).run(callback))


def chosen_method(solver: object, options: object) -> Method:
    """From the arguments of a public function."""
    method = resolve_method(DEFAULT_METHOD if solver is None else solver)
    if options is None:
        return method
    if not isinstance(options, Mapping):
        raise InputError(
            f"The options must be a dict of names and values, not {described(options)}."
        )
    return method.with_options(options)


def warned(result: Factorization) -> Factorization:
    """For Python's users, at their own call of a public function."""
    for warning in result.warnings:
        warnings.warn(warning, stacklevel=3)
    return result


def warm_up(method: Method = SolveSettings.method, loss: str = SolveSettings.loss) -> None:
    """Load or compile a built-in method's kernels, so that a solve starts at once."""
    if method.is_built_in and method.has_layers:
        images = np.random.default_rng(0).integers(0, 256, (6, 4, 2, 3), np.uint8)
        Solve(ImageMatrix(images, "full"), SolveSettings(method, 2, max_iter=2, loss=loss)).run()
