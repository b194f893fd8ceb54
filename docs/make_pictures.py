"""Remake the manual's pictures from the synthetic demo: python docs/make_pictures.py"""

import os
import sys
import tempfile
from pathlib import Path

from PIL import Image, ImageQt
from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtWidgets import QWidget

from nrbmf_gui.shell.application import open_window
from nrbmf_gui.shell.main_window import MainWindow

FOLDER = Path(__file__).parent / "pictures"


def settle(window: MainWindow) -> None:
    loop = QEventLoop()
    while True:
        QTimer.singleShot(200, loop.quit)
        loop.exec()
        if window.state.jobs.idle:
            return


def capture(window: MainWindow, name: str, page: QWidget) -> None:
    window.tabs.setCurrentWidget(page)
    settle(window)
    window.grab().save(str(FOLDER / f"{name}.webp"), quality=88)


def film_a_solve(window: MainWindow) -> None:
    """The selected run's replay, as an animation that rests on its last frame."""
    tab, frames = window.tabs.convergence, []
    window.tabs.setCurrentWidget(tab)
    settle(window)
    for place in range(tab.replay.position.maximum() + 1):
        tab.replay.position.setValue(place)
        settle(window)
        frames.append(ImageQt.fromqpixmap(window.grab()).resize((960, 645), Image.LANCZOS))
    durations = [220] * (len(frames) - 1) + [2000]
    frames[0].save(
        FOLDER / "solve.webp",
        save_all=True,
        append_images=frames[1:],
        duration=durations,
        quality=70,
    )


def capture_other_things(window: MainWindow) -> None:
    state, tabs = window.state, window.tabs
    state.open("demo-objects")
    settle(window)
    state.data.revise(split="all")
    state.solving.choose(rank=20, smoothing=3)
    state.solving.solve()
    settle(window)
    capture(window, "map", tabs.clusters)

    state.open("demo-picture")
    settle(window)
    state.picture.hide_at_random(75, seed=0)
    settle(window)
    state.solving.solve()
    settle(window)
    tabs.picture.view.wipe = 0.4
    capture(window, "picture", tabs.picture)


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    window = open_window()
    sys.excepthook = sys.__excepthook__  # a fault is to end this script, and not to open a dialog
    state, tabs = window.state, window.tabs
    window.theme.choose("light")
    window.resize(1280, 860)
    state.open("demo")
    settle(window)
    capture(window, "dataset", tabs.dataset)
    state.solving.choose(rank=20)
    state.solving.solve()
    settle(window)
    film_a_solve(window)
    for name in ("convergence", "encodings"):
        capture(window, name, getattr(tabs, name))
    window.resize(1500, 860)  # so that the verdict and all the columns are in sight
    state.solving.try_ranks()
    settle(window)
    window.runs.grab().save(str(FOLDER / "runs.webp"), quality=88)
    window.resize(1280, 860)
    window.commands.project.delete_runs([run.number for run in state.runs.all[1:]])
    state.solving.choose(rank=40, sparsity=90)
    state.solving.solve()
    settle(window)
    tabs.basis.sorting.show_value("position")
    capture(window, "basis", tabs.basis)
    tabs.basis.sheets.grids[0].pick(19)
    tabs.encodings.setCurrentWidget(tabs.encodings.builder)
    for name, tab in {
        "basis": tabs.basis,
        "builder": tabs.encodings,
        "restore": tabs.restore,
    }.items():
        capture(window, name, tab)
    scarves = (state.shown.dataset.conditions[index] == "scarf" for index in state.shown.test)
    tabs.restore.faces.pick([*scarves].index(True))
    state.restoration.paint(0.1 + 0.8j, 0.65 + 0.8j, 0.2, erase=False)
    capture(window, "restore", tabs.restore)

    window.theme.choose("dark")
    tabs.setCurrentWidget(tabs.recognition)
    settle(window)
    state.recognition.show_tests([5, 11])
    capture(window, "recognition", tabs.recognition)
    tabs.recognition.pages.setCurrentWidget(tabs.recognition.evaluation)
    capture(window, "evaluation", tabs.recognition)

    window.theme.choose("light")
    state.solving.choose(sparsity=None)
    setup = tabs.compare.setup
    setup.methods["ripg"].click()
    setup.ranks.setText("5, 10, 20")
    setup.seeds.setValue(2)
    setup.max_iter.setValue(100)
    setup.start.click()
    capture(window, "compare", tabs.compare)
    capture_other_things(window)
    window.shut_down()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
        os.environ["NRBMF_HOME"] = home
        main()
