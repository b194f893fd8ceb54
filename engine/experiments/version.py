"""Which release, and which code, a process runs."""

import hashlib
from functools import cache
from pathlib import Path

from engine import __version__

_DECISIVE = ("algebra/**/*.py", "factorization/**/*.py", "recognition/**/*.py")


@cache
def code_version() -> str:
    """The release, and a digest of the code that decides results, which follows every edit."""
    root = Path(__file__).parents[1]
    sources = (path.read_text("utf-8") for pattern in _DECISIVE for path in root.glob(pattern))
    digest = hashlib.sha256("\0".join(sorted(sources)).encode()).hexdigest()
    return f"{__version__}+{digest[:12]}"
