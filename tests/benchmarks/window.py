"""The window's responsiveness and endurance. It needs a display, or QT_QPA_PLATFORM=offscreen.

python -m tests.benchmarks.window [startup] [signals] [delays] [plotting] [endurance] [scrolling]
[many_probes] [panning] [first_solve] [first_accuracy] [projects]
"""

import gc
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager
from functools import cache
from itertools import islice
from pathlib import Path
from statistics import median

import numpy as np
import psutil
from PySide6.QtCore import QEvent, QPointF, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from engine import to_rb
from engine.experiments import PAPER_RECIPE
from engine.experiments.rows import parse_rows
from engine.factorization.solve import Solve
from engine.runs import start_solve
from nrbmf_gui.shell.application import open_window
from nrbmf_gui.shell.main_window import MainWindow
from nrbmf_gui.state.app_state import AppState
from tests.benchmarks.many_faces import many_faces as generated
from tests.nrbmf_gui.random_walk import Walk
from tests.nrbmf_gui.user import User, pass_time
from tests.real_faces import FACES
from tests.tiny_faces import write_tiny_faces

IMAGES, RANK, BEAT_MS = 5000, 100, 5

SHOWN = """
from PySide6.QtTest import QTest
QTest.qWaitForWindowExposed(window)
window.repaint()
print("up", flush=True)
"""
BARE = """
import pyqtgraph
from PySide6.QtWidgets import QApplication
application = QApplication([])
window = pyqtgraph.PlotWidget()
window.show()
"""
OURS = """
import gc, sys
import nrbmf_gui.launch
gc.disable()
from nrbmf_gui.shell.application import open_window, run_until_closed
window = open_window()
"""
SOLVING = """
state = window.state
def report():
    if state.solving.live and state.solving.live.iterations > 4:
        print("up", flush=True)
state.jobs.ticked.connect(report)
state.solving.choose(rank=100, tol=0.0)
state.open(sys.argv[1], solve=True)
sys.exit(run_until_closed(window))
"""
FIRST_START = """
import sys, time
from statistics import median
began = time.perf_counter()
from nrbmf_gui.shell.application import open_window
from tests.nrbmf_gui.user import User, pass_time
user = User(open_window())
sys.excepthook, state = sys.__excepthook__, user.state
user.drop(sys.argv[1])
user.wait_until(lambda: state.data.current and not state.jobs.is_running("solve"), 600)
print(f"  the default solver is ready {time.perf_counter() - began:.1f} s after the start")

def seconds(seed):
    state.solving.choose(seed=seed)
    user.wait_until(lambda: state.jobs.idle, 600)
    began = time.perf_counter()
    user.click(user.side.solve)
    user.wait_until(lambda: user.run.live is None, 600)
    return time.perf_counter() - began

def report(title, **choices):
    state.solving.choose(**choices)
    first, *later = map(seconds, range(6))
    print(f"  {title}: {first:.2f} s, {first / median(later):.2f} x a later solve")

pass_time(1000)
user.wait_until(lambda: state.jobs.idle, 600)
print(f"  all solvers are ready after {time.perf_counter() - began:.1f} s")
report("rbhals")
report("rbipg", method="rbipg", max_iter=20)
state.open("demo-picture")
user.settle()
state.data.revise(damage="noise:25")
report("patches", method="patches", max_iter=None)
user.window.shut_down()
"""


def many_faces():
    return generated(IMAGES, (256, 192))


@cache
def first_user():
    user = User(open_window())
    sys.excepthook = sys.__excepthook__
    user.window.resize(1920, 1080)
    pass_time(500)
    settle(user)
    return user


def settle(user):
    user.wait_until(lambda: user.state.jobs.idle, 3600)
    pass_time(50)


@contextmanager
def child(script, *arguments):
    with subprocess.Popen(
        [sys.executable, "-c", script, *arguments], stdout=subprocess.PIPE
    ) as process:
        try:
            assert process.stdout.readline() == b"up\n"
            yield process
        finally:
            process.kill()


def startup():
    seconds = {BARE: [], OURS: []}
    for script in [BARE, OURS] * 7:
        began = time.perf_counter()
        with child(script + SHOWN):
            seconds[script].append(time.perf_counter() - began)
    bare, ours = map(median, seconds.values())
    print(f"start-up: {ours:.2f} s, a bare window {bare:.2f} s: {ours / bare:.2f} x")


