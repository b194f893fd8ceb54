"""An archive of a folder that runs from wherever it is unpacked."""

import shutil
from pathlib import Path

from engine.common import RELEASE
from notices import write_notices
from runtime import BUILD, DIST, Runtime, emptied

_COMMANDS = {"nrbmf": "engine.cli", "nrbmf-gui": "nrbmf_gui"}
_SCRIPT = """\
#!/bin/sh
# -I keeps any other Python's settings and packages out.
self=$(readlink -f "$0")
exec "${{self%/*}}/runtime/bin/python3" -I -m {module} "$@"
"""


def archive() -> Path:
    name = f"nrbmf-studio-{RELEASE}"
    folder = emptied(BUILD / "linux") / name
    runtime = Runtime.create(folder / "runtime", is_windows=False)
    runtime.install_the_program()
    write_notices(runtime, folder / "NOTICES.txt", {})
    runtime.trim()
    for command, module in _COMMANDS.items():
        (folder / command).write_text(_SCRIPT.format(module=module))
        (folder / command).chmod(0o755)
    base = DIST / f"{name}-linux-x86_64"
    return Path(shutil.make_archive(str(base), "gztar", folder.parent, name))
