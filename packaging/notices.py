"""The licence texts of everything in a package, gathered into the file that Help shows."""

import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from importlib import metadata
from pathlib import Path

from runtime import Runtime

_LICENCE_FILE = re.compile(r"(^|/)(licen[cs]es/|[^/]*(licen[cs]e|copying|notice)[^/]*$)", re.I)
_NOT_TEXT = (".py", ".pyc", ".pyi", ".json", ".so", ".pyd", ".dll")
_COMMON = Path("/usr/share/common-licenses")
_DEBIAN_DOCS = Path("/usr/share/doc")
_WITHIN_QT = {  # the packages' names vary with Debian's release
    "Third-party code within Qt": "libqt6core6*/copyright",
    "ICU, which Qt uses": "libicu[0-9]*/copyright",
}
_PREFACE = """\
NRBMF Studio is packaged with the software below, each under its own terms.

Qt, PySide6 and Shiboken are used under the GNU LGPL, version 3. They are unchanged, and are
separate libraries in the folders PySide6 and shiboken6 of the runtime's site-packages, where you
may replace them with other builds. Their sources are at https://download.qt.io/official_releases/.
Qt's wheels carry no notices of the third-party code within it, so those below are Debian's, which
may be of another version of Qt 6.

The weights of the face detector (mtcnn) were trained on WIDER FACE, whose terms are non-commercial.
SQLite is in the public domain.
"""

Notice = tuple[str, list[Path]]
"""A title, and the files with its terms."""


def write_notices(runtime: Runtime, path: Path, others: Mapping[str, Path]) -> None:
    """Before the runtime is trimmed. ``others`` are the parts that lie outside it."""
    notices = [
        *_of_conda(runtime),
        *_of_wheels(runtime),
        *((name, sorted(_DEBIAN_DOCS.glob(files))) for name, files in _WITHIN_QT.items()),
        *((name, [file]) for name, file in others.items()),
    ]
    if lacking := [
        title for title, files in notices if not files or not all(map(Path.exists, files))
    ]:
        sys.exit(f"No licence text was found for {', '.join(lacking)}.")
    parts = [_PREFACE, "\n".join(title for title, _ in notices)]
    for title, files in notices:
        parts += ["=" * 78 + f"\n{title}\n" + "=" * 78, *_texts(files)]
    path.write_text("\n\n".join(parts) + "\n", "utf-8")


def _texts(files: Iterable[Path]) -> Iterable[str]:
    return dict.fromkeys(file.read_text("utf-8", "replace").strip() for file in files)


def _of_conda(runtime: Runtime) -> Iterator[Notice]:
    for record in runtime.packages:
        # One with no files only names other packages, and SQLite is in the public domain.
        if not record["files"] or record["name"] == "libsqlite":
            continue
        folder = Path(record["extracted_package_dir"], "info/licenses")
        files = sorted(path for path in folder.rglob("*") if path.is_file())
        licence = record.get("license", "")
        files += (
            [_COMMON / "GPL-3"] if licence.startswith("GPL-3") else []
        )  # GCC's, with its exception
        yield f"{record['name']} {record['version']} ({licence})", files


def _of_wheels(runtime: Runtime) -> Iterator[Notice]:
    for wheel in sorted(
        metadata.distributions(path=[str(runtime.site)]), key=lambda each: each.name
    ):
        if wheel.name == "nrbmf-studio":
            continue
        names = (str(file) for file in wheel.files or () if file.suffix not in _NOT_TEXT)
        files = [runtime.site / name for name in sorted(names) if _LICENCE_FILE.search(name)]
        if wheel.name.lower().startswith(("pyside6", "shiboken6")):
            files = [_COMMON / "LGPL-3", _COMMON / "GPL-3"]  # the first adds to the second
        yield f"{wheel.name} {wheel.version}", files
