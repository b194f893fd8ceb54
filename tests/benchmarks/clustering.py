"""Clusters against their controls, and what the graph and the clusters cost.

python -m tests.benchmarks.clustering [quality] [iteration] [large]
"""

import json
import sys
from statistics import median

import numpy as np

from engine import factorize, load_dataset, to_rb
from engine.algebra import ImageMatrix
from engine.clustering import (
    CONTROLS,
    agreement_of,
    clustering_features,
    clusters_of,
    find_clusters,
)
from engine.factorization import SOLVE_OPTIONS
from tests.benchmarks.many_faces import many_faces
from tests.benchmarks.processes import ROOT, WORK, nrbmf
from tests.real_faces import FACES, PICTURES

SETS = PICTURES / "coil", FACES / "orl", FACES / "georgia_tech"


def quality():
    """NMI at 32 x 32. The labels only score the clusters, and give their number."""
    for path in SETS:
        dataset = load_dataset(path, (32, 32))
        X, count = ImageMatrix(dataset.images, "full"), len(dataset.people)
        smoothed, plain = (
            clustering_features(factorize(X, 50, smoothing=weight), dataset.images)
            for weight in (SOLVE_OPTIONS["smoothing"].suggested, 0)
        )
        suggested = clusters_of(smoothed, dataset.images, []).numbers
        found = {
            "with the graph": find_clusters(smoothed, count).numbers,
            "without": find_clusters(plain, count).numbers,
            **{name: control(X, count) for name, (_, control) in CONTROLS.items()},
            f"{suggested.max() + 1} suggested": suggested,
        }
        scores = (
            f"{name} {agreement_of(numbers, dataset.person_indices).nmi:.3f}"
            for name, numbers in found.items()
        )
        print(f"{path.name}, {count} classes: {', '.join(scores)}", flush=True)


def iteration():
    for size in (32, 32), (80, 60):
        X = to_rb(load_dataset(FACES / "georgia_tech", size).images, dtype=np.float32)

        def seconds(weight, X=X):
            result = factorize(X, 50, smoothing=weight, tol=0, max_iter=25)
            return np.median(np.diff(result.elapsed)[4:])

        ratio = median(seconds(3) / seconds(0) for _ in range(5))
        print(f"{size}: a smoothed iteration takes {ratio:.2f} x a plain one", flush=True)


def large():
    """Whole processes under a cap of 2 GB, on images that are already in the cache."""
    folder, model = many_faces(20_000), WORK / "model.nrbmf"
    plain = "fit", folder, "--split", "all", "--labels", "none", "-o", model
    nrbmf(ROOT, "inspect", folder)
    solved = nrbmf(ROOT, *plain)
    clustered = nrbmf(ROOT, "cluster", folder, "--labels", "none", cap=2 * 10**9)
    seconds, solve = clustered.seconds, json.loads(solved.output)["seconds"]
    print(
        f"20,000 images: {seconds:.1f} s, {seconds / solved.seconds:.1f} x a plain fit and "
        f"{seconds / solve:.1f} x its solve alone; no file backs {clustered.private:,.0f} MB"
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (quality, iteration, large)}
    for name in sys.argv[1:] or parts:
        parts[name]()
