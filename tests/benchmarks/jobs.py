"""Whole jobs, against the last release and up to 200,000 images.

python -m tests.benchmarks.jobs [solve] [evaluate] [restore] [compare] [busy]
[large] [vast] [on_dask]
"""

import json
import shutil
import sys
import tempfile
import time
from contextlib import contextmanager
from statistics import median

import numpy as np
from PIL import Image

from engine import factorize, load_dataset, split_dataset, to_rb
from engine.factorization import DATASET_METHODS
from tests.benchmarks.many_faces import many_faces
from tests.benchmarks.processes import ROOT, WORK, nrbmf, python, released
from tests.real_faces import FACES, REFERENCE_SETS

TURNS = 5
GEORGIA_TECH = FACES / "georgia_tech", "--split", "first:8", "--size", "80x60"
SOLVER = """
import sys, time, engine
path, spec, *size = sys.argv[1:]
dataset = engine.load_dataset(path, tuple(map(int, size)))
X = engine.to_rb(dataset.images[engine.split_dataset(dataset, spec).train], dtype="float32")
for line in sys.stdin:
    began = time.perf_counter()
    res = engine.factorize(X, 50, seed=int(line)).res[-1]
    print(time.perf_counter() - began, res, flush=True)
"""
IN_THE_WINDOW = """
import sys, time
from nrbmf_gui.shell.application import open_window
from tests.nrbmf_gui.user import User
user = User(open_window())
user.drop(sys.argv[1])
user.wait_until(lambda: user.state.data.current and user.state.jobs.idle, 600)
user.state.data.revise(split="first:8", size=(80, 60))
for line in sys.stdin:
    user.wait_until(lambda: user.state.jobs.idle, 600)
    user.state.solving.choose(seed=int(line))
    user.click(user.side.solve)
    user.wait_until(lambda: user.run.live is None and user.state.jobs.idle, 600)
    print(user.run.model.factorization.elapsed[-1], flush=True)
"""


def against_release(title, seconds, turns=TURNS):
    """``seconds(checkout)`` is taken by turns, so that both meet the same machine."""
    pairs = np.array([(seconds(ROOT), seconds(released())) for _ in range(turns)])
    ratio = median(pairs[:, 0] / pairs[:, 1])
    print(f"{title}: {median(pairs[:, 0]):.2f} s, {ratio:.2f} x the release's", flush=True)


def model_of(checkout):
    model = WORK / f"{checkout.name}.nrbmf"
    nrbmf(checkout, "fit", *GEORGIA_TECH, "-o", model)
    return model


def a_probe():
    return max((FACES / "georgia_tech").rglob("*.jpg"))


def solve():
    def ask(process, seed):
        time.sleep(0.15)  # BLAS threads spin for a while after their work
        print(seed, file=process.stdin)
        return [*map(float, process.stdout.readline().split())]

    for name, (spec, size) in REFERENCE_SETS.items():
        pair = [python(one, "-c", SOLVER, FACES / name, spec, *size) for one in (ROOT, released())]
        turns = np.array([[ask(one, seed) for one in pair] for seed in [0, *range(12)]])[1:]
        (seconds, res), (ratio, _) = (
            np.median(turns[:, 0], 0),
            np.median(turns[:, 0] / turns[:, 1], 0),
        )
        excess = 100 * (turns[:, 0, 1].mean() / turns[:, 1, 1].mean() - 1)
        print(
            f"{name}: {seconds:.2f} s, {ratio:.2f} x the release's; RES {res:.1f}, {excess:+.2f} %"
        )
        for process in pair:
            process.kill()


def evaluate():
    models = {checkout: model_of(checkout) for checkout in (ROOT, released())}
    against_release("evaluate", lambda one: nrbmf(one, "evaluate", *GEORGIA_TECH).seconds)
    against_release("a probe", lambda one: nrbmf(one, "recognize", models[one], a_probe()).seconds)


def restore():
    model, mask = model_of(ROOT), Image.new("1", Image.open(a_probe()).size)
    mask.paste(1, (30, 60, 90, 90))
    mask.save(WORK / "mask.png")

    def seconds(mask):
        with tempfile.TemporaryDirectory() as folder:
            return nrbmf(ROOT, "restore", model, a_probe(), "--mask", mask, "-o", folder).seconds

    seconds("auto")
    ratio = median(seconds("auto") / seconds(WORK / "mask.png") for _ in range(TURNS))
    print(f"a second restore --mask auto: {ratio:.2f} x one with a mask file")


