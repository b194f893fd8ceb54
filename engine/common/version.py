"""Which release, and which code, a process runs."""

import hashlib
from functools import cache
from pathlib import Path

from engine.common.errors import InputError

RELEASE = "1.1.0"
_DECISIVE = (
    "algebra/**/*.py",
    "clustering/*.py",
    "factorization/**/*.py",
    "recognition/**/*.py",
    "images/blur.py",
    "images/tones.py",
    "experiments/task.py",
)


@cache
def code_version() -> str:
    """The release, and a digest of the code that decides results, which follows every edit."""
    root = Path(__file__).parents[1]
    sources = (path.read_text("utf-8") for pattern in _DECISIVE for path in root.glob(pattern))
    digest = hashlib.sha256("\0".join(sorted(sources)).encode()).hexdigest()
    return f"{RELEASE}+{digest[:12]}"


def require_version(version: str) -> None:
    """In a worker, for the ``code_version`` of the process that sent it work."""
    if version != code_version():
        raise InputError(
            f"Its worker runs NRBMF Studio {code_version()}, not {version}; install one version "
            "everywhere, and restart after an update."
        )
