"""The solvers' speed, as ratios measured in one run.

python -m tests.benchmarks.solvers [--repeats N] [iterations] [real] [scaling]
"""

import argparse
import time
import tracemalloc
import warnings
from statistics import median

import numpy as np

from engine import factorize, load_dataset, split_dataset, to_rb
from engine.algebra import rb
from engine.factorization.metrics import res_floors
from engine.factorization.registry import METHODS
from engine.factorization.settings import SolveSettings
from engine.factorization.solve import Solve, warm_up
from engine.models.assessment import assess
from tests import literal
from tests.models import model_of
from tests.real_faces import FACES, REFERENCE_SETS

RANK = 50
SKETCHED = 3  # rbhals iterations that include passes on the sketch


def timed(function, *arguments, **options):
    began = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - began, result


def synthetic(pixels, images, dtype):
    random = np.random.default_rng(0)
    W, H = random.random((4, pixels, 80), dtype) ** 4, random.random((2, 80, images), dtype) ** 4
    X = literal.rb_product_j(W, H)
    return X / X.max()


def iteration_seconds(result, skip=SKETCHED):
    return float(np.median(np.diff(result.elapsed)[skip:]))


def iterations(repeats):
    """An RBIPG iteration against the literal algorithm's, and against each rival's."""
    X = synthetic(4800, 400, np.float64)
    random = np.random.default_rng(0)
    start = random.random((4, 4800, RANK)), random.random((2, RANK, 400))
    steps = literal.projected_gradient(literal.NRBMF, X, *start)
    slow = median([timed(next, steps)[0] for _ in range(20)][SKETCHED + 1 :])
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


def iteration_over_products(X, seed):
    """Iterations and the four bare products in their fastest memory order, by turns."""
    data, random = rb.decouple(X), np.random.default_rng(0)
    H = random.random((2, RANK, data.shape[2]), np.float32)
    W = random.random((2, data.shape[1], RANK), np.float32)
    Ht, Wt = np.ascontiguousarray(H.mT), np.ascontiguousarray(W.mT)

    def fastest(pairs):
        return min(median(timed(np.matmul, *pair)[0] for _ in range(5)) for pair in pairs)

    solve, ratios = Solve(X, SolveSettings(rank=RANK, seed=seed, tol=0)), []
    solve.run(lambda iteration, _: iteration == SKETCHED)
    for _ in range(5):
        products = fastest([(data, Ht), (data, H.mT), (H, data.mT)])
        products += fastest([(Wt, data), (W.mT, data), (data.mT, W)])
        time.sleep(0.2)  # BLAS threads spin for a while after their work
        ratios.append(median(timed(next, solve)[0] for _ in range(5)) / products)
    return median(ratios)


def real(repeats):
    """rbhals against scikit-learn and RBIPG, on the real faces."""
    for name, (spec, size) in REFERENCE_SETS.items():
        dataset = load_dataset(FACES / name, size, "prefix")
        split = split_dataset(dataset, spec)
        runs = list(race(dataset, split, repeats))
        floor = res_floors(to_rb(dataset.images[split.train]))[RANK]
        print(f"{name}, rank 50, floor {floor:.1f}: median (range) over {repeats} seeds")
        for figure in runs[0]:
            values = [run[figure] for run in runs]
            print(f"  {figure:44}{median(values):8.2f}  ({min(values):.2f} to {max(values):.2f})")


def race(dataset, split, repeats):
    """The two slow solvers run once, with seed 0, and rbhals once for each seed."""
    from sklearn.decomposition import NMF

    def accuracy(result):
        model = model_of(dataset, split, result, matcher="cosine")
        return assess(model.recognizer, dataset, split).cosine_accuracy

    X = to_rb(dataset.images[split.train], dtype=np.float32)
    nmf = NMF(RANK, init="nndsvda", max_iter=200, random_state=0)
    with warnings.catch_warnings(action="ignore"):  # it says that it did not converge
        nmf_seconds, _ = timed(nmf.fit, X.reshape(-1, X.shape[2]))
    wide = to_rb(dataset.images[split.train])
    paper_seconds, paper = timed(factorize, wide, RANK, solver="rbipg")
    paper_accuracy = accuracy(paper)
    for seed in range(repeats):
        time.sleep(0.2)
        to_nmf, to_paper = (
            seconds_to_reach(X, target, seed) for target in (nmf.reconstruction_err_, paper.res[-1])
        )
        default_seconds, default = timed(factorize, X, RANK, seed=seed)
        yield {
            "scikit-learn: RES": nmf.reconstruction_err_,
            "scikit-learn: seconds": nmf_seconds,
            "rbhals to that RES: seconds": to_nmf,
            "  times sooner": nmf_seconds / to_nmf,
            "RBIPG: RES": paper.res[-1],
            "RBIPG: seconds": paper_seconds,
            "rbhals to RBIPG's RES: seconds": to_paper,
            "  times sooner than RBIPG": paper_seconds / to_paper,
            "a full-data iteration: ms": 1e3 * iteration_seconds(default),
            "  over its four products alone": iteration_over_products(X, seed),
            "default settings: RES": default.res[-1],
            "default settings: iterations": len(default.res),
            "default settings: seconds": default_seconds,
            "cosine accuracy, rbhals": accuracy(default),
            "cosine accuracy, RBIPG": paper_accuracy,
        }


def scaling(repeats):
    """rbhals with ten times the images, and with ten times the pixels."""
    print("rbhals, rank 50: a full-data iteration, and peak memory with X itself counted")
    base = None
    for pixels, images in ((4800, 400), (4800, 4000), (48000, 400)):
        X = synthetic(pixels, images, np.float32)
        cost = median(
            iteration_seconds(factorize(X, RANK, max_iter=12, tol=0)) for _ in range(repeats)
        )
        base = base or cost
        tracemalloc.start()
        factorize(X, RANK, max_iter=6)
        peak = 1 + tracemalloc.get_traced_memory()[1] / X.nbytes
        tracemalloc.stop()
        print(
            f"  {pixels:,} x {images:,}: {cost * 1e3:.0f} ms, {cost / base:.1f} x the first; "
            f"{peak:.2f} x the float32 X"
        )


def main():
    parts = {part.__name__: part for part in (iterations, real, scaling)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), metavar="PART")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    for method in METHODS:
        warm_up(method)
    for name in arguments.parts:
        parts[name](arguments.repeats)


if __name__ == "__main__":
    main()
