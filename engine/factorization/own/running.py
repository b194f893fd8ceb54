"""Running a user's method: its results are checked, and it cannot hold up a window."""

import ctypes
import inspect
import math
import os
import threading
import traceback
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import Future, wait
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from typing import Any

import numpy as np

from engine.common import Array, InputError, cause, described
from engine.factorization.contract import Method
from engine.factorization.factors import Factors
from engine.factorization.iterates import Iterate, Iterates
from engine.factorization.own.fingerprint import is_users_file

_POLL_SECONDS = 0.05  # between two chances to stop, while the method is at work
_END = object()


def own_iterates(method: Method, X: Array, rank: int, seed: int, **given: Any) -> Iterates:
    """An ``Iterate`` for each result, whose ``factors`` must be taken before the next."""
    code = getattr(inspect.unwrap(method.code.function), "__code__", None) if method.code else None
    file, first_line = (code.co_filename, code.co_firstlineno) if code else ("", None)
    arguments = {name: _read_only(value) for name, value in given.items()}
    results = _results(partial(method, _read_only(X), rank, seed, **arguments), first_line)
    has_results, folder = False, WorkingFolder(method.code.folder if method.code else None)
    with closing(_Runner()) as runner:
        while True:
            try:
                with folder.entered():
                    result = yield from runner.call(partial(next, results, _END))
            except (Exception, SystemExit) as error:
                raise fault_in(f"{method.title} failed", error, file) from error
            if result is _END:
                break
            has_results, (value, line) = True, result
            where = f" at {place(file, line)}" if code else ""
            who, reported = f"{method.title} gave", {}
            if isinstance(value, tuple | list) and value and isinstance(value[-1], Mapping):
                value, reported = value[:-1], _checked_points(value[-1], who, where)
            check = partial(_checked, value, method, X, rank, who, where)
            yield Iterate(None, False, check, reported=reported)
    if not has_results:
        raise InputError(
            f"{method.title} ({place(file, first_line)}) ended without factors; it must yield or "
            "return W and H."
        )


def _results(
    call: Callable[[], Any], first_line: int | None
) -> Generator[tuple[Any, Any], None, None]:
    """All that the function yields and returns, each with the line from which it came."""
    outcome = call()
    while inspect.isgenerator(outcome):
        try:
            value = next(outcome)
        except StopIteration as end:
            outcome = end.value
        else:
            yield value, outcome.gi_frame and outcome.gi_frame.f_lineno
    if outcome is not None:
        yield outcome, first_line


def _read_only(values: Array | None) -> Array | None:
    if values is not None:
        values = values.view()
        values.flags.writeable = False
    return values


def _checked(value: Any, method: Method, X: Array, rank: int, who: str, where: str) -> Factors:
    """Copies in the dtype of X, since the method may go on to change its own arrays."""
    if not isinstance(value, tuple | list) or len(value) not in (2, 3):
        raise InputError(f"{who} {described(value)}{where}; it must give W, H and perhaps a mean.")
    (_, pixels, images), channels = X.shape, len(method.algebra.coefficient_channels)
    shapes = {"W": (4, pixels, rank), "H": (channels, rank, images), "mean": (4, pixels, 1)}
    arrays: list[Array] = []
    for (name, shape), given in zip(shapes.items(), value, strict=False):
        if name == "mean" and given is None:
            break
        try:
            array = np.asarray(given)
        except (TypeError, ValueError, RuntimeError):
            array = np.asarray(None)
        if array.dtype.kind not in "buif":
            raise InputError(f"{who} a {name} that is not an array of real numbers{where}.")
        if array.shape != shape and (name, array.shape) != ("mean", shape[:2]):
            raise InputError(
                f"{who} {name} the shape {array.shape}{where}; with the algebra "
                f"{method.algebra.name!r} it must be {shape}."
            )
        with np.errstate(over="ignore"):
            arrays.append(np.array(array, X.dtype, order="C").reshape(shape))
        if not np.isfinite(arrays[-1]).all():
            raise InputError(f"{who} NaN or infinite values in {name}{where}.")
    return Factors(*arrays)


def _checked_points(points: Mapping[Any, Any], who: str, where: str) -> dict[str, float]:
    """One that is not finite is a gap in its curve."""
    checked = {}
    for name, value in points.items():
        try:
            checked[str(name)] = float(value)
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"{who} {described(value)} for its curve {name!r}{where}; it must be one number."
            ) from None
    return {name: value for name, value in checked.items() if math.isfinite(value)}


class WorkingFolder:
    """The user's code may change folder, and stays there. The program around it does not."""

    def __init__(self, path: str | None = None) -> None:
        self.path = path  # None until that code has left the program's own

    @contextmanager
    def entered(self) -> Iterator[None]:
        ours = _present_folder()
        _go_to(self.path)
        try:
            yield
        finally:
            if (theirs := _present_folder()) != ours:
                self.path = theirs
                _go_to(ours)


def _present_folder() -> str | None:
    with suppress(OSError):  # it has been deleted
        return str(Path.cwd())
    return None


def _go_to(folder: str | None) -> None:
    if folder is not None:
        with suppress(OSError):  # as on another machine
            os.chdir(folder)


class _Runner:
    """On the main thread, calls are made directly: Ctrl+C and debuggers work there.

    Elsewhere, as in the window, they go to a thread of their own, which can be left behind.
    """

    def __init__(self) -> None:
        self._calls: SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = SimpleQueue()
        self._thread: threading.Thread | None = None
        self._latest: Future[Any] = Future()

    def call(self, function: Callable[[], Any]) -> Generator[None, None, Any]:
        """Pauses while it waits."""
        if threading.current_thread() is threading.main_thread():
            return function()
        if self._thread is None:
            self._thread = threading.Thread(target=self._serve, name="method", daemon=True)
            self._thread.start()
        self._latest = Future()
        self._calls.put((function, self._latest))
        while not wait([self._latest], _POLL_SECONDS).done:
            yield
        return self._latest.result()

    def close(self) -> None:
        """A call that is still running gets an exception at its next line of Python."""
        self._calls.put(None)
        if self._thread is not None and not self._latest.done():
            thread = ctypes.c_ulong(self._thread.ident or 0)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(SystemExit))

    def _serve(self) -> None:
        for function, outcome in iter(self._calls.get, None):
            try:
                outcome.set_result(function())
            except BaseException as error:
                outcome.set_exception(error)


def fault_in(what: str, error: BaseException, own_file: str) -> InputError:
    """One line with the innermost place in the user's code, though a library may have raised."""
    places = [
        (frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_code.co_filename == own_file or is_users_file(frame.f_code.co_filename)
    ]
    said = f"{type(error).__name__}: {cause(error)}"
    if isinstance(error, SyntaxError) and error.lineno:
        places.append((error.filename or own_file, error.lineno))
        said = f"{type(error).__name__}: {error.msg}"
    elif isinstance(error, InputError):
        said = cause(error)
    where = f" at {place(*places[-1])}" if places else ""
    return InputError(f"{what}{where}: {said}.")


def place(file: str, line: int | None) -> str:
    return f"{file}, line {line}"
