"""Where the manual, the icon and the desktop entry are; and adding the last two to a menu."""

import re
import sys
from pathlib import Path

import platformdirs

from engine.common import make_folder, write_bytes

NAME = "nrbmf-studio"
_PACKAGE = Path(__file__).parent
# An installation has them inside this package, and a checkout beside it.
_FOLDER = (
    _PACKAGE / "resources" if (_PACKAGE / "resources").is_dir() else _PACKAGE.parent / "resources"
)
MANUAL = _FOLDER.parent / "docs"
ICON, DESKTOP_ENTRY = _FOLDER / f"{NAME}.svg", _FOLDER / f"{NAME}.desktop"


def install_desktop_entry() -> Path:
    """Write the entry and the icon for this user, to start this very installation."""
    data = platformdirs.user_data_path()
    # Quoted for the Exec key, and then escaped as any string value.
    python = re.sub(r'(["`$\\])', r"\\\1", sys.executable).replace("\\", "\\\\").replace("%", "%%")
    entry = DESKTOP_ENTRY.read_text("utf-8")
    entry = entry.replace("Exec=nrbmf-gui", f'Exec="{python}" -m nrbmf_gui')
    contents = {
        data / "icons/hicolor/scalable/apps" / ICON.name: ICON.read_bytes(),
        data / "applications" / DESKTOP_ENTRY.name: entry.encode(),
    }
    for path, content in contents.items():
        make_folder(path.parent)
        write_bytes(path, content)
    return path
