"""The life of the process, from the first window to the exit."""

import gc
import os
import sys
import threading

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from nrbmf_gui.assets import NAME
from nrbmf_gui.shell.main_window import MainWindow
from nrbmf_gui.shell.safety import CrashReporter, Housekeeping, exit_on_signals
from nrbmf_gui.state.app_state import AppState

_FIRST_PAINT_MS = 300  # loading the compiler any sooner would hold the first paint back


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
    QTimer.singleShot(_FIRST_PAINT_MS, window, lambda: window.state.solving.warm_up(gc.freeze))
    return window


def run_until_closed(window: MainWindow) -> int:
    status = QApplication.exec()
    window.shut_down(keep_unsaved=True)  # does nothing after an ordinary close
    if not window.ended_cleanly or any(each.name == "method" for each in threading.enumerate()):
        # A thread is inside a library call or a user's method. All is saved, and tearing down
        # under it could crash.
        os._exit(status)
    return status