def signals():
    for number in (signal.SIGINT, signal.SIGTERM):
        with child(OURS + SOLVING, many_faces()) as process:
            began = time.perf_counter()
            process.send_signal(number)
            status = process.wait()
            print(f"{number.name}: exit {status} after {time.perf_counter() - began:.2f} s")


@contextmanager
def watching(phase):
    """How late a 5 ms timer fires."""
    beats, timer = (
        [time.perf_counter()],
        QTimer(interval=BEAT_MS, timerType=Qt.TimerType.PreciseTimer),
    )
    timer.timeout.connect(lambda: beats.append(time.perf_counter()))
    timer.start()
    yield
    timer.stop()
    late = 1e3 * np.diff(beats) - BEAT_MS
    print(
        f"{phase:11} {beats[-1] - beats[0]:5.1f} s: event-loop delay "
        f"{np.percentile(late, 99):3.0f} ms at the 99th percentile, {late.max():3.0f} ms at worst"
    )


def delays():
    folder, user = many_faces(), first_user()
    state, tabs = user.state, user.tabs
    state.solving.choose(rank=RANK, method="rbhals", tol=None, max_iter=400)
    with watching("load"):
        user.drop(folder)
        settle(user)
    with watching("solve"):
        user.click(user.side.solve)
        user.wait_until(lambda: state.runs.finished, 3600)
    with watching("evaluation"):
        user.go_to(tabs.recognition)
        settle(user)
    with watching("the tabs"):
        for index in range(tabs.count()):
            user.go_to(tabs.widget(index))
            settle(user)
    with watching("painting"):
        canvas = user.go_to(tabs.restore).before
        for top in range(300, 600, 15):
            user.drag(canvas, QPointF(200, top), QPointF(400, top))
            pass_time(30)
        settle(user)
    with watching("comparison"):
        user.go_to(tabs.compare)
        rows, choices = parse_rows("rbhals,rbipg", "full"), PAPER_RECIPE.changed(max_iter=3)
        setup = {"task": "recognition", "ranks": str(RANK), "seeds": 1, "varied": {}}
        state.comparing.start(rows, setup, choices)
        settle(user)
    for method, iterations in (("rbhals", 1), ("rbhals", 6), ("rbipg", 4)):
        state.solving.choose(method=method, tol=0.0)
        user.click(user.side.solve)
        live = user.run.live
        user.wait_until(lambda live=live, least=iterations: live.iterations >= least, 3600)
        pass_time(150)
        began = time.perf_counter()
        user.click(user.side.stop)
        user.wait_until(lambda live=live: live.halted)
        halted = time.perf_counter() - began
        user.wait_until(lambda: user.run.live is None)
        seconds = time.perf_counter() - began
        iteration = np.diff(user.run.model.factorization.elapsed, prepend=0)[-1]
        print(
            f"Stop, {method} after {iterations}: halts in {halted * 1e3:.0f} ms, and shows its "
            f"result in {seconds * 1e3:.0f} ms; its last iteration took {iteration * 1e3:.0f} ms"
        )
        user.commands.delete.trigger()
        settle(user)


