"""A file that works as a script works as a method."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

import engine
from engine.common import dask_connection
from tests.dask_workers import local_cluster
from tests.own_methods import HEAD

DATA = ["demo", "--size", "8x6"]
FACTORS = "X[..., :rank] + 0.1, np.random.default_rng(seed).random((1, rank, X.shape[2]))"
pytestmark = pytest.mark.filterwarnings("ignore::engine.common.DaskWarning")


def write(folder, top, *body):
    lines = "".join(f"    {line}\n" for line in [*body, f"return {FACTORS}"])
    (folder / "mine.py").write_text(f"{top}\n{HEAD}def f(X, rank, seed):\n{lines}", "utf-8")
    return str(folder / "mine.py")


def run(folder, *words):
    done = subprocess.run([sys.executable, *words], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def command(folder, name, *words):
    own = ["--method", "mine.py", "--rank", "2", "--json"]
    return json.loads(run(folder, "-m", "engine.cli", name, *DATA, *own, *words))


def compared(dataset, method, **more):
    split = engine.split_dataset(dataset)
    asked = {"ranks": [2], "seeds": 1, "representation": "full", "workers": 1}
    return engine.compare(dataset, split, methods=[method], **(asked | more))


def test_a_compiled_function_with_a_cache_works_again_and_in_the_users_own_script(tmp_path, tiny):
    top = "import numba\n@numba.njit(cache=True)\ndef twice(x):\n    return 2 * x"
    file = write(tmp_path, top, "twice(1.0)")
    first, second = (command(tmp_path, "evaluate", "--matcher", "cosine") for _ in range(2))
    assert first["res"] == second["res"]
    assert compared(tiny, file)[0]["error"] is None
    assert run(tmp_path, "-c", "import mine; print(mine.twice(1.0))") == "2.0\n"


def test_a_cached_helper_and_a_breakpoint_do_not_stop_a_comparison(tmp_path, tiny):
    top = "import functools\n@functools.cache\ndef helper(n):\n    return n"
    assert compared(tiny, write(tmp_path, top, "helper(rank)", "breakpoint()"))[0]["error"] is None


def test_input_fails_its_row_with_the_reason(tmp_path, tiny):
    with pytest.warns(UserWarning, match=r"line 7.*input\(\) has nobody to ask"):
        compared(tiny, write(tmp_path, "", "input('Go on?')"))


def test_a_change_of_folder_and_a_childs_output_leave_the_commands_outputs_alone(tmp_path):
    (tmp_path / "elsewhere").mkdir()
    child = "subprocess.run([sys.executable, '-c', 'print(1)'])"
    write(tmp_path, "import os, subprocess, sys", "os.chdir('elsewhere')", child)
    assert command(tmp_path, "fit", "--matcher", "cosine", "-o", "out.nrbmf")["iterations"] == 1
    assert (tmp_path / "out.nrbmf").exists()
    assert not os.listdir(tmp_path / "elsewhere")  # noqa: PTH208


def test_two_long_arrays_that_print_alike_are_two_rows(tiny):
    @engine.method(algebra="real")
    def weighted(X, rank, seed, *, weights=None):
        return X[..., :rank] * weights.sum(), np.ones((1, rank, X.shape[2]))

    first, second = np.full((2, 5000), 1e-4)
    second[2500] = 1
    assert repr(first)[:40] == repr(second)[:40]
    one, other = compared(tiny, weighted, options={"weights": [first, second]})
    assert one["res"] != other["res"]
    assert one["options"] != other["options"]


def test_huge_factors_cluster_as_ordinary_ones_do(tmp_path):
    found = []
    for size in (1, 1e30):
        write(tmp_path, "", f"W, H = {FACTORS}", f"return W * {size}, H * {size}")
        found.append(command(tmp_path, "cluster", "--clusters", "3", "-o", "out.csv")["images"])
    assert found[0] == found[1]


@pytest.mark.parametrize("workers", [1, 2])
def test_a_dask_worker_that_holds_the_gil_keeps_its_run(tmp_path, tiny, monkeypatch, workers):
    monkeypatch.setattr(dask_connection, "SILENCE_SECONDS", 2)
    starts = tmp_path / "starts"
    hold = (
        "ctypes.PyDLL('kernel32').Sleep(6000) if os.name == 'nt' else ctypes.PyDLL(None).sleep(6)"
    )
    file = write(tmp_path, "import ctypes, os", f"print(1, file=open({str(starts)!r}, 'a'))", hold)
    with local_cluster(workers) as dask:
        (row,) = compared(tiny, file, scheduler=dask.scheduler_address)
    assert row["error"] is None
    assert len(starts.read_text().split()) <= workers


def test_the_limit_on_blas_can_be_set_from_one_thread_after_another(tmp_path):
    script = """
import threading, numpy, threadpoolctl
from engine.common import serial_blas

def limit():
    with serial_blas():
        print(max(each["num_threads"] for each in threadpoolctl.threadpool_info()))

limit()
threading.Thread(target=limit).start()
"""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    said = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
    assert said.stdout.split() == [b"1", b"1"]
