"""Set up a virtual environment and open NRBMF Studio.

run.py test                     runs the tests instead
run.py package windows|linux    makes an installer or an archive, in dist
run.py test-windows             runs the tests under Wine
"""

from __future__ import annotations

import ctypes
import hashlib
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")

# The system libraries that Qt loads on Linux, with their Debian packages.
QT_LIBRARIES = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libxkbcommon.so.0": "libxkbcommon0",
}
X11_LIBRARIES = {
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
}
# The programs, the font and the licence texts that packaging needs, likewise.
COMPILER = {"x86_64-w64-mingw32-gcc": "gcc-mingw-w64-x86-64-win32"}
WINE = {
    "wine": "wine",
    "xvfb-run": "xvfb",
    "xauth": "xauth",
    "/usr/share/fonts/truetype/dejavu/DejaVuSans.ttf": "fonts-dejavu-core",
}
TOOLS = {
    ("package",): {"/usr/share/doc/libqt6core6/copyright": "libqt6core6"},
    ("package", "windows"): COMPILER | {"makensis": "nsis"},
    ("test-windows",): COMPILER | WINE,
}


def loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def install_system(missing: dict[str, str]) -> None:
    """Offer to install; go ahead as root with no terminal; otherwise print the command."""
    root = os.geteuid() == 0
    sudo = "" if root else "sudo "
    if shutil.which("apt-get"):
        command = f"{sudo}apt-get update && {sudo}apt-get install -y {shlex.join(missing.values())}"
    elif shutil.which("dnf"):
        command = f"{sudo}dnf install -y {shlex.join(f'{name}()(64bit)' for name in missing)}"
    else:
        sys.exit(f"Install these with your package manager, and run again: {', '.join(missing)}")
    print(f"Missing: {', '.join(missing)}. To install:\n\n    {command}\n", flush=True)
    agreed = input("Run that now? [y/N] ").lower().startswith("y") if sys.stdin.isatty() else root
    if not agreed or subprocess.call(command, shell=True):
        sys.exit("Run the command above, and then this script again.")


def install(extras: str) -> None:
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamp = VENV / f"installed{extras}"
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    if subprocess.call([sys.executable, "-m", "venv", VENV]):
        if not shutil.which("apt-get"):
            sys.exit("This Python cannot make a virtual environment; see the message above.")
        install_system({"venv": f"python3.{sys.version_info.minor}-venv"})  # Debian splits it off
        subprocess.check_call([sys.executable, "-m", "venv", VENV])
    if subprocess.call([PYTHON, "-m", "pip", "install", "--editable", f".{extras}"], cwd=ROOT):
        sys.exit("The installation failed; see pip's message above.")
    stamp.write_text(wanted)


def require_tools(arguments: list[str]) -> None:
    if sys.platform != "linux" or os.uname().machine != "x86_64":
        sys.exit("Packages are made, and Wine is run, on x86-64 Linux such as Debian 12.")
    if not shutil.which("micromamba"):
        sys.exit("Install micromamba, which fetches the CPython that goes into a package.")
    for words, tools in TOOLS.items():
        missing = {
            tool: package for tool, package in tools.items() if not shutil.which(tool, os.F_OK)
        }
        if missing and tuple(arguments[: len(words)]) == words:
            install_system(missing)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 (this script is what an old Python would run)
        sys.exit("NRBMF Studio needs Python 3.11 or later.")
    packaging = arguments[:1] in (["package"], ["test-windows"])
    testing = packaging or arguments[:1] == ["test"]
    if packaging:
        require_tools(arguments)
    needed = QT_LIBRARIES if testing else QT_LIBRARIES | X11_LIBRARIES
    if sys.platform == "linux" and (missing := {k: v for k, v in needed.items() if not loads(k)}):
        install_system(missing)
    install("[test]" if testing else "[parquet]")
    command = ["pytest", *arguments[1:]] if testing else ["nrbmf_gui", *arguments]
    command = ["packaging/build.py", *arguments] if packaging else ["-m", *command]
    if testing:
        os.chdir(ROOT)
    if os.name != "nt":  # become the program, so that signals reach it
        os.execv(PYTHON, [str(PYTHON), *command])
    return subprocess.call([PYTHON, *command])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
