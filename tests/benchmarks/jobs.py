"""Whole jobs, against release 1.0.0 and up to 200,000 images.

python -m tests.benchmarks.jobs [solve] [evaluate] [large] [vast] [on_dask]
"""

import json
import shutil
import sys
import tempfile
import time
from statistics import median

import numpy as np

from tests.benchmarks.many_faces import many_faces
from tests.benchmarks.processes import ROOT, WORK, nrbmf, python, released
from tests.real_faces import FACES, REFERENCE_SETS

TURNS = 7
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
    def seconds(checkout, *words, **options):
        return nrbmf(checkout, "evaluate", *GEORGIA_TECH, *words, **options).seconds

    def first_extra(checkout):
        with tempfile.TemporaryDirectory() as empty:
            return seconds(checkout, NUMBA_CACHE_DIR=empty) - seconds(
                checkout, NUMBA_CACHE_DIR=empty
            )

    seconds(ROOT), seconds(released())
    turns = [
        (seconds(released()), seconds(ROOT, "--matcher", "discriminant"), seconds(ROOT))
        for _ in range(TURNS)
    ]
    for place, title in ((1, "discriminant"), (2, "combined")):
        ratio = median(turn[place] / turn[0] for turn in turns)
        own = median(turn[place] for turn in turns)
        print(f"{title}: {own:.1f} s, {ratio:.2f} x the release's default")
    ours, theirs = np.median([(first_extra(ROOT), first_extra(released())) for _ in range(3)], 0)
    print(f"a first run takes {ours:.1f} s more, {ours / theirs:.2f} x the release's extra")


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
    parts = {part.__name__: part for part in (solve, evaluate, large, vast, on_dask)}
    WORK.mkdir(parents=True, exist_ok=True)
    for name in sys.argv[1:] or parts:
        parts[name]()
