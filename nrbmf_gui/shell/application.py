"""The life of the process: its first window, unexpected exceptions, signals, garbage and exit."""

import gc
import logging
import os
import signal
import sys
import threading
import time
import traceback
from contextlib import suppress
from logging.handlers import RotatingFileHandler
from types import TracebackType

from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QApplication, QMessageBox, QWidget

from engine import __version__
from engine.common import code_version
from engine.experiments import compile_ahead
from nrbmf_gui.assets import NAME
from nrbmf_gui.shell.main_window import MainWindow
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.state.home import log_file
from nrbmf_gui.widgets.dialogs import message_box

_FIRST_PAINT_MS = 300  # loading the compiler any sooner would hold the first paint back
_BEAT_MS = 100
_SLOW_COLLECTION_SECONDS = 0.025
_FLOOD = 20_000  # new objects in a beat
_THREAD_STACK = 16 * 2**20  # BLAS overflows macOS's default of 512 KB
_SWITCH_SECONDS = 0.0005  # the window asks for the GIL many times in each repaint


def open_window() -> MainWindow:
    application = QApplication(sys.argv[:1])
    application.setApplicationName("NRBMF Studio")
    application.setDesktopFileName(NAME)
    application.setStyle("Fusion")  # the one style that obeys the palette on every system
    exit_on_signals()
    Housekeeping(application)
    window = MainWindow(AppState())
    sys.excepthook = CrashReporter(window)
    window.show()
    # The window and the compiler live to the end, so collections need not look at their objects.
    gc.freeze()
    QTimer.singleShot(_FIRST_PAINT_MS, window, lambda: _prepare_solvers(window.state))
    return window


def _prepare_solvers(state: AppState) -> None:
    """While the user chooses data: the default one here, and on a first start the others too."""
    state.solving.warm_up(gc.freeze)
    if state.preferences.get("compiled", "") != (version := code_version()):
        state.jobs.start(
            "compile", "", compile_ahead, lambda _: state.preferences.set("compiled", version)
        )


def run_until_closed(window: MainWindow) -> int:
    status = QApplication.exec()
    window.shut_down()  # does nothing after an ordinary close
    if not window.ended_cleanly or any(each.name == "method" for each in threading.enumerate()):
        # A thread is inside a library call or a user's method. All is saved, and tearing down
        # under it could crash.
        os._exit(status)
    return status


class CrashReporter(QObject):
    """As ``sys.excepthook``, it logs an exception and tells the user, and the work goes on."""

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.dialog: QMessageBox | None = None
        self.log = log_file()
        self._window = window

    def __call__(
        self, kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        details = "".join(traceback.format_exception(kind, error, trace))
        logged = self._write(details)
        # One at a time: a fault in painting would otherwise raise a dialog for every repaint.
        if self.dialog is None and threading.current_thread() is threading.main_thread():
            text = f"Something went wrong, but your work is still open.\n\n{kind.__name__}: {error}"
            self.dialog = message_box(self._window, "Unexpected error", text[:600])
            self.dialog.setInformativeText(
                f"The details are in {self.log}. Help can copy a report." if logged else ""
            )
            self.dialog.setDetailedText(details)
            self.dialog.setModal(False)
            self.dialog.finished.connect(self._forget_dialog)
            QTimer.singleShot(0, self.dialog.show)

    def _forget_dialog(self) -> None:
        self.dialog = None

    def _write(self, details: str) -> bool:
        with suppress(OSError):
            self.log.parent.mkdir(parents=True, exist_ok=True)
            handler = RotatingFileHandler(self.log, "a", 10**6, 1, "utf-8", errors="replace")
            handler.setFormatter(
                logging.Formatter(f"%(asctime)s version {__version__}\n%(message)s")
            )
            handler.handle(logging.makeLogRecord({"msg": details}))
            handler.close()
            return True
        return False


class Housekeeping(QObject):
    """Collects garbage on the GUI thread alone: a worker must never destroy a Qt object.

    Its timer also lets Python see signals, which it cannot while Qt waits for events.
    """

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        threading.stack_size(_THREAD_STACK)
        sys.setswitchinterval(_SWITCH_SECONDS)
        gc.disable()
        self._timer = QTimer(self, interval=_BEAT_MS)
        self._timer.timeout.connect(self._collect)
        self._timer.start()

    def _collect(self) -> None:
        counts, limits = gc.get_count(), gc.get_threshold()
        if counts[0] > limits[0]:
            began = time.thread_time()
            gc.collect(0 if counts[1] < limits[1] else 1 if counts[2] < limits[2] else 2)
            if counts[0] > _FLOOD or time.thread_time() > began + _SLOW_COLLECTION_SECONDS:
                gc.freeze()  # a vast dataset's records: they form no cycles, so they still go


def exit_on_signals() -> None:
    """Ctrl+C and SIGTERM leave every event loop, with the shell's usual status."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(
            number, lambda number, _: QTimer.singleShot(0, lambda: QApplication.exit(128 + number))
        )
