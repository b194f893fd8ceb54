"""The life of the process, from the first window to the exit."""

import gc
import os
import sys

from PySide6.QtWidgets import QApplication

from nrbmf_gui.assets import NAME
from nrbmf_gui.shell.main_window import MainWindow
from nrbmf_gui.shell.safety import CrashReporter, Housekeeping, exit_on_signals
from nrbmf_gui.state.app_state import AppState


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
    gc.freeze()  # all of this lives to the end, so collections need not look at it
    window.state.solving.warm_up()
    return window


def run_until_closed(window: MainWindow) -> int:
    status = QApplication.exec()
    window.shut_down(keep_unsaved=True)  # does nothing after an ordinary close
    if not window.ended_cleanly:
        # A thread is inside a library call. All is saved, and tearing down under it could crash.
        os._exit(status)
    return status
