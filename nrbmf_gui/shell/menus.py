"""The menu bar."""

from collections.abc import Callable, Iterable
from functools import partial

from PySide6.QtCore import QUrl
from PySide6.QtGui import QAction, QActionGroup, QDesktopServices, QKeySequence
from PySide6.QtWidgets import QApplication, QMainWindow, QMenu, QMessageBox

from engine import __version__
from nrbmf_gui.commands.actions import Commands
from nrbmf_gui.shell.manual import Manual
from nrbmf_gui.shell.support import fault_report, notices, show_text
from nrbmf_gui.shell.theme import THEMES, Theme
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.state.home import home
from nrbmf_gui.tabs.workspace import Workspace
from nrbmf_gui.widgets.dialogs import message_box

_ABOUT = (
    f"NRBMF Studio {__version__}\n\nNon-negative reduced biquaternion matrix factorization of "
    "colour images, after the paper by Miao, Pan and Ng.\n\nThis is a research tool, not access "
    "control. Projects and model files hold images."
)


def build_menus(
    window: QMainWindow,
    state: AppState,
    commands: Commands,
    tabs: Workspace,
    theme: Theme,
    manual: Callable[[], Manual],
) -> None:
    bar, c = window.menuBar(), commands
    file = _filled(bar.addMenu("&File"), [c.open_folder, c.open_file, c.open_picture, c.add_models])
    _filled(file.addMenu("&Demos"), [c.open_demo, c.open_objects, c.open_sample])
    recent = file.addMenu("Open &recent")
    file.aboutToShow.connect(partial(_list_recent, recent, state, commands))
    _filled(file, [None, c.new_project, c.open_project, c.save, c.save_as, c.discard, None])
    export = _filled(file.addMenu("&Export"), [c.export_figure, c.export_runs, c.export_model])
    _filled(export, [c.export_factors, c.export_predictions, c.export_clusters])
    _filled(export, [c.export_comparison, c.save_restored, c.save_picture])
    _filled(file, [None, c.clear_stored, None, c.quit])

    edit = _filled(bar.addMenu("&Edit"), [c.undo, c.redo, None, c.paste, None])
    _filled(edit, [c.describe, c.delete, None, c.relocate, c.remove_data])

    run = _filled(
        bar.addMenu("&Run"),
        [c.solve, c.try_ranks, c.group_images, c.pause, c.stop, c.go_on, c.cancel, None],
    )
    _filled(run, [c.add_method, c.reproduce, None])
    _filled(run, [c.open_probes, c.open_probe_folder, c.open_scenes, c.add_person, None])
    _filled(run, [c.open_damaged, None])
    _filled(run, [c.copy_command, c.copy_python])

    view = bar.addMenu("&View")
    places = [view.addAction("", QKeySequence(f"Ctrl+{n + 1}")) for n in range(tabs.count())]
    for index, action in enumerate(places):
        action.triggered.connect(lambda _=False, index=index: tabs.setCurrentIndex(index))
    tabs.arranged.connect(partial(_name_tabs, places, tabs))
    _name_tabs(places, tabs)
    view.addSeparator()
    themes, group = view.addMenu("&Theme"), QActionGroup(window)
    for name in THEMES:
        action = QAction(f"&{name.title()}", group, checkable=True)
        action.setChecked(name == theme.name)
        action.triggered.connect(lambda _=False, name=name: theme.choose(name))
        themes.addAction(action)

    help_menu = bar.addMenu("&Help")
    for text, keys, slot in (
        ("Help on this &view", "F1", lambda: manual().open_at(tabs.section)),
        ("&Tutorial", "", lambda: manual().open_at("tutorial.md")),
        ("&Search the manual", "Shift+F1", lambda: manual().begin_search()),
        (
            "Show the &log's folder",
            "",
            lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(home())),
        ),
        ("Copy a &report of a fault", "", lambda: _copy_report(window)),
        ("L&icences", "", lambda: show_text(window, "Licences", notices())),
        ("&About", "", lambda: _inform(window, "About", _ABOUT)),
    ):
        help_menu.addAction(text, QKeySequence(keys)).triggered.connect(slot)


def _filled(menu: QMenu, actions: Iterable[QAction | None]) -> QMenu:
    for action in actions:
        if action is None:
            menu.addSeparator()
        else:
            menu.addAction(action)
    return menu


def _name_tabs(places: list[QAction], tabs: Workspace) -> None:
    for index, action in enumerate(places):
        action.setText(tabs.tabText(index))
        action.setVisible(index < tabs.count())


def _list_recent(menu: QMenu, state: AppState, commands: Commands) -> None:
    def offer(text: str, slot: Callable[[], object]) -> None:
        menu.addAction(text.replace("&", "&&")).triggered.connect(lambda: slot())

    def clear() -> None:
        state.preferences.set("recent", [])
        state.project.clear_recent()

    menu.clear()
    for project in state.project.recent:
        offer(str(project), partial(commands.project.open, project))
    menu.addSeparator()
    for path in state.preferences.recent:
        offer(path, partial(state.open, path))
    menu.setEnabled(bool(state.project.recent or state.preferences.recent))
    menu.addSeparator()
    offer("Clear this list", clear)


def _copy_report(window: QMainWindow) -> None:
    QApplication.clipboard().setText(report := fault_report())
    show_text(window, "Copied: paste this into your message", report)


def _inform(window: QMainWindow, title: str, text: str) -> None:
    box = message_box(window, title, text)
    box.setIcon(QMessageBox.Icon.NoIcon)
    box.setModal(False)
    box.show()
