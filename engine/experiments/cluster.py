"""The same executor on a Dask cluster. Dask exchanges pickles, so its scheduler must be trusted."""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, wait
from contextlib import suppress
from typing import Any

from engine.common import InputError, cause

CONNECT_SECONDS = 10.0


class Cluster(Executor):
    """Runs ``function(shared, ...)``, with ``shared`` sent once.

    ``waiting`` is called ten times a second until the connection stands, and may raise.
    """

    def __init__(self, shared: object, address: str, waiting: Callable[[], None]) -> None:
        opening: Future[tuple[Any, Any]] = Future()

        def connect() -> None:
            try:
                opening.set_result(_connect(shared, address))
            except Exception as error:
                opening.set_exception(error)

        # Dask cannot abandon an attempt to connect, so one that is cancelled ends on its own.
        threading.Thread(target=connect, name="cluster", daemon=True).start()
        try:
            while not wait([opening], timeout=0.1).done:
                waiting()
        except BaseException:
            opening.add_done_callback(lambda done: done.exception() or done.result()[0].close())
            raise
        self._client, self._shared = opening.result()
        self._executor = self._client.get_executor(pure=False)

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return self._executor.submit(function, self._shared, *args, **kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Disconnect, upon which the scheduler drops our data and the calls not yet begun."""
        log = logging.getLogger("distributed.client")
        was_disabled, log.disabled = log.disabled, True  # or a lost scheduler prints a traceback
        with suppress(OSError):
            self._client.close()
        log.disabled = was_disabled


def _connect(shared: object, address: str) -> tuple[Any, Any]:
    """A client, and its handle on ``shared``."""
    try:
        import dask
        from distributed import Client
    except ImportError as error:
        raise InputError(
            "A scheduler needs Dask; install it with: pip install 'nrbmf-studio[dask]'"
        ) from error
    if not address.strip():  # Dask would take that as a request to start a cluster
        raise InputError("The scheduler's address is empty; give one such as tcp://HOST:8786.")
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address} ({cause(error)}); start one there, or "
            "give no scheduler to run on this machine."
        ) from error
    try:
        client.wait_for_workers(1, timeout=CONNECT_SECONDS)
    except OSError as error:
        client.close()
        raise InputError(
            f"The scheduler at {address} has no workers; start some with: dask worker {address}"
        ) from error
    # As a task, the data stays with the scheduler. Scattered, it would die with its workers.
    with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 PB"}):
        return client, client.submit(_keep, shared, pure=False)


def _keep(shared: object) -> object:
    return shared
