"""The test suite on Windows' CPython and wheels, under Wine 8.

What Wine lacks and Windows has is added to Wine's own folder here, and is in no package.
"""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

from for_windows import MINGW
from runtime import BUILD, HERE, ROOT, Runtime, conda_packages, emptied, run

_ICU = "78"
_FONTS = [f"/usr/share/fonts/truetype/dejavu/DejaVuSans{style}.ttf" for style in ("", "-Bold")]
_SETTINGS = {
    "WINEARCH": "win64",
    "WINEDEBUG": "-all",
    "LANG": "C.UTF-8",
    # No offer of .NET or a browser, and no debugger. Python's platform module crashes in wbemprox.
    "WINEDLLOVERRIDES": "mscoree,mshtml=;winedbg.exe=d;wbemprox=d;ucrtbase,mscms=n,b",
}
_AT_START = (
    # Wine lacks CopyFile2, without which shutil copies files by itself.
    "import _winapi; del _winapi.CopyFile2",
    # Windows' clock ticks, and Wine's does not. Dask waits for five equal readings of it.
    "import time, functools; time.time = functools.partial(lambda now: round(now(), 3), time.time)",
)
_LIBRARIES = {
    # Rust's random numbers, in calamine.
    "bcryptprimitives": """
        #include <windows.h>
        BOOLEAN NTAPI SystemFunction036(void *, ULONG);
        BOOL WINAPI ProcessPrng(BYTE *bytes, SIZE_T count) {
            return SystemFunction036(bytes, count);
        }
    """,
    # Qt asks for the screen's colour profile, and gets none.
    "mscms": "".join(
        f"void *{name}(void) {{ return 0; }}\n"
        for name in (
            "OpenColorProfileW",
            "CloseColorProfile",
            "GetColorProfileFromHandle",
            "WcsCreateIccProfile",
        )
    ),
}


def run_tests(arguments: list[str]) -> int:
    runtime, prefix = _test_runtime(), BUILD / "wine/prefix"
    (runtime.site / "wine.pth").write_text("\n".join([f"Z:{ROOT}", *_AT_START, ""]), "utf-8")
    prepare_prefix(prefix, runtime.site / "PySide6/Qt6Core.dll")
    pytest = runtime.folder / "python.exe", "-m", "pytest", "-p", "no:cacheprovider", "-rs"
    return wine(prefix, *pytest, *arguments)


def wine(prefix: Path, *command: object) -> int:
    """Run a Windows program on a screen of its own, and pass on what it prints."""
    environment = os.environ | _SETTINGS | {"WINEPREFIX": str(prefix)}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # or each process would compile SciPy anew
    # Wine's services inherit the pipe, so it closes only once they are ended.
    script = 'wine "$@"; status=$?; wineserver --kill; exit $status'
    words = ["xvfb-run", "--auto-servernum", "sh", "-c", script, "wine", *map(str, command)]
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(words, cwd=ROOT, env=environment, **streams) as process:  # type: ignore[call-overload]
        while chunk := process.stdout.read1():
            sys.stdout.buffer.write(chunk)
            sys.stdout.flush()
    return process.returncode


def prepare_prefix(prefix: Path, qt_core: Path) -> None:
    """A new Windows 10, unless it is there. ``qt_core`` tells what Qt needs of ICU."""
    system, work = prefix / "drive_c/windows/system32", BUILD / "wine/libraries"
    if (system / "icuuc.dll").exists():
        return
    emptied(prefix)
    if wine(prefix, "winecfg", "-v", "win10"):
        sys.exit("Wine did not start; see its message above.")
    for font in _FONTS:  # Wine's folder of fonts is empty
        shutil.copy(font, prefix / "drive_c/windows/Fonts")
    conda_packages(work, "win-64", "--no-deps", f"icu={_ICU}", "ucrt")
    # Wine's own ucrtbase lacks functions that NumPy calls.
    for name in ("ucrtbase.dll", f"Library/bin/icuuc{_ICU}.dll", f"Library/bin/icudt{_ICU}.dll"):
        shutil.copy(work / name, system)
    for name, source in _LIBRARIES.items():
        library = "-shared", "-o", system / f"{name}.dll", "-ladvapi32"
        run(f"{MINGW}-gcc", "-x", "c", "-", *library, input=source.encode())
    # Windows' ICU has no version in its names, so this forwards each to one that has.
    names = sorted({*map(bytes.decode, re.findall(rb"\b(?:ucnv|UCNV)_\w+", qt_core.read_bytes()))})
    forwards = (f"{name} = icuuc{_ICU}.{name}_{_ICU}" for name in names)
    (work / "icuuc.def").write_text("\n".join(["EXPORTS", *forwards, ""]))
    run(f"{MINGW}-gcc", "-shared", "-o", system / "icuuc.dll", work / "icuuc.def")


def _test_runtime() -> Runtime:
    """As in the installer, but with the tools of the tests, and the checkout as the program."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    wanted = [*project["optional-dependencies"]["test"], "pillow-heif"]
    folder, stamp = BUILD / "wine/runtime", BUILD / "wine/runtime/installed"
    made_for = repr(
        [wanted, str(ROOT), *((HERE / name).read_text() for name in ("pins.txt", "runtime.py"))]
    )
    if stamp.exists() and stamp.read_text() == made_for:
        return Runtime(folder, True, [])
    runtime = Runtime.create(folder, is_windows=True)
    runtime.install(*wanted)
    runtime.trim()
    stamp.write_text(made_for)
    return runtime
