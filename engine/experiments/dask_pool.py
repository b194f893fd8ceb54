"""The sweep's executor on a Dask cluster."""

from collections.abc import Callable
from concurrent.futures import Executor, Future, InvalidStateError
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any, NamedTuple

from engine.common import InputError, connection, in_background

RESUME = "The finished cells are kept; run the comparison again to resume."


class _Call(NamedTuple):
    submit: Callable[..., Any]  # takes the shared data, and Dask's own options
    sent: Any = None  # Dask's future, and then that of fetching its result


class DaskPool(Executor):
    """Runs ``function(shared, ...)``, with ``shared`` sent once. ``tend`` must be called often."""

    def __init__(self, shared: object, address: str, waiting: Callable[[], None]) -> None:
        self._stack = ExitStack()
        self._dask = self._stack.enter_context(connection(address, waiting))
        self._shared, self._calls = shared, dict[Future[Any], _Call]()
        self._sent_shared: Any = None
        self._workers: list[str] | None = None  # to which calls are confined; None for all

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        def submit(shared: Any, **options: Any) -> Any:
            return self._dask.client.submit(function, shared, *args, **kwargs, **options)

        self._calls[outcome := Future[Any]()] = _Call(submit)
        return outcome

    def tend(self) -> None:
        """Send calls, take them from workers that have stalled, and collect the finished ones."""
        workers = self._usable_workers()
        if workers == []:
            return
        options = {"pure": False, "workers": workers}
        if self._sent_shared is None or workers != self._workers:
            self._dask.warn_of_troubles("The runs go to the others.")
            # As a task, the data stays with the scheduler. Scattered, it would die with a worker.
            self._sent_shared = self._dask.client.submit(_keep, self._shared, **options)
            self._calls = {outcome: _Call(call.submit) for outcome, call in self._calls.items()}
            self._workers = workers
        for outcome, (submit, sent) in list(self._calls.items()):
            if outcome.done():
                del self._calls[outcome]
            elif sent is None:
                self._calls[outcome] = _Call(submit, submit(self._sent_shared, **options))
            elif not isinstance(sent, Future) and sent.done():
                fetching = in_background(sent.result)
                fetching.add_done_callback(partial(_pass_on, outcome))
                self._calls[outcome] = _Call(submit, fetching)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._stack.close()

    def _usable_workers(self) -> list[str] | None:
        """None if all are. Raises ``InputError`` once there has been none for long."""
        if trouble := self._dask.scheduler_trouble():
            raise InputError(f"The connection to Dask was lost, as {trouble}. {RESUME}")
        able, troubles = list(self._dask.threads()), self._dask.troubles()
        if self._dask.is_deserted:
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
