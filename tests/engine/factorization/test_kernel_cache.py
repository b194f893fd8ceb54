"""Compiled code is kept on disk, and is never used for another signature or another source."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import engine

PROBE = """
from engine.factorization.kernels.compiling import kernel
from engine.factorization.kernels.helper import weight

@kernel
def weighed(values):
    return weight() * values.sum()
"""
HELPER = "from numba import njit\n@njit\ndef weight():\n    return {}\n"
FULL_DISK = "from resource import *; setrlimit(RLIMIT_FSIZE, (3000, 3000))"


@pytest.fixture
def kernels(tmp_path):
    """In a copy of the engine, with a kernel that calls a function from another file."""
    ignored = shutil.ignore_patterns("*.kernel")
    shutil.copytree(Path(engine.__file__).parent, tmp_path / "engine", ignore=ignored)
    folder = tmp_path / "engine/factorization/kernels"
    (folder / "probe.py").write_text(PROBE)
    (folder / "helper.py").write_text(HELPER.format(1))
    return folder


def run(kernels, dtype="f8", first="pass"):
    """The kernel's result for three ones, and whether it came from the disk."""
    script = (
        f"import numpy, numba; {first}; from engine.factorization.kernels.probe import weighed; "
        f"print(weighed(numpy.ones(3, '{dtype}')), len(weighed.stats.cache_hits))"
    )
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-Bc", script]
    result, hits = subprocess.check_output(command, cwd=kernels.parents[2], env=environment).split()
    return float(result), bool(int(hits))


@pytest.mark.skipif(sys.platform != "linux", reason="needs resource limits")
def test_edits_failed_writes_and_damage_each_cost_one_compilation(kernels):
    assert [run(kernels), run(kernels)] == [(3, False), (3, True)]
    (kernels / "helper.py").write_text(HELPER.format(10))
    assert run(kernels, "f4", FULL_DISK) == (30, False)
    assert [run(kernels, "f4"), run(kernels)] == [(30, False), (30, False)]
    one, other = kernels.rglob("*.kernel")  # those of the old source have gone
    one.write_bytes(other.read_bytes())
    other.write_bytes(other.read_bytes()[:100])
    assert [run(kernels, "f4"), run(kernels)] == [(30, False), (30, False)]


def test_without_numbas_private_interface_it_compiles_each_time(kernels):
    renamed = "import numba.core.ccallback; del numba.core.caching.FunctionCache"
    assert run(kernels, first=renamed) == (3, False)
    assert not list(kernels.rglob("*.kernel"))
