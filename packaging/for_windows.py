"""An installer for one user of 64-bit Windows, made with MinGW and NSIS."""

import shutil
from pathlib import Path

from PIL import ImageQt
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgRenderer

from engine.common import RELEASE
from notices import write_notices
from nrbmf_gui.assets import ICON
from runtime import BUILD, DIST, HERE, Runtime, emptied, run

MINGW = "x86_64-w64-mingw32"
_ICON_SIDES = (16, 24, 32, 48, 64, 256)
_LICENCES = {
    "The MinGW-w64 runtime, in the two launchers": Path(
        "/usr/share/doc/mingw-w64-common/copyright"
    ),
    "NSIS, in the installer and the uninstaller": Path("/usr/share/doc/nsis-common/copyright"),
}


def installer() -> Path:
    work = emptied(BUILD / "windows")
    folder = work / "program"
    runtime = Runtime.create(folder / "runtime", is_windows=True)
    runtime.install_the_program()
    write_notices(runtime, folder / "NOTICES.txt", _LICENCES)
    runtime.trim()
    shutil.copy(HERE / "user_path.py", runtime.folder)
    _draw_icon(work / "icon.ico")
    _compile_launchers(work, folder)

    DIST.mkdir(exist_ok=True)
    output = DIST / f"nrbmf-studio-{RELEASE}-windows-x86_64.exe"
    kilobytes = sum(path.stat().st_size for path in folder.rglob("*")) // 1024
    values = {"VERSION": RELEASE, "WORK": work, "OUTPUT": output, "KILOBYTES": kilobytes}
    defines = (f"-D{name}={value}" for name, value in values.items())
    run("makensis", "-V2", "-INPUTCHARSET", "UTF8", *defines, HERE / "installer.nsi")
    return output


def _draw_icon(path: Path) -> None:
    image = QImage(max(_ICON_SIDES), max(_ICON_SIDES), QImage.Format.Format_ARGB32)
    image.fill(0)
    with QPainter(image) as painter:
        QSvgRenderer(str(ICON)).render(painter)
    ImageQt.fromqimage(image).save(path, sizes=[(side, side) for side in _ICON_SIDES])


def _compile_launchers(work: Path, folder: Path) -> None:
    """The command has a folder of its own, so that nothing else comes onto the PATH."""
    (work / "icon.rc").write_text('1 ICON "icon.ico"\n')
    run(f"{MINGW}-windres", "icon.rc", "icon.o", cwd=work)
    (folder / "bin").mkdir()
    compiler = f"{MINGW}-gcc", "-Os", "-s", "-municode", HERE / "launcher.c", work / "icon.o"
    run(*compiler, "-lshlwapi", "-o", folder / "bin/nrbmf.exe")
    run(*compiler, "-lshlwapi", "-mwindows", "-DWINDOW", "-o", folder / "NRBMF Studio.exe")