def scrolling():
    folder, user = generated(200_000), first_user()
    for phase in ("200,000", "from cache"):
        with watching(phase):
            user.drop(folder)
            settle(user)
    with watching("searching"):
        for text in ("p", "p1", "p12", ""):
            user.tabs.dataset.search.setText(text)
            pass_time(100)
    bar = user.go_to(user.tabs.dataset).grid.verticalScrollBar()
    with watching("scrolling"):
        for step in range(201):
            bar.setValue(bar.maximum() * step // 200)
            pass_time(16)
    assert user.tabs.dataset.grid.count == 200_000


def many_probes():
    folder, user = generated(200_000), first_user()
    user.state.solving.choose(rank=10, method="rbhals", tol=None, max_iter=400, matcher="cosine")
    user.drop(folder)
    settle(user)
    user.state.data.revise(split="first:10")
    settle(user)
    with watching("solve"):
        user.click(user.side.solve)
        user.wait_until(lambda: user.state.runs.finished, 3600)
    recognition = user.tabs.recognition
    with watching("the probes"):
        user.go_to(recognition)
        settle(user)
    with watching("the curves"):
        user.go_to(recognition.evaluation, recognition.pages)
        settle(user)
    assert recognition.probes.grid.count == 100_000


def panning():
    folder, user = generated(20_000), first_user()
    user.state.solving.choose(rank=20, method="rbhals", tol=None, max_iter=400, matcher="cosine")
    user.drop(folder)
    settle(user)
    user.state.data.revise(split="all", labels="none")
    settle(user)
    user.click(user.side.solve)
    user.wait_until(lambda: user.state.runs.finished, 3600)
    with watching("the map"):
        points = user.go_to(user.tabs.clusters).points
        settle(user)
    with watching("panning"):
        for _ in range(12):
            for step in (40, -40, 80, -80):
                user.drag(points, QPointF(400, 300), QPointF(400 + step, 300 + step))
                pass_time(16)
            QTest.keyClick(points, Qt.Key.Key_Plus)
    assert len(user.run.image_map.places) == 20_000


def plotting():
    """Five iterations under the live plot and five in the engine alone, by turns."""
    user = first_user()
    if user.state.data.current is None:
        user.drop(many_faces())
        settle(user)
    faces = user.state.data.current
    user.go_to(user.tabs.convergence)
    for method in ("rbhals", "rbipg"):
        user.state.solving.choose(rank=RANK, method=method, tol=0.0, max_iter=400)
        user.click(user.side.solve)
        live, settings, ratios = user.run.live, user.run.settings, []
        alone = Solve(to_rb(faces.images[faces.train], dtype=settings.dtype), settings)
        alone.run(lambda iteration, _: iteration == 3)
        for _ in range(7):
            live.set_paused(False)
            began = moment_of(live, max(live.iterations, 3) + 1)
            watched = moment_of(live, live.iterations + 5) - began
            live.set_paused(True)
            pass_time(round(500 * watched))  # the iteration under way ends
            began = time.perf_counter()
            list(islice(alone, 5))
            ratios.append(watched / (time.perf_counter() - began))
        user.commands.delete.trigger()
        settle(user)
        spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
        print(f"live plotting, {method}: {median(ratios):.2f} x the solve alone ({spread})")


def first_solve():
    """From the click on Solve to its result: with nothing compiled, and then at the next start."""
    folder = FACES / "georgia_tech" if FACES.is_dir() else generated(750)
    with tempfile.TemporaryDirectory() as kernels:
        for start in ("The very first start", "A later start"):
            print(start, flush=True)
            with tempfile.TemporaryDirectory() as home:
                variables = os.environ | {"NUMBA_CACHE_DIR": kernels, "NRBMF_HOME": home}
                subprocess.run(
                    [sys.executable, "-c", FIRST_START, folder], env=variables, check=True
                )


def first_accuracy():
    """From the click on Solve until the table has the accuracy by the encodings."""
    user = first_user()
    state, table = user.state, user.window.runs.table

    def solve():
        began = time.perf_counter()
        user.click(user.side.solve)
        while not table.item(table.rowCount() - 1, 5).text()[:1].isdigit():
            pass_time(5)
        shown = time.perf_counter() - began
        user.wait_until(lambda: state.runs.finished)
        return shown, user.run.model.factorization.elapsed[-1]

    real = [FACES / name for name in ("georgia_tech", "london") if (FACES / name).is_dir()]
    for folder in (*real, many_faces()):
        state.solving.choose(rank=50, method="rbhals", tol=None, max_iter=400, matcher="combined")
        user.drop(folder)
        settle(user)
        times = {"at rest": [], "while the last matcher is being fitted": []}
        for _ in range(7):
            for found in times.values():
                found.append(solve())
                pass_time(300)
            training, recipe = user.run.model.training, user.run.recipe
            state.runs.remove([run.number for run in state.runs.all])
            settle(user)
        alone = median(start_solve(training, recipe).run().elapsed[-1] for _ in range(3))
        for when, found in times.items():
            shown, own = np.median(found, axis=0)
            print(
                f"first accuracy, {Path(folder).name}, {when}: {shown:.2f} s, {shown / own:.2f} x "
                f"the solve's own {own:.2f} s ({alone:.2f} s with no window)"
            )


def projects():
    """Opening 1 and 50 runs until the table and the selected run show; and stalls by saving."""
    user, home = first_user(), Path(os.environ["NRBMF_HOME"])
    state, paths = user.state, {count: home / f"{count}.nrproj" for count in (1, 50)}
    state.solving.choose(rank=50, method="rbhals", tol=None, max_iter=400, matcher="cosine")
    for count, path in paths.items():
        state.project.new()
        user.drop(FACES / "georgia_tech" if FACES.is_dir() else generated(750))
        settle(user)
        for seed in range(count):
            state.solving.choose(seed=seed)
            user.solve(50)
        state.project.save_as(path)
        settle(user)
    shown, whole = {1: [], 50: []}, {1: [], 50: []}
    for count in [1, 50] * 7:
        state.project.new()
        settle(user)
        began = time.perf_counter()
        user.drop(paths[count])
        user.wait_until(lambda: state.runs.finished)
        user.window.repaint()
        shown[count].append(time.perf_counter() - began)
        assert len(user.listed("RES")) == count
        user.wait_until(lambda: state.jobs.idle)
        whole[count].append(time.perf_counter() - began)
    one, fifty = map(median, shown.values())
    print(
        f"opening 50 runs: {fifty:.2f} s, one run {one:.2f} s: {fifty / one:.2f} x; all are "
        f"read by {median(whole[50]):.1f} s"
    )

    state.project.new()
    user.drop(generated(20_000))
    settle(user)
    user.solve(20)
    for phase, path in (("all anew", home / "large.nrproj"), ("save as", home / "copy.nrproj")):
        if phase == "all anew":  # with its file gone, every record is written
            state.project.path.unlink()
        with watching(phase):
            state.project.save_as(path)
            settle(user)
    with watching("an edit"):
        state.data.relabel(state.data.dataset.names[:1], "someone")
        settle(user)
    print(f"20,000 images and a run: {path.stat().st_size / 1e6:,.0f} MB")


def moment_of(live, iteration):
    while live.iterations < iteration:
        pass_time(20)
    return time.perf_counter()


def endurance():
    user, home, errors = first_user(), Path(os.environ["NRBMF_HOME"]), []
    sys.excepthook = lambda *error: (errors.append(error), sys.__excepthook__(*error))
    user.open(write_tiny_faces(home / "rounds", images=50, size=(64, 48)))
    user.state.solving.choose(method="rbhals", tol=None, max_iter=10)
    memory = []
    for _ in range(50):
        user.solve(rank=50)
        for index in range(user.tabs.count()):
            user.go_to(user.tabs.widget(index))
        user.commands.delete.trigger()
        settle(user)
        memory.append(psutil.Process().memory_info().rss / 1e6)
    tens = ", ".join(f"{median(memory[first : first + 10]):.0f}" for first in range(0, 50, 10))
    print(f"memory over 50 solve-and-delete rounds, by tens: {tens} MB")

    windows = []

    def start():
        for window in windows:
            window.deleteLater()
        windows[:] = [MainWindow(AppState())]
        windows[0].show()
        windows[0].state.start()
        return User(windows[0])

    threads = threading.active_count()
    sources = [write_tiny_faces(home / f"walk{n}", size=(16, 8 + 4 * n), seed=n) for n in range(2)]
    Walk(start, sources, home, seed=0).take(500)
    windows[0].shut_down()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
    leaked = threading.active_count() - threads
    print(f"a random walk of 500 actions: {len(errors)} exceptions, {leaked} threads left")


def main():
    parts = {
        part.__name__: part
        for part in (
            *(startup, signals, delays, plotting, first_solve, first_accuracy),
            *(endurance, scrolling, many_probes, panning, projects),
        )
    }
    with tempfile.TemporaryDirectory() as home:
        os.environ["NRBMF_HOME"] = home
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # the libraries have their bytecode too
        for name in sys.argv[1:] or parts:
            parts[name]()
        if first_user.cache_info().currsize:
            first_user().window.shut_down()


if __name__ == "__main__":
    main()
