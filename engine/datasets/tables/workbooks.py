"""The cells of an Excel or OpenDocument workbook, read where they can do this process no harm.

The library holds a sheet as one dense rectangle. A small file with one far cell makes it ask for
gigabytes, and it aborts if they are refused. So it runs in another process, which is watched.
"""

import json
import os
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from engine.common import InputError

Sheet = list[tuple[int, list[Any]]]
"""The rows that are not empty, each with its number."""

_SCRIPT = Path(__file__).with_name("workbook_process.py")
_POLL_SECONDS = 0.01  # between looks at the process's memory
# A sound workbook needs memory in proportion to its file: about 40 times as much, for labels.
_BASE_BYTES = 2**27  # the memory allowed for any workbook
_BYTES_PER_FILE_BYTE = 200  # and what is allowed on top of that
_TOO_WIDE = (
    "its cells span too large an area; delete any stray cell far from the others, or save the "
    "table as CSV"
)


def read_workbook(data: bytes, origin: str) -> list[Sheet]:
    """The sheets in a workbook's bytes. ``origin`` names it in messages."""
    with subprocess.Popen(
        [sys.executable, "-P", _SCRIPT],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    ) as process:
        try:
            output, errors = _communicate_within_memory(process, data)
        finally:
            process.kill()
    if process.returncode == 0:
        return json.loads(output)
    last_line = errors.decode(errors="replace").strip().rpartition("\n")[2]
    is_damaged = process.returncode == 1 and not re.search("MemoryError|Cell limit", last_line)
    fault = (
        f"it is truncated or damaged ({last_line.split(': ', 1)[-1]})" if is_damaged else _TOO_WIDE
    )
    raise InputError(f"Cannot read the workbook {origin}: {fault}.")


def _communicate_within_memory(
    process: "subprocess.Popen[bytes]", data: bytes
) -> tuple[bytes, bytes]:
    """The process's output and errors. It is killed if it holds more than the data can explain."""
    import psutil  # here, as it is slow to load and few datasets have a workbook

    max_bytes = _BASE_BYTES + _BYTES_PER_FILE_BYTE * len(data)
    assert process.stdin is not None
    with suppress(OSError), process.stdin:  # if it has died already, its errors tell why
        process.stdin.write(data)
    process.stdin = None
    while True:
        with suppress(subprocess.TimeoutExpired):
            return process.communicate(timeout=_POLL_SECONDS)
        with suppress(psutil.Error):
            reader = psutil.Process(process.pid)
            for each in (*reader.children(), reader):  # on Windows, a launcher starts Python
                if each.memory_info().rss > max_bytes:
                    each.kill()
