"""The update of H on a Dask cluster: each worker keeps some images and their columns of H.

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
    Connection,
    DaskWarning,
    InputError,
    cause,
    code_version,
    in_background,
    require_version,
    serial_blas,
)
from engine.factorization.blocks.coefficients import BasisTerms, LocalCoefficients, Request
from engine.factorization.blocks.completion import CompletedBlocks, data_blocks
from engine.factorization.blocks.data import DataBlocks, LossTerms
from engine.factorization.blocks.smoothing import squared_norms
from engine.factorization.blocks.threads import spans

_Result = TypeVar("_Result")
_Call = tuple[Any, ...]  # the name of a method of ``LocalCoefficients``, and its arguments
_POLL_SECONDS = 0.005  # between two chances to pause, while a worker is awaited
_REFITS = 4  # updates of a lost H, after which RES is within 0.01 % of an unbroken solve's
_FEWEST_IMAGES = 16  # that are worth sending to a worker


@dataclass(eq=False)
class _WorkerShare:
    """What a worker holds. It is changed in place, and ``calls`` would give a stale copy away."""

    X: Matrix
    missing: Array | None
    is_completed: bool
    first_H: Array
    version: str = field(default_factory=code_version)
    calls: int = 0
    coefficients: LocalCoefficients | None = None

    def __sizeof__(self) -> int:
        return 2**10  # Dask spills what is large, and a spilled copy would miss later changes


def _serve(share: _WorkerShare, calls_before: int, calls: list[_Call]) -> Any:
    """On a worker. Gives what the last call does."""
    require_version(share.version)
    if share.calls != calls_before:
        raise LookupError("this copy of the images has missed a call")
    share.calls += 1
    if share.coefficients is None:
        data = data_blocks(share.X, share.missing, share.is_completed)
        share.coefficients = LocalCoefficients(data, share.first_H)
    with serial_blas():
        for name, *arguments in calls:
            answer = getattr(share.coefficients, name)(*arguments)
            if name == "propose":
                cross, gram, loss_terms, _ = _finished(answer)
                slabs = range(len(arguments[0].W))
                answer = np.array([cross(slab) for slab in slabs]), gram, loss_terms
    return answer


@dataclass(eq=False)
class _Assignment:
    """Where some of the images are."""

    images: slice
    worker: str | None = None  # None: this machine
    share: Any = None  # a ``_WorkerShare``, or the future of its being sent
    calls: int = 0
    queued: list[_Call] = field(default_factory=list)  # they answer nothing, so they can wait


class RemoteCoefficients:
    """``Coefficients`` for which only W, products and Gram matrices travel in a step."""

    def __init__(self, dask: Connection, data: DataBlocks, H: Array) -> None:
        self._dask, self._data, self._first_H = dask, data, H
        self._is_completed = isinstance(data, CompletedBlocks)
        self._lost_workers: set[str | None] = set()
        self._huber_delta: float | None = None
        self._start: Array | None = None
        self._best_W: Array | None = None  # once there has been a step
        threads = [worker for worker, count in dask.threads().items() for _ in range(count)]
        dask.warn_of_troubles(f"The solve runs on {'the others' if threads else 'this machine'}.")
        count = max(1, min(len(threads), H.shape[2] // _FEWEST_IMAGES))
        self._assignments = [_Assignment(images) for images in spans(H.shape[2], count)]
        for assignment, worker in zip(self._assignments, [*threads, None], strict=False):
            self._assign(assignment, worker)

    def best(self) -> Array:
        return np.concatenate(_finished(self._ask_all("best")), axis=2)

    def start_from(self, H: Array) -> None:
        self._start = H

    def propose(self, request: Request) -> Generator[None, None, BasisTerms]:
        self._huber_delta = request.huber_delta
        if not self._is_completed:  # it is not needed, and as the same array it travels once
            request = request._replace(best_W=request.W)
        answers = yield from self._ask_all("propose", request)
        self._start = None
        crosses, grams, loss_terms = zip(*answers, strict=True)
        cross = reduce(np.add, crosses)
        return BasisTerms(cross.__getitem__, reduce(np.add, grams), LossTerms.total(loss_terms))

    def accept(self, W: Array | None) -> None:
        self._best_W = W
        for assignment in self._assignments:
            assignment.queued.append(("accept", None))

    def transform(self, matrix: Array) -> None:
        for assignment in self._assignments:
            assignment.queued.append(("transform", matrix))

    def evaluate_loss(self, W: Array, delta: float | None, proposed: bool = False) -> LossTerms:
        return LossTerms.total(_finished(self._ask_all("evaluate_loss", W, delta, proposed)))

    def _ask_all(self, *call: Any) -> Generator[None, None, list[Any]]:
        """Every share's answer, in the order of the images. It pauses while it waits."""
        answers: dict[_Assignment, Any] = {}
        while waiting := [each for each in self._assignments if each not in answers]:
            futures = {each: self._send(each, call) for each in waiting if each.worker}
            for each in waiting:
                if each.worker is None:
                    answers[each] = _serve(each.share, *self._due_calls(each, call))
            for each, future in futures.items():
                try:
                    answers[each] = yield from self._await(each, future)
                except InputError:
                    raise
                except (Exception, CancelledError) as error:  # Dask has many ways to lose a task
                    self._reassign(each, error)
        return [answers[each] for each in self._assignments]

    def _due_calls(self, assignment: _Assignment, call: _Call) -> tuple[int, list[_Call]]:
        """How often its share has been called before, and all that is now to be done there."""
        if call[0] == "propose" and self._start is not None:
            assignment.queued.append(("start_from", self._start[:, :, assignment.images]))
        calls, assignment.queued = [*assignment.queued, call], []
        assignment.calls += 1
        return assignment.calls - 1, calls

    def _send(self, assignment: _Assignment, call: _Call) -> Future[Any]:
        calls_before, calls = self._due_calls(assignment, call)
        work = partial(_serve, calls_before=calls_before, calls=calls)
        client, worker, sending = self._dask.client, assignment.worker, assignment.share

        def ask() -> Any:
            (share,) = sending.result()
            return client.submit(work, share, key=f"blocks-{uuid4()}", workers=[worker]).result()

        return in_background(ask)

    def _await(self, assignment: _Assignment, future: Future[Any]) -> Generator[None, None, Any]:
        while not wait([future], _POLL_SECONDS).done:
            if trouble := self._dask.trouble(str(assignment.worker)):
                raise ConnectionError(trouble)
            yield
        return future.result()

    def _reassign(self, assignment: _Assignment, error: BaseException) -> None:
        """Give a lost worker's images to the one that has the fewest."""
        lost = assignment.worker
        self._lost_workers.add(lost)
        busy = [each.worker for each in self._assignments]
        others = [worker for worker in self._dask.threads() if worker not in self._lost_workers]
        self._assign(assignment, min(others, key=busy.count, default=None))
        warnings.warn(
            f"The worker {lost} was lost ({cause(error)}); its images go to "
            f"{assignment.worker or 'this machine'}.",
            DaskWarning,
            stacklevel=1,
        )

    def _assign(self, assignment: _Assignment, worker: str | None) -> None:
        images, missing = assignment.images, getattr(self._data, "missing", None)
        assignment.worker, assignment.calls, assignment.queued = worker, 0, []
        assignment.share = _WorkerShare(
            X=columns_of(self._data.X, images),
            missing=None if missing is None or not missing.any() else missing[:, images],
            is_completed=self._is_completed,
            first_H=self._first_H[:, :, images],
        )
        if worker is not None:  # a failure to send it comes to light at the first call
            scatter = self._dask.client.scatter
            send = partial(scatter, [assignment.share], workers=[worker], hash=False)
            assignment.share = in_background(send)
        if self._best_W is not None:
            W = self._best_W.copy()
            gram = (W @ W.mT).sum(axis=0)
            for done in range(_REFITS):
                delta = self._huber_delta if done else None
                request = Request(W, gram, 0.0, not done, W, delta, squared_norms(gram))
                assignment.queued += [("propose", request), ("accept", None)]


def _finished(steps: Generator[None, None, _Result]) -> _Result:
    """What a generator returns, once it has been run through all its pauses."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value
