"""``Columns`` on a Dask cluster: each worker keeps some of the images and their columns of H.

If a worker is lost, its images go to another, and their H is fitted again to the best W. With no
worker left they stay on this machine.
"""

import warnings
from asyncio import CancelledError
from collections.abc import Generator
from concurrent.futures import Future, wait
from dataclasses import dataclass, field
from functools import partial, reduce
from typing import Any, TypeVar
from uuid import uuid4

import numpy as np

from engine.algebra import Matrix, columns_of
from engine.common import (
    Array,
    ClusterWarning,
    Connection,
    InputError,
    cause,
    code_version,
    in_background,
    require_version,
    serial_blas,
)
from engine.factorization.blocks.columns import Columns, Request, Sums
from engine.factorization.blocks.completion import CompletedBlocks, blocks_of
from engine.factorization.blocks.reading import Blocks, Measure
from engine.factorization.blocks.sharing import spans

_Result = TypeVar("_Result")
_Call = tuple[Any, ...]  # the name of a method of ``Columns``, and its arguments
_POLL_SECONDS = 0.005
_REFITS, _FEWEST_EACH = 4, 16


@dataclass(eq=False)
class _Part:
    """What a worker holds. It is changed in place, and ``calls`` would give a stale copy away."""

    X: Matrix
    missing: Array | None
    is_completed: bool
    H: Array
    version: str = field(default_factory=code_version)
    calls: int = 0
    columns: Columns | None = None

    def __sizeof__(self) -> int:
        return 2**10  # Dask spills what is large, and a spilled copy would miss later changes


def _serve(part: _Part, calls_before: int, calls: list[_Call]) -> Any:
    """On a worker. Gives what the last call does."""
    require_version(part.version)
    if part.calls != calls_before:
        raise LookupError("this copy of the images has missed a call")
    part.calls += 1
    if part.columns is None:
        data = blocks_of(part.X, part.H.dtype.name, part.missing, part.is_completed)
        part.columns = Columns(data, part.H)
    with serial_blas():
        for name, *arguments in calls:
            answer = getattr(part.columns, name)(*arguments)
            if name == "step":
                cross, gram, measure = _finished(answer)
                answer = np.array([*map(cross, range(len(arguments[0].W)))]), gram, measure
    return answer


@dataclass(eq=False)
class _Home:
    images: slice
    worker: str | None = None  # None: this machine
    part: Any = None  # a ``_Part``, or the future of its being sent
    calls: int = 0
    queued: list[_Call] = field(default_factory=list)  # they answer nothing, so they can wait


class RemoteColumns:
    """Only W, products and Gram matrices travel in a step."""

    def __init__(self, cluster: Connection, data: Blocks, H: Array) -> None:
        self._cluster, self._data = cluster, data
        self._is_completed = isinstance(data, CompletedBlocks)
        threads = [worker for worker, count in cluster.threads().items() for _ in range(count)]
        cluster.warn_of_troubles(
            f"The solve runs on {'the others' if threads else 'this machine'}."
        )
        shares = spans(H.shape[2], max(1, min(len(threads), H.shape[2] // _FEWEST_EACH)))
        self._homes = [_Home(images) for images in shares]
        self._first, self._failed = H, set[str | None]()
        self._scale: float | None = None
        self._start: Array | None = None
        self._best: Array | None = None  # the W of the best H, once there has been a step
        for home, worker in zip(self._homes, [*threads, None], strict=False):
            self._settle(home, worker)

    def coefficients(self) -> Array:
        return np.concatenate(_finished(self._ask("coefficients")), axis=2)

    def start_from(self, H: Array) -> None:
        self._start = H

    def step(self, request: Request) -> Generator[None, None, Sums]:
        self._scale = request.scale
        if not self._is_completed:  # it is not needed, and as the same array it travels once
            request = request._replace(best=request.W)
        crosses, grams, measures = zip(*(yield from self._ask("step", request)), strict=True)
        self._start = None
        return Sums(
            reduce(np.add, crosses).__getitem__, reduce(np.add, grams), Measure.total(measures)
        )

    def accept(self, W: Array) -> None:
        self._best = W
        for home in self._homes:
            home.queued.append(("accept", None))

    def mix(self, matrix: Array) -> None:
        for home in self._homes:
            home.queued.append(("mix", matrix))

    def measure(self, W: Array, scale: float | None, proposed: bool = False) -> Measure:
        return Measure.total(_finished(self._ask("measure", W, scale, proposed)))

    def _ask(self, *call: Any) -> Generator[None, None, list[Any]]:
        """Every part's answer. It pauses while it waits."""
        answers: dict[_Home, Any] = {}
        while waiting := [home for home in self._homes if home not in answers]:
            futures = {home: self._send(home, call) for home in waiting if home.worker}
            for home in waiting:
                if home.worker is None:
                    answers[home] = _serve(home.part, *self._hand_over(home, call))
            for home, future in futures.items():
                try:
                    answers[home] = yield from self._await(home, future)
                except InputError:
                    raise
                except (Exception, CancelledError) as error:  # Dask has many ways to lose a task
                    self._move(home, error)
        return [answers[home] for home in self._homes]

    def _hand_over(self, home: _Home, call: _Call) -> tuple[int, list[_Call]]:
        if call[0] == "step" and self._start is not None:
            home.queued.append(("start_from", self._start[:, :, home.images]))
        calls, home.queued = [*home.queued, call], []
        home.calls += 1
        return home.calls - 1, calls

    def _send(self, home: _Home, call: _Call) -> Future[Any]:
        work = partial(_serve, calls_before=home.calls, calls=self._hand_over(home, call)[1])
        client, worker, part = self._cluster.client, home.worker, home.part

        def ask() -> Any:
            (sent,) = part.result()
            return client.submit(work, sent, key=f"blocks-{uuid4()}", workers=[worker]).result()

        return in_background(ask)

    def _await(self, home: _Home, future: Future[Any]) -> Generator[None, None, Any]:
        while not wait([future], _POLL_SECONDS).done:
            if trouble := self._cluster.trouble(str(home.worker)):
                raise ConnectionError(trouble)
            yield
        return future.result()

    def _move(self, home: _Home, error: BaseException) -> None:
        self._failed.add(home.worker)
        busy = [each.worker for each in self._homes]
        others = [worker for worker in self._cluster.threads() if worker not in self._failed]
        lost = home.worker
        self._settle(home, min(others, key=busy.count, default=None))
        warnings.warn(
            f"The worker {lost} was lost ({cause(error)}); its images go to "
            f"{home.worker or 'this machine'}.",
            ClusterWarning,
            stacklevel=1,
        )

    def _settle(self, home: _Home, worker: str | None) -> None:
        missing = getattr(self._data, "missing", None)
        missing = None if missing is None or not missing.any() else missing[:, home.images]
        X, H = columns_of(self._data.X, home.images), self._first[:, :, home.images]
        home.part, home.calls, home.queued = _Part(X, missing, self._is_completed, H), 0, []
        home.worker = worker
        if worker is not None:  # a failure to send it comes to light at the first call
            send = partial(self._cluster.client.scatter, [home.part], workers=[worker], hash=False)
            home.part = in_background(send)
        if self._best is not None:
            W, scale = self._best.copy(), self._scale
            gram = (W @ W.mT).sum(axis=0)
            for done in range(_REFITS):
                request = Request(W, gram, 0.0, not done, W, scale if done else None)
                home.queued += [("step", request), ("accept", None)]


def _finished(steps: Generator[None, None, _Result]) -> _Result:
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value
