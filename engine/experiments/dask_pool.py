"""The sweep's executor on a Dask cluster."""

from collections.abc import Callable
from concurrent.futures import Executor, Future, InvalidStateError
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from engine.common import InputError, connection, in_background

RESUME = "The finished cells are kept; run the comparison again to resume."


_Workers = tuple[str, ...] | None  # to which a call is confined; None for all


@dataclass
class _Call:
    submit: Callable[..., Any]  # takes the shared data, and Dask's own options
    copies: dict[_Workers, Any] = field(default_factory=dict)  # Dask's futures
    fetched: set[_Workers] = field(default_factory=set)  # the copies whose answer was asked for


class DaskPool(Executor):
    """Runs ``function(shared, ...)``, with ``shared`` sent once. ``tend`` must be called often.

    A silent worker may be dead, or deep in a compiled call that holds the GIL. So it keeps its
    calls, the others get copies of them, and the first answer counts.
    """

    def __init__(self, shared: object, address: str, waiting: Callable[[], None]) -> None:
        self._stack = ExitStack()
        self._dask = self._stack.enter_context(connection(address, waiting))
        self._shared, self._calls = shared, dict[Future[Any], _Call]()
        self._sent_shared: dict[_Workers, Any] = {}

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        def submit(shared: Any, **options: Any) -> Any:
            return self._dask.client.submit(function, shared, *args, **kwargs, **options)

        self._calls[outcome := Future[Any]()] = _Call(submit)
        return outcome

    def tend(self) -> None:
        """Collect the answers, and see that each call which has none is with an able worker."""
        # Dask cancels a copy once nothing refers to it.
        self._calls = {outcome: call for outcome, call in self._calls.items() if not outcome.done()}
        for outcome, call in self._calls.items():
            for workers, copy in call.copies.items():
                if copy.done() and workers not in call.fetched:
                    call.fetched.add(workers)
                    in_background(copy.result).add_done_callback(partial(_pass_on, outcome))
        if (workers := self._usable_workers()) == ():
            return
        options = {"pure": False, "workers": workers and [*workers]}
        if workers not in self._sent_shared:
            self._dask.warn_of_troubles("The runs go to the others.")
            # As a task, the data stays with the scheduler. Scattered, it would die with a worker.
            self._sent_shared[workers] = self._dask.client.submit(_keep, self._shared, **options)
        for call in self._calls.values():
            if workers not in call.copies:
                call.copies[workers] = call.submit(self._sent_shared[workers], **options)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._stack.close()

    def _usable_workers(self) -> _Workers:
        """None if all are. Raises ``InputError`` once there has been none for long."""
        if trouble := self._dask.scheduler_trouble():
            raise InputError(f"The connection to Dask was lost, as {trouble}. {RESUME}")
        able, troubles = tuple(self._dask.threads()), self._dask.troubles()
        if self._dask.is_deserted and not self._dask.may_be_busy:
            why = "; ".join(f"{worker}: {why}" for worker, why in list(troubles.items())[:1])
            raise InputError(f"No worker can take the runs ({why or 'all have left'}). {RESUME}")
        return able if troubles or not able else None


def _keep(shared: object) -> object:
    return shared


def _pass_on(outcome: Future[Any], fetched: Future[Any]) -> None:
    with suppress(InvalidStateError):  # the call was sent twice, and the other has answered
        if error := fetched.exception():
            outcome.set_exception(error)
        else:
            outcome.set_result(fetched.result())
