"""Connecting to a Dask cluster. Dask exchanges pickles, so its scheduler must be trusted."""

import logging
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from typing import Any

from engine.common.errors import InputError
from engine.common.text import cause

CONNECT_SECONDS = 10.0


@contextmanager
def connection(address: str, waiting: Callable[[], None]) -> Iterator[Any]:
    """A client, whose data and calls the scheduler drops at the end.

    ``waiting`` is called ten times a second until the connection stands, and may raise.
    """
    opening: Future[Any] = Future()

    def connect() -> None:
        try:
            opening.set_result(_connect(address))
        except Exception as error:
            opening.set_exception(error)

    # Dask cannot abandon an attempt to connect, so one that is cancelled ends on its own.
    threading.Thread(target=connect, name="cluster", daemon=True).start()
    try:
        while not wait([opening], timeout=0.1).done:
            waiting()
    except BaseException:
        opening.add_done_callback(lambda done: done.exception() or done.result().close())
        raise
    client, log = opening.result(), logging.getLogger("distributed.client")
    import dask

    was_disabled, log.disabled = log.disabled, True  # or a lost scheduler prints a traceback
    try:
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 PB"}):
            yield client
    finally:
        with suppress(OSError):
            client.close()
        log.disabled = was_disabled


def _connect(address: str) -> Any:
    try:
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
    return client