def compare():
    for words in (
        "--methods qpca --ranks 10,20,30,40,50",
        "--methods paper --ranks 10,50 --max-iter 60",
    ):

        def seconds(checkout, words=words):
            with tempfile.TemporaryDirectory() as home:  # with no stored runs
                arguments = *GEORGIA_TECH, *words.split(), "--seeds", 1
                return nrbmf(checkout, "compare", *arguments, NRBMF_HOME=home).seconds

        against_release(f"compare {words}", seconds, turns=1)


@contextmanager
def busy_processes(count):
    others = [python(ROOT, "-c", "while True: pass") for _ in range(count)]
    try:
        yield
    finally:
        for process in others:
            process.kill()


def busy():
    """Each method beside busy processes, and then the window against the command."""
    dataset = load_dataset(FACES / "georgia_tech", (80, 60))
    X = to_rb(dataset.images[split_dataset(dataset, "first:8").train])

    def seconds(name, others):
        with busy_processes(others):
            began = time.perf_counter()
            factorize(X, 50, solver=name, max_iter=12)
            return time.perf_counter() - began

    for name in DATASET_METHODS:
        alone = min(seconds(name, 0) for _ in range(2))
        one, two = (seconds(name, others) / alone for others in (1, 2))
        print(f"{name}: {one:.1f} and {two:.1f} x slower beside one and two", flush=True)

    window = python(ROOT, "-c", IN_THE_WINDOW, GEORGIA_TECH[0], QT_QPA_PLATFORM="offscreen")

    def in_the_window(seed):
        print(seed, file=window.stdin)
        return float(window.stdout.readline())

    in_the_window(0)
    with busy_processes(8):
        ours = in_the_window(1)
        words = "evaluate", *GEORGIA_TECH, "--seed", 1, "--matcher", "cosine"
        command = json.loads(nrbmf(ROOT, *words).output)["seconds"]
    window.kill()
    print(f"beside eight: the window solves in {ours:.1f} s, {ours / command:.1f} x the command's")


def fit(checkout, count, *words, cached=False, **options):
    folder = many_faces(count)
    if not cached:
        shutil.rmtree(WORK / "home", ignore_errors=True)
    words = (
        folder,
        "--split",
        "all",
        "--matcher",
        "discriminant",
        "-o",
        WORK / "model.nrbmf",
        *words,
    )
    outcome = nrbmf(checkout, "fit", *words, **options)
    record = json.loads(outcome.output)
    print(
        f"  {count:,} images, {checkout.name}{', cached' * cached}: {outcome.seconds:.1f} s, "
        f"of which the solve {record['seconds']:.1f} in {record['iterations']} iterations; "
        f"RES {record['res']:.1f}; "
        f"peak {outcome.peak:,.0f} MB, of which no file backs {outcome.private:,.0f}"
    )
    return outcome


def large():
    ours, theirs = fit(ROOT, 13_000), fit(released(), 13_000)
    print(f"13,000 images: {ours.seconds / theirs.seconds:.2f} x the release's time")
    fit(ROOT, 13_000), fit(ROOT, 13_000, cached=True)


def vast():
    small, big = (fit(ROOT, count, cap=3 * 10**9).seconds / count for count in (20_000, 200_000))
    print(f"200,000 images: {big / small:.2f} x the time an image of 20,000")


def on_dask():
    from tests.dask_workers import killing_a_worker, local_cluster

    alone = json.loads(nrbmf(ROOT, "fit", *GEORGIA_TECH, "-o", WORK / "model.nrbmf").output)["res"]
    with local_cluster(2) as dask:
        words = (
            "fit",
            *GEORGIA_TECH,
            "-o",
            WORK / "model.nrbmf",
            "--scheduler",
            dask.scheduler_address,
        )
        whole = json.loads(nrbmf(ROOT, *words).output)["res"]
        with killing_a_worker(dask, after=8):
            broken = json.loads(nrbmf(ROOT, *words).output)["res"]
    for title, res in (("two workers", whole), ("one of them killed", broken)):
        print(f"{title}: RES {100 * (res / alone - 1):+.4f} % from one process's")


if __name__ == "__main__":
    parts = {
        part.__name__: part
        for part in (solve, evaluate, restore, compare, busy, large, vast, on_dask)
    }
    WORK.mkdir(parents=True, exist_ok=True)
    for name in sys.argv[1:] or parts:
        parts[name]()
