import threading

from PySide6.QtCore import QTimer

from nrbmf_gui.state import jobs
from tests.nrbmf_gui.user import pass_time


def test_what_follows_heavy_work_waits_until_the_window_has_drawn(user, monkeypatch):
    timers, begun = [], threading.Event()

    class HeldTimer(QTimer):
        @staticmethod
        def singleShot(milliseconds, owner, slot):
            timers.append(slot)

    def follow(_):
        monkeypatch.undo()
        user.state.jobs.start("next", "", lambda _: begun.set())

    user.settle()
    monkeypatch.setattr(jobs, "_HEAVY_SECONDS", -1)
    monkeypatch.setattr(jobs, "QTimer", HeldTimer)
    user.state.jobs.start("heavy", "", lambda _: None, follow)
    user.wait_until(lambda: user.state.jobs.is_running("next") or begun.is_set())
    pass_time(50)
    assert not begun.is_set()
    (has_drawn,) = timers
    has_drawn()
    user.settle()
    assert begun.is_set()
