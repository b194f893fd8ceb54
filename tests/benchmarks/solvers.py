"""The solvers' speed, as ratios measured in one run.

python -m tests.benchmarks.solvers [--repeats N] [iterations] [real] [chart]
"""

import argparse
import time
import warnings
from statistics import median

import numpy as np
from sklearn.decomposition import NMF, MiniBatchNMF

from engine import factorize, load_dataset, split_dataset, to_rb
from engine.factorization.registry import METHODS
from engine.factorization.solve import warm_up
from tests import literal
from tests.benchmarks.processes import ROOT
from tests.real_faces import FACES, REFERENCE_SETS, SNAPSHOT_SETS

RANK = 50
SETTLING = 3  # first iterations, whose step searches are not typical


def timed(function, *arguments, **options):
    began = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - began, result


def synthetic(pixels, images, dtype):
    random = np.random.default_rng(0)
    W, H = random.random((4, pixels, 80), dtype) ** 4, random.random((2, 80, images), dtype) ** 4
    X = literal.rb_product_j(W, H)
    return X / X.max()


def iteration_seconds(result, skip=SETTLING):
    return float(np.median(np.diff(result.elapsed)[skip:]))


def iterations(repeats):
    """An RBIPG iteration against the literal algorithm's, and against each rival's."""
    X = synthetic(4800, 400, np.float64)
    random = np.random.default_rng(0)
    start = random.random((4, 4800, RANK)), random.random((2, RANK, 400))
    steps = literal.projected_gradient(literal.NRBMF, X, *start)
    slow = median([timed(next, steps)[0] for _ in range(20)][SETTLING + 1 :])
    options = {"max_iter": 20, "tol": 0}
    costs = {
        name: median(
            iteration_seconds(factorize(X, RANK, solver=name, **options)) for _ in range(repeats)
        )
        for name in ("rbipg", "qipg", "ripg", "ripg-v")
    }
    fast = costs.pop("rbipg")
    print("4,800 x 400, rank 50, float64, an iteration")
    print(f"  literal {slow * 1e3:.0f} ms, RBIPG {fast * 1e3:.0f} ms: {slow / fast:.1f} x faster")
    for name, cost in costs.items():
        print(f"  {METHODS[name].title} {cost * 1e3:.0f} ms: {cost / fast:.2f} x RBIPG's")


def seconds_to_reach(X, target, seed):
    """The whole call: checks, start, sketch, and the direct RES at the end."""
    seconds, result = timed(factorize, X, RANK, seed=seed, tol=0, callback=lambda _, r: r <= target)
    return seconds if result.res[-1] <= target * (1 + 1e-6) else np.inf


# Each peer fits a real NMF of the four channels stacked, and gives its seconds and its RES.
def by_spams(stacked, iterations):
    import spams

    samples = np.asfortranarray(stacked.T)  # the pixels, with which it does best
    options = {"K": RANK, "numThreads": 2, "batchsize": 256, "iter": iterations}
    seconds, (atoms, codes) = timed(spams.nmf, samples, return_lasso=True, **options)
    return seconds, np.linalg.norm(samples - atoms @ codes.toarray())


def by_scikit_learn(stacked, iterations, kind=NMF, **options):
    nmf = kind(RANK, init="nndsvda", max_iter=iterations, random_state=0, **options)
    with warnings.catch_warnings(action="ignore"):  # it says that it did not converge
        seconds, codes = timed(nmf.fit_transform, stacked)
    return seconds, np.linalg.norm(stacked - codes @ nmf.components_)


def by_mini_batches(stacked, iterations):
    return by_scikit_learn(stacked.T.copy(), iterations, MiniBatchNMF, batch_size=128)


def by_mlpack(stacked, iterations):
    import mlpack

    wide = stacked.astype(np.float64)
    seconds, found = timed(mlpack.nmf, input_=wide, rank=RANK, max_iterations=iterations, seed=1)
    return seconds, np.linalg.norm(wide - found["w"] @ found["h"])


def by_rbipg(stacked, iterations):
    X = stacked.reshape(4, -1, stacked.shape[1])
    seconds, result = timed(factorize, X, RANK, solver="rbipg", max_iter=iterations)
    return seconds, result.res[-1]


# The numbers of iterations at which each is drawn in the chart.
PEERS = {
    "SPAMS": (by_spams, (10, 50, 300)),
    "scikit-learn NMF": (by_scikit_learn, (10, 40, 200)),
    "MiniBatchNMF": (by_mini_batches, (5, 20, 100)),
    "mlpack": (by_mlpack, (5, 20, 80)),
    "RBIPG": (by_rbipg, (10, 50, 200)),
}
RACES = {
    "SPAMS, 50": (by_spams, 50),
    "SPAMS, 300": (by_spams, 300),
    "scikit-learn": (by_scikit_learn, 200),
}


def training_matrix(dataset, spec):
    return to_rb(dataset.images[split_dataset(dataset, spec).train], dtype=np.float32)


def real(repeats):
    """Each peer runs once, and straight after it rbhals, once for each seed."""
    sets = {name: (spec, {"size": size}) for name, (spec, size) in REFERENCE_SETS.items()}
    sets["lfw"] = SNAPSHOT_SETS["lfw"], {"frame": "aligned"}
    for name, (spec, options) in sets.items():
        X = training_matrix(load_dataset(FACES / name, **options), spec)
        print(f"{name}, rank 50")
        for title, (peer, count) in RACES.items():
            seconds, res = peer(X.reshape(-1, X.shape[2]), count)
            time.sleep(0.2)  # BLAS threads spin for a while after their work
            ours = median(seconds_to_reach(X, res, seed) for seed in range(repeats))
            print(
                f"  {title}: RES {res:.1f} in {seconds:.1f} s; rbhals reaches that in "
                f"{ours:.2f} s, {seconds / ours:.1f} times sooner",
                flush=True,
            )


def chart(_):
    """RES against time for every peer, on the demo's faces, as docs/performance.md shows it."""
    from matplotlib.figure import Figure

    X = to_rb(load_dataset("demo", (80, 60)).images, dtype=np.float32)
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    factorize(X, RANK)
    ours = factorize(X, RANK, tol=0, max_iter=60)
    axes.plot(ours.elapsed, ours.res, label="rbhals", color="black", linewidth=2)
    for title, (peer, counts) in PEERS.items():
        points = [peer(X.reshape(-1, X.shape[2]), count) for count in counts]
        axes.plot(*zip(*points, strict=True), marker="o", label=title)
    axes.set(xscale="log", yscale="log", xlabel="Seconds", ylabel="RES at rank 50")
    axes.yaxis.set_minor_formatter("{x:g}")
    axes.yaxis.set_major_formatter("{x:g}")
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(ROOT / "docs" / "pictures" / "peers.webp", dpi=110)


def main():
    parts = {part.__name__: part for part in (iterations, real, chart)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), metavar="PART")
    parser.add_argument("--repeats", type=int, default=9)
    arguments = parser.parse_args()
    for method in METHODS.values():
        warm_up(method)
    for name in arguments.parts:
        parts[name](arguments.repeats)


if __name__ == "__main__":
    main()
