"""For the Help menu: a report of a fault, and the licences of what the program is built on."""

import re
import sys
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from PySide6.QtCore import Qt, qVersion
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QDialog, QPlainTextEdit, QWidget

from engine.experiments import versions
from nrbmf_gui.state.home import log_file
from nrbmf_gui.widgets.controls import column, named

_NOTICES = Path(sys.prefix).parent / "NOTICES.txt"  # in a package, beside its runtime
_REPORTED_LINES = 60
_TIME = re.compile(r"[0-9: ,-]+ version [\w.+]+")
_FRAME = re.compile(
    r' +File ".*[/\\](?P<file>(?:engine|nrbmf_gui|site-packages)[/\\].*)"'
    r"(?P<place>, line \d+, in [\w<>]+)"
)
_EXCEPTION = re.compile(r"[A-Za-z_.]*(Error|Exception|Warning)(?=:|$)")


def fault_report() -> str:
    """The versions and the end of the log.

    Of the log it takes only times, places in the code and kinds of error, since a message or a
    path may hold a label or a name.
    """
    lines = []
    with suppress(OSError):
        for line in log_file().read_text("utf-8", "replace").splitlines():
            if frame := _FRAME.fullmatch(line):
                lines.append(f"  {frame['file']}{frame['place']}")
            elif found := _TIME.fullmatch(line) or _EXCEPTION.match(line):
                lines.append(found[0])
    log = lines[-_REPORTED_LINES:] or ["No error is logged."]
    return "\n".join([f"{versions()}, Qt {qVersion()}", "", *log])


def notices() -> str:
    """A package has their texts. Elsewhere, each library has its own, where pip put it."""
    if _NOTICES.is_file():
        return _NOTICES.read_text("utf-8")
    lines = ["These libraries are installed here, each with its licence in its own folder.", ""]
    for library in sorted(metadata.distributions(), key=lambda each: (each.name or "").lower()):
        facts = library.metadata.json
        terms, *_ = str(facts.get("license_expression") or facts.get("license", "")).split("\n")
        lines.append(f"{library.name} {library.version}  {terms[:60]}".strip())
    return "\n".join(lines)


def show_text(parent: QWidget, title: str, text: str) -> None:
    dialog, view = QDialog(parent), named(QPlainTextEdit(text, readOnly=True), title)
    view.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
    dialog.setWindowTitle(title)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setLayout(column(view))
    dialog.resize(760, 440)
    dialog.show()
