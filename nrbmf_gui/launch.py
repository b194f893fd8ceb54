"""The ``nrbmf-gui`` command."""

import argparse
import gc
import os
import sys
from collections.abc import Sequence

from engine import __version__
from engine.common import InputError, prepare_streams


def main(argv: Sequence[str] | None = None) -> int:
    prepare_streams()
    parser = argparse.ArgumentParser(
        prog="nrbmf-gui", description="Open the NRBMF Studio window.", allow_abbrev=False
    )
    add = parser.add_argument
    add(
        "path",
        nargs="?",
        metavar="DATA|MODEL",
        help="a dataset, one picture, a model, a project, or demo",
    )
    add("--solve", action="store_true", help="solve as soon as the dataset is open")
    add("--install-desktop-entry", action="store_true", help="add it to the Linux desktop's menu")
    add("--version", action="version", version=f"nrbmf-gui {__version__}")
    arguments = parser.parse_args(argv)
    try:
        if arguments.install_desktop_entry:
            from nrbmf_gui.assets import install_desktop_entry

            print(f"Wrote {install_desktop_entry()}")
            return 0
        if arguments.solve and not arguments.path:
            raise InputError("--solve needs DATA: a dataset, or the word demo.")
        _require_display()
    except InputError as error:
        print(f"nrbmf-gui: error: {error}", file=sys.stderr)
        return 2
    return _run(arguments.path, arguments.solve)


def _require_display() -> None:
    """Qt would abort with a core dump."""
    ways = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform == "linux" and not any(map(os.environ.get, ways)):
        raise InputError("There is no display to open a window on; the nrbmf command needs none.")


def _run(path: str | None, solve: bool) -> int:
    gc.disable()  # start-up makes many objects and little garbage
    from nrbmf_gui.shell.application import open_window, run_until_closed

    window = open_window()
    window.state.start(path or None, solve)
    return run_until_closed(window)
