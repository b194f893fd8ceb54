"""The sweep's executor on a Dask cluster."""

from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import ExitStack
from typing import Any

from engine.common import connection


class Cluster(Executor):
    """Runs ``function(shared, ...)``, with ``shared`` sent once."""

    def __init__(self, shared: object, address: str, waiting: Callable[[], None]) -> None:
        self._stack = ExitStack()
        client = self._stack.enter_context(connection(address, waiting))
        # As a task, the data stays with the scheduler. Scattered, it would die with its workers.
        self._shared = client.submit(_keep, shared, pure=False)
        self._executor = client.get_executor(pure=False)

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return self._executor.submit(function, self._shared, *args, **kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._stack.close()


def _keep(shared: object) -> object:
    return shared
