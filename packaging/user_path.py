"""For the installer: add a folder to the user's PATH, or take it away.

NSIS cuts strings at 1,024 characters, and so would damage a long PATH.
"""

import sys
from contextlib import suppress


def changed(path: str, folder: str, is_wanted: bool) -> str:
    others = (
        [each for each in path.split(";") if each.casefold() != folder.casefold()] if path else []
    )
    return ";".join([*others, folder] if is_wanted else others)


if sys.platform == "win32" and __name__ == "__main__":
    import winreg

    action, folder = sys.argv[1:]
    with winreg.CreateKey(winreg.HKEY_CURRENT_USER, "Environment") as key:
        path, kind = "", winreg.REG_EXPAND_SZ
        with suppress(FileNotFoundError):
            path, kind = winreg.QueryValueEx(key, "Path")
        winreg.SetValueEx(key, "Path", 0, kind, changed(path, folder, action == "add"))
