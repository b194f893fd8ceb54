"""Background work on Python threads, collected by a timer.

Qt's own threads would not do: BLAS overflows their stack on macOS, and one that is still alive at
exit aborts the process. Workers never touch Qt and emit nothing, so they cannot flood the event
queue, and a cancelled job's result has no way to arrive.
"""

import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from PySide6.QtCore import QObject, QTimer, Signal

from engine.common import Cancelled, InputError, Progress, return_freed_memory
from engine.experiments import duration_text

_T = TypeVar("_T")
_NICENESS = 1  # each step more gives a fifth less of a busy machine
_LONG_SECONDS = 0.02  # a shorter job has not used much memory
_HEAVY_SECONDS = 1  # a longer job is likely to be followed by much drawing and by more such jobs
_DRAWING_MS = 100  # for which those then wait, so as not to contend with the drawing
LONG_SECONDS = 60
_POLL_MS = 10
_POLLS_A_TICK = 40


def _give_way() -> None:
    """Let the GUI thread go first. Only on Linux is niceness a thread's own, and its children's."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.nice(_NICENESS)


class Job:
    """One piece of work. ``title`` is what the status bar calls it; "" keeps it out of sight."""

    def __init__(
        self,
        channel: str,
        title: str,
        work: Callable[[Progress], Any],
        after: "Job | None",
        may_begin: threading.Event,
    ) -> None:
        self.channel, self.title = channel, title
        self.done, self.total = 0, 0
        self.cancelled = False
        self.essential = False  # it writes the user's work, so it is never cancelled
        self.on_done: Callable[[Any], object] | None = None
        self.on_abort: Callable[[], object] | None = None
        self.result: Any = None
        self.error: BaseException | None = None
        self.seconds = 0.0  # that it took, without its wait
        self._may_begin = may_begin
        predecessor = after.thread if after else None
        self.thread: threading.Thread = threading.Thread(
            target=self._run, args=(work, predecessor), name=channel, daemon=True
        )

    def cancel(self) -> None:
        self.cancelled, self.on_done, self.on_abort = True, None, None

    def _report(self, done: int, total: int) -> None:
        if self.cancelled:
            raise Cancelled
        self.done, self.total = done, total

    def _run(self, work: Callable[[Progress], Any], predecessor: threading.Thread | None) -> None:
        if predecessor is not None:
            predecessor.join()
        self._may_begin.wait()
        began = time.monotonic()
        try:
            self._report(0, 0)
            _give_way()
            self.result = work(self._report)
        except Cancelled:
            self.cancelled = True
        except MemoryError:
            self.error = InputError("Out of memory; use smaller images, or fewer.")
        except BaseException as error:
            self.error = error
        self.seconds = time.monotonic() - began
        if self.seconds > _LONG_SECONDS:
            return_freed_memory()


class Jobs(QObject):
    """Jobs in one channel run one after another; channels run side by side."""

    changed = Signal()  # a job began or ended
    ended = Signal()
    ticked = Signal()  # a few times a second while any job runs: time to redraw progress
    proposed = Signal(str, object)  # what long work would do, and the function that starts it
    failed = Signal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._jobs: list[Job] = []
        self._posted: deque[Callable[[], object]] = deque()
        self._polls = 0
        self._closed = False
        self._timer = QTimer(self, interval=_POLL_MS)
        self._timer.timeout.connect(self._poll)
        self._has_drawn = threading.Event()
        self._has_drawn.set()

    @property
    def idle(self) -> bool:
        return not self._jobs

    @property
    def active(self) -> list[Job]:
        return [job for job in self._jobs if not job.cancelled]

    @property
    def cancellable(self) -> Job | None:
        """The newest job that the user can see and may cancel."""
        return next((job for job in self.active[::-1] if job.title and not job.essential), None)

    def propose(
        self, work: str, seconds: float, start: Callable[[], object], changes: str = ""
    ) -> None:
        """Start at once, unless it is long or ``changes`` the data: then the user is asked."""
        if seconds < LONG_SECONDS and not changes:
            start()
        else:
            effect = changes or "It changes no earlier result, and you can work on meanwhile."
            self.proposed.emit(f"{work} may take {duration_text(seconds)}. {effect}", start)

    def is_running(self, channel: str) -> bool:
        return any(job.channel == channel for job in self.active)

    def has_thread(self, channel: str) -> bool:
        return any(job.channel == channel for job in self._jobs)

    def start(
        self,
        channel: str,
        title: str,
        work: Callable[[Progress], _T],
        on_done: Callable[[_T], object] | None = None,
        on_abort: Callable[[], object] | None = None,
        *,
        essential: bool = False,
    ) -> Job:
        """``on_abort`` follows a failure or ``abort``. Both callbacks run on the GUI thread."""
        previous = next((job for job in self._jobs[::-1] if job.channel == channel), None)
        job = Job(channel, title, work, previous, self._has_drawn)
        job.on_done, job.on_abort, job.essential = on_done, on_abort, essential
        if not self._closed:
            job.thread.start()
            self._jobs.append(job)
            self._timer.start()
            self.changed.emit()
        return job

    def restart(
        self,
        channel: str,
        title: str,
        work: Callable[[Progress], _T],
        on_done: Callable[[_T], object] | None = None,
        on_abort: Callable[[], object] | None = None,
    ) -> None:
        """Start work that makes the channel's earlier jobs pointless."""
        self.cancel(channel)
        self.start(channel, title, work, on_done, on_abort)

    def post(self, call: Callable[[], object]) -> None:
        """From a worker that has something to show before it ends: call this on the GUI thread."""
        self._posted.append(call)

    @contextmanager
    def refusals(self) -> Iterator[None]:
        """Bad input on the GUI thread ends the block, and is reported as a job's would be."""
        try:
            yield
        except InputError as error:
            self.failed.emit(str(error))

    def cancel(self, channel: str) -> None:
        """Drop a channel's jobs in silence, as when newer work replaces them."""
        for job in self.active:
            if job.channel == channel:
                job.cancel()
        self.changed.emit()

    def abort(self, job: Job) -> None:
        """Cancel at the user's wish."""
        on_abort = job.on_abort
        job.cancel()
        if on_abort is not None:
            on_abort()
        self.changed.emit()

    def finish(self, channels: Sequence[str], patience: float | None) -> None:
        """Wait here for the jobs of these channels, and for any that those start in them."""
        deadline = None if patience is None else time.monotonic() + patience
        self._has_drawn.set()
        while job := next((job for job in self._jobs if job.channel in channels), None):
            job.thread.join(None if deadline is None else max(0, deadline - time.monotonic()))
            if job.thread.is_alive():
                return
            self._collect(job)

    def shut_down(self, patience: float) -> bool:
        """Cancel what can be and wait; False if a thread outlasts ``patience`` seconds."""
        self._closed = True
        self._timer.stop()
        self._has_drawn.set()
        deadline = time.monotonic() + patience
        for job in self._jobs:
            if not job.essential:
                job.cancel()
        for job in self._jobs:
            job.thread.join(None if job.essential else max(0, deadline - time.monotonic()))
        self._jobs = [job for job in self._jobs if job.thread.is_alive()]
        return self.idle

    def _poll(self) -> None:
        if self._posted:  # by itself, so that it is painted at once
            self._posted.popleft()()
            return
        # In order within a channel, and one at a time, so that the window can repaint in between.
        oldest = {job.channel: job for job in reversed(self._jobs)}.values()
        if job := next((job for job in oldest if not job.thread.is_alive()), None):
            if job.seconds > _HEAVY_SECONDS:
                self._has_drawn.clear()
                QTimer.singleShot(_DRAWING_MS, self, self._has_drawn.set)
            self._collect(job)
        self._polls += 1
        if self.idle:
            self._timer.stop()
        elif job is None and self._polls >= _POLLS_A_TICK:
            self._polls = 0
            self.ticked.emit()

    def _collect(self, job: Job) -> None:
        while self._posted:  # which the job may have left just before its end
            self._posted.popleft()()
        self._jobs.remove(job)
        try:
            self._deliver(job)
        finally:
            job.result = job.error = job.on_done = job.on_abort = None
            self.ended.emit()
            self.changed.emit()

    def _deliver(self, job: Job) -> None:
        if job.error is None and not job.cancelled:
            if job.on_done is not None:
                job.on_done(job.result)
            return
        if job.on_abort is not None:
            job.on_abort()
        if job.error is None or job.cancelled:
            return
        if isinstance(job.error, InputError):
            self.failed.emit(str(job.error))
        else:
            sys.excepthook(type(job.error), job.error, job.error.__traceback__)
