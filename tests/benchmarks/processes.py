"""Running this checkout, or the last release beside it, as whole processes."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

import psutil

ROOT = Path(__file__).parents[2]
RELEASED_COMMIT = "6436ad0"
WORK = Path(os.environ.get("NRBMF_BENCHMARKS") or Path(tempfile.gettempdir(), "nrbmf-benchmarks"))


class Outcome(NamedTuple):
    output: str
    seconds: float
    peak: float  # MB resident
    private: float  # MB resident that no file backs


@cache
def released():
    archive = subprocess.check_output(["git", "archive", RELEASED_COMMIT], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(WORK / RELEASED_COMMIT, filter="data")
    return WORK / RELEASED_COMMIT


def python(checkout, *words, cap=12 * 10**9, **variables):
    """Starts it under a cap on the memory that no file backs."""
    variables = (
        os.environ | {"PYTHONPATH": str(checkout), "NRBMF_HOME": str(WORK / "home")} | variables
    )
    variables.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    command = [sys.executable, *map(str, words)]
    process = psutil.Popen(
        command, cwd=checkout, env=variables, stdin=-1, stdout=-1, text=True, bufsize=1
    )
    process.rlimit(psutil.RLIMIT_DATA, (cap, cap))
    return process


def nrbmf(checkout, *words, **options):
    began, peak, private = time.perf_counter(), 0, 0
    process = python(checkout, "-m", "engine.cli", *words, "--json", **options)
    output = ThreadPoolExecutor(1).submit(process.stdout.read)  # or a long one would fill its pipe
    while process.poll() is None:
        with suppress(psutil.Error):
            memory = process.memory_info()
            peak, private = max(peak, memory.rss), max(private, memory.rss - memory.shared)
        time.sleep(0.01)
    assert process.returncode == 0
    return Outcome(output.result(), time.perf_counter() - began, peak / 1e6, private / 1e6)
