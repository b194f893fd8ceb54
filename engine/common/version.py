"""Which release, and which code, a process runs."""

import hashlib
from functools import cache
from pathlib import Path

from engine.common.errors import InputError

RELEASE = "1.1.0"
# The stages that only read data or show results. All others decide what a run gives. Stored runs
# are found by their very pixels, so how those were read does not matter.
_NOT_DECISIVE = ("cli", "datasets", "demo", "examples", "figures", "projects")


@cache
def code_version() -> str:
    """The release, and a digest of the code that decides results, which follows every edit."""
    root = Path(__file__).parents[1]
    stages = (path.parent for path in root.glob("*/__init__.py"))
    files = (
        file for stage in stages if stage.name not in _NOT_DECISIVE for file in stage.rglob("*.py")
    )
    sources = (file.read_text("utf-8") for file in files)
    digest = hashlib.sha256("\0".join(sorted(sources)).encode()).hexdigest()
    return f"{RELEASE}+{digest[:12]}"


def require_version(version: str) -> None:
    """In a worker, for the ``code_version`` of the process that sent it work."""
    if version != code_version():
        raise InputError(
            f"Its worker runs NRBMF Studio {code_version()}, not {version}; install one version "
            "everywhere, and restart after an update."
        )
