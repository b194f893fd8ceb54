"""A connection to a Dask cluster that never waits without end.

Dask exchanges pickles, so its scheduler must be trusted.
"""

import logging
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from engine.common.errors import InputError, cause
from engine.common.text import counted, some
from engine.common.version import code_version

CONNECT_SECONDS = 10.0
SILENCE_SECONDS = 15.0  # workers report every 0.5 to 5 s, by the size of the cluster
_ROLL_CALL_SECONDS = 0.5
_CLOSING_SECONDS = 2.0


class DaskWarning(UserWarning):
    """The work goes on, but not where it was meant to."""


@dataclass
class _Worker:
    threads: int
    version: Future[Any]  # its answer to being asked for ``code_version``
    last_report: float = 0.0  # by the scheduler's clock
    last_able: float = 0.0  # by ours: when it last reported while it was taking work
    status: str = ""


class Connection:
    """A Dask ``client``, and a thread that keeps track of which workers can be relied on."""

    def __init__(self, client: Any) -> None:
        self.client = client
        self._workers: dict[str, _Worker] = {}
        self._last_answer = self._last_staffed = time.monotonic()
        self._closed = threading.Event()
        self._call_roll()
        wait([worker.version for worker in self._workers.values()], SILENCE_SECONDS)
        in_background(self._watch)

    @property
    def is_deserted(self) -> bool:
        """Whether no worker has been able to take work for long enough to give up."""
        return not self.threads() and time.monotonic() > self._last_staffed + SILENCE_SECONDS

    @property
    def may_be_busy(self) -> bool:
        """Whether a worker is merely silent. If it is dead, the scheduler will drop it in time."""
        return any(
            each.status == "running" and each.version.done() and not each.version.exception()
            for each in self._workers.values()
        )

    def threads(self) -> dict[str, int]:
        """The workers that can take work now, and how many threads each has."""
        workers = sorted(self._workers.items())
        return {
            address: each.threads
            for address, each in workers
            if each.version.done() and not self.trouble(address)
        }

    def troubles(self) -> dict[str, str]:
        """The ``trouble`` of each worker that is there and cannot take work."""
        return {address: why for address in self._workers if (why := self.trouble(address))}

    def trouble(self, address: str) -> str:
        """Why a worker cannot be relied on, as a clause; "" if it can."""
        if why := self.scheduler_trouble():
            return why
        if (worker := self._workers.get(address)) is None:
            return "it has left the scheduler"
        if time.monotonic() > worker.last_able + SILENCE_SECONDS:
            if worker.status == "paused":
                return f"it has been paused for {SILENCE_SECONDS:g} s, as when its memory is full"
            return f"it has been silent for {SILENCE_SECONDS:g} s"
        if worker.version.done() and (error := worker.version.exception()):
            return f"it cannot run NRBMF Studio ({cause(error)}); install the same version there"
        return ""

    def scheduler_trouble(self) -> str:
        if time.monotonic() > self._last_answer + SILENCE_SECONDS:
            return f"the scheduler has not answered for {SILENCE_SECONDS:g} s"
        return "" if self.client.status == "running" else "the scheduler has gone"

    def warn_of_troubles(self, consequence: str) -> None:
        """One warning for each reason for which workers are left out."""
        troubles = self.troubles()
        for why in dict.fromkeys(troubles.values()):
            addresses = [address for address in troubles if troubles[address] == why]
            left_out = f"{counted(len(addresses), 'worker')} ({some(addresses)})"
            warnings.warn(f"Not using {left_out}: {why}. {consequence}", DaskWarning, 2)

    def close(self) -> None:
        self._closed.set()
        wait([in_background(partial(self.client.close, _CLOSING_SECONDS))], 2 * _CLOSING_SECONDS)

    def _watch(self) -> None:
        while not self._closed.wait(_ROLL_CALL_SECONDS):
            with suppress(Exception):  # what counts is how long it stays without an answer
                self._call_roll()

    def _call_roll(self) -> None:
        client = self.client
        roll = client.sync(client.scheduler.identity, callback_timeout=SILENCE_SECONDS)["workers"]
        now, workers = time.monotonic(), {}
        for address, facts in roll.items():
            # A task that cannot be unpickled kills its worker, so each is asked this way first.
            ask = partial(client.run, code_version, workers=[address])
            worker = self._workers.get(address)
            worker = worker or _Worker(facts["nthreads"], in_background(ask), last_able=now)
            if facts["status"] == "running" and facts["last_seen"] != worker.last_report:
                worker.last_able = now
            worker.last_report, worker.status = facts["last_seen"], facts["status"]
            workers[address] = worker
        self._workers, self._last_answer = workers, now
        if self.threads():
            self._last_staffed = now


@contextmanager
def connection(address: str, waiting: Callable[[], None]) -> Iterator[Connection]:
    """At the end, the scheduler drops the data and the calls that were sent.

    ``waiting`` is called ten times a second until the connection stands, and may raise.
    """
    opening = in_background(partial(_connect, address))
    try:
        while not wait([opening], timeout=0.1).done:
            waiting()
    except BaseException:
        opening.add_done_callback(lambda done: done.exception() or done.result().close())
        raise
    connected, log = opening.result(), logging.getLogger("distributed.client")
    import dask

    was_disabled, log.disabled = log.disabled, True  # or a lost scheduler prints a traceback
    try:
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 PB"}):
            yield connected
    finally:
        connected.close()
        log.disabled = was_disabled


def in_background(call: Callable[[], Any]) -> Future[Any]:
    """Dask cannot abandon a call that blocks. On a thread of its own, it can be left behind."""
    outcome: Future[Any] = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, name="dask", daemon=True).start()
    return outcome


def _connect(address: str) -> Connection:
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
        ready = in_background(partial(client.wait_for_workers, 1, timeout=CONNECT_SECONDS))
        ready.result(2 * CONNECT_SECONDS)
        return Connection(client)
    except OSError as error:
        client.close(_CLOSING_SECONDS)
        raise InputError(
            f"The scheduler at {address} has no workers that are running; start some with: "
            f"dask worker {address}"
        ) from error
