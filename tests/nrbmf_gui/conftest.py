import gc
import threading

import pytest
from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QApplication

from engine.factorization.solve import warm_up
from nrbmf_gui.shell.main_window import MainWindow
from nrbmf_gui.state.app_state import AppState
from tests.nrbmf_gui.user import User


@pytest.fixture(scope="session", autouse=True)
def compiled_solver():
    warm_up()


@pytest.fixture
def start(qtbot):
    """Opens windows. The test fails if one of them leaves a thread behind."""
    windows, threads = [], set(threading.enumerate())
    QApplication.setStyle("Fusion")
    gc.disable()  # as in the application: no worker may collect Qt objects

    def open_window(size=(1280, 720)):
        windows.append(MainWindow(AppState()))
        if size:
            windows[-1].resize(*size)
        windows[-1].show()
        windows[-1].state.start()
        qtbot.waitExposed(windows[-1])
        user = User(windows[-1])
        user.settle()
        return user

    yield open_window
    for window in windows:
        window.shut_down()
        window.state.jobs.shut_down(60)
        window.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    windows.clear()
    gc.collect(1)
    gc.enable()
    assert set(threading.enumerate()) <= threads


@pytest.fixture
def user(start):
    return start()


@pytest.fixture
def solved(user, tiny):
    user.open(tiny)
    user.solve()
    return user
