"""A folder with a real CPython from conda-forge, the pinned wheels and the program.

Freezing the program would not do: it starts ``sys.executable`` for its workers, digests its own
sources, and runs users' files, which may import anything that SciPy has.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
BUILD, DIST = ROOT / "build", ROOT / "dist"
PYTHON = "3.12.14"
_SHORT = PYTHON.rpartition(".")[0]

# Of what comes with CPython. The first two are under the GPL, and Windows has its own ucrt.
_UNWANTED_PACKAGES = (
    "readline",
    "ld_impl_linux-64",
    "ucrt",
    "tk",
    "pip",
    "setuptools",
    "wheel",
    "packaging",
)
_QT_MODULES = (
    "Core|Gui|Widgets|Svg|OpenGL|OpenGLWidgets|Test|DBus|XcbQpa|WaylandClient|WlShellIntegration"
)
_QT_PLUGINS = (
    "platforms|styles|imageformats|iconengines|platforminputcontexts|xcbglintegrations|wayland.*"
)
_UNUSED_IN_SITE = (
    *("bin", "**/tests", "PySide6/*.pyi", "pyarrow/include", "pyarrow/src", "pyarrow/*flight*"),
    *("pyqtgraph/examples", "PySide6/*.exe", "PySide6/opengl32sw.dll", "PySide6/**/*qpdf*"),
    *(
        f"PySide6/**/{name}"
        for name in ("qml", "translations", "resources", "metatypes", "libexec")
    ),
    *(f"PySide6/{name}" for name in ("include", "typesystems", "glue", "scripts", "doc", "lib")),
    *("PySide6/**/*virtualkeyboard*", "PySide6/**/*vnc*", "PySide6/**/*eglfs*"),
)
_UNUSED_IN_LIBRARY = (
    "test",
    "idlelib",
    "tkinter",
    "turtledemo",
    "lib2to3",
    "ensurepip",
    "lib-dynload/readline*",
    "lib-dynload/_tkinter*",
)
_UNUSED = (
    *(
        "**/__pycache__",
        "**/*.pdb",
        "**/*.lib",
        "lib/*.a",
        "conda-meta",
        "include",
        "libs",
        "Tools",
    ),
    *("Scripts", "Library/include", "Library/lib", "share/man", "share/doc", "share/info", "man"),
    "DLLs/_tkinter*",
)


def run(*command: object, **how: Any) -> None:
    subprocess.run([*map(str, command)], check=True, **how)


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def emptied(folder: Path) -> Path:
    remove(folder)
    folder.mkdir(parents=True)
    return folder


def conda_packages(folder: Path, platform: str, *specs: str) -> list[dict[str, Any]]:
    """Install them into a new folder, and give the record of each."""
    remove(folder)
    command = "micromamba", "create", "--quiet", "--yes", "--always-copy", "--prefix", folder
    channel = "--override-channels", "--channel", "conda-forge", "--platform", platform
    run(*command, *channel, *specs, env=os.environ | {"MAMBA_ROOT_PREFIX": str(BUILD / "conda")})
    return [json.loads(path.read_bytes()) for path in sorted(folder.glob("conda-meta/*.json"))]


@dataclass
class Runtime:
    folder: Path
    is_windows: bool
    packages: list[dict[str, Any]]  # conda's records of CPython and its libraries

    @classmethod
    def create(cls, folder: Path, is_windows: bool) -> "Runtime":
        """Bare CPython."""
        packages = []
        for record in conda_packages(
            folder, "win-64" if is_windows else "linux-64", f"python={PYTHON}"
        ):
            if record["name"] in _UNWANTED_PACKAGES:
                for file in record["files"]:
                    remove(folder / file)
            else:
                packages.append(record)
        if is_windows:  # what was laid out for Linux, where Windows would take lib for Lib
            for name in ("lib", "bin"):
                remove(folder / name)
        runtime = cls(folder, is_windows, packages)
        emptied(runtime.site)
        return runtime

    @property
    def library(self) -> Path:
        return self.folder / ("Lib" if self.is_windows else f"lib/python{_SHORT}")

    @property
    def site(self) -> Path:
        return self.library / "site-packages"

    def install(self, *requirements: object) -> None:
        """The pinned wheels, and these arguments of pip."""
        platform = ["--platform", "win_amd64"] if self.is_windows else []
        run(
            *(
                sys.executable,
                "-m",
                "pip",
                "install",
                "--quiet",
                "--no-compile",
                "--target",
                self.site,
            ),
            *("--only-binary", ":all:", "--python-version", _SHORT, *platform),
            "--ignore-requires-python",  # which pip would check against the Python that it runs on
            *("--disable-pip-version-check", "--requirement", HERE / "pins.txt", *requirements),
        )

    def install_the_program(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=ROOT)
            self.install("--no-deps", *Path(folder).glob("*.whl"))
        for note_of_this_machine in self.site.glob("*.dist-info/direct_url.json"):
            remove(note_of_this_machine)

    def trim(self) -> None:
        """Delete tools, tests, headers, and the parts of Qt that the window does not use."""
        places = (
            (self.site, _UNUSED_IN_SITE),
            (self.library, _UNUSED_IN_LIBRARY),
            (self.folder, _UNUSED),
        )
        unused = [path for folder, globs in places for each in globs for path in folder.glob(each)]
        qt = self.site / "PySide6"
        for path in (*qt.glob("Qt?*.*"), *qt.glob("Qt/lib/libQt6*"), *qt.glob("*pyside6qml*")):
            if not re.match(rf"(lib)?Qt6?({_QT_MODULES})\.", path.name):
                unused.append(path)
        unused += (
            path for path in qt.glob("**/plugins/*") if not re.fullmatch(_QT_PLUGINS, path.name)
        )
        unused += (path for path in qt.iterdir() if path.is_file() and not path.suffix)  # programs
        for path in unused:
            remove(path)
