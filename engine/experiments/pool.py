"""A ``concurrent.futures`` executor of freshly spawned processes that can be ended at once.

ProcessPoolExecutor does not fit: each of its workers imports the main module again (Qt, or a script
without a guard), one crash fails every call in flight, and it cannot end a running call.
"""

import atexit
import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import suppress
from typing import IO, Any, cast

_ATTEMPTS = 2  # a worker may be killed for reasons that are not the call's


class WorkerLost(Exception):
    """A worker process ended before it had answered."""


class ProcessPool(Executor):
    """Runs ``function(shared, ...)``. Each worker is sent ``shared`` once, when it starts."""

    def __init__(self, shared: object, size: int) -> None:
        self._shared = shared
        self._calls: queue.SimpleQueue[tuple[Future[Any], object] | None] = queue.SimpleQueue()
        self._lock = threading.Lock()
        self._workers: dict[int, _Worker] = {}
        self._killed = False
        self._threads = [
            threading.Thread(target=self._drive, args=(slot,), name="pool", daemon=True)
            for slot in range(size)
        ]
        for thread in self._threads:
            thread.start()
        atexit.register(self.shutdown)

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self._calls.put((future, (function, args, kwargs)))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Always ends the workers now, whatever they are doing, and waits until they are gone."""
        with self._lock:
            self._killed = True
            for worker in self._workers.values():
                worker.process.kill()
        for _ in self._threads:
            self._calls.put(None)
        for thread in self._threads:
            thread.join()
        atexit.unregister(self.shutdown)

    def _drive(self, slot: int) -> None:
        while entry := self._calls.get():
            future, call = entry
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(self._run(slot, call))
                except Exception as error:
                    future.set_exception(error)
        self._dismiss(slot)

    def _run(self, slot: int, call: object, attempts: int = _ATTEMPTS) -> Any:
        with self._lock:
            if self._killed:
                raise WorkerLost("The pool was ended.")
            messages = [call]
            if slot not in self._workers:
                self._workers[slot] = _Worker()
                messages.insert(0, self._shared)
        try:
            value, error = self._workers[slot].ask(*messages)
        except (OSError, EOFError, pickle.UnpicklingError) as broken:
            how = self._dismiss(slot)
            if attempts > 1:
                return self._run(slot, call, attempts - 1)
            raise WorkerLost(f"Its worker process died twice ({how}).") from broken
        if error is not None:
            raise error
        return value

    def _dismiss(self, slot: int) -> str | None:
        with self._lock:
            worker = self._workers.pop(slot, None)
        return worker.close() if worker else None


def _is_ignored(variable: str) -> bool:
    """A package starts Python with -I, as the user's PYTHONHOME would be another Python's."""
    return bool(sys.flags.ignore_environment) and variable.startswith("PYTHON")


class _Worker:
    def __init__(self) -> None:
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "engine.experiments.worker", str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env={
                **{name: value for name, value in os.environ.items() if not _is_ignored(name)},
                "PYTHONPATH": os.pathsep.join(map(str, sys.path)),
                "VECLIB_MAXIMUM_THREADS": "1",  # macOS's Accelerate ignores threadpoolctl
            },
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._calls = cast(IO[bytes], self.process.stdin)
        self._answers = cast(IO[bytes], self.process.stdout)

    def ask(self, *messages: object) -> Any:
        for message in messages:
            pickle.dump(message, self._calls, pickle.HIGHEST_PROTOCOL)
        self._calls.flush()
        return pickle.load(self._answers)

    def close(self) -> str:
        """End the process, and return its last words or else its exit code."""
        self.process.kill()
        code = self.process.wait()
        with suppress(OSError):  # unsent bytes have nowhere to go
            self._calls.close()
        with self._answers, self._log:
            self._log.seek(0)
            lines = self._log.read().decode(errors="replace").strip().splitlines()
        return lines[-1] if lines else f"exit code {code}"
