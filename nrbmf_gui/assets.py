"""Finding the icon and the desktop entry."""

from pathlib import Path

NAME = "nrbmf-studio"
_PACKAGE = Path(__file__).parent
# An installation has them inside this package, and a checkout beside it.
_FOLDER = (
    _PACKAGE / "resources" if (_PACKAGE / "resources").is_dir() else _PACKAGE.parent / "resources"
)
ICON, DESKTOP_ENTRY = _FOLDER / f"{NAME}.svg", _FOLDER / f"{NAME}.desktop"
