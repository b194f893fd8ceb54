"""The solvers' speed, as ratios measured in one run.

python -m tests.benchmarks.solvers [--repeats N] [iterations] [real]
"""

import argparse
import time
import warnings
from statistics import median

import numpy as np

from engine import factorize, load_dataset, split_dataset, to_rb
from engine.algebra import ImageMatrix
from engine.factorization.metrics import res_floors
from engine.factorization.registry import METHODS
from engine.factorization.solve import warm_up
from tests import literal
from tests.real_faces import FACES, REFERENCE_SETS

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
    """The whole call: widening the images, start, sketch, and the direct RES at the end."""
    seconds, result = timed(factorize, X, RANK, seed=seed, tol=0, callback=lambda _, r: r <= target)
    return seconds if result.res[-1] <= target * (1 + 1e-6) else np.inf


def rivals(X):
    """Real NMF of the four channels stacked, by other libraries: (title, seconds, RES)."""
    import mlpack
    from sklearn.decomposition import NMF, MiniBatchNMF

    stacked = X.reshape(-1, X.shape[2])
    options = {"init": "nndsvda", "max_iter": 200, "random_state": 0}
    for title, nmf, data in (
        ("scikit-learn NMF", NMF(RANK, **options), stacked),
        ("MiniBatchNMF", MiniBatchNMF(RANK, batch_size=128, **options), stacked.T.copy()),
    ):
        with warnings.catch_warnings(action="ignore"):  # it says that it did not converge
            seconds, codes = timed(nmf.fit_transform, data)
        yield title, seconds, np.linalg.norm(data - codes @ nmf.components_)
    wide = stacked.astype(np.float64)
    seconds, found = timed(mlpack.nmf, input_=wide, rank=RANK, max_iterations=200, seed=1)
    yield "mlpack", seconds, np.linalg.norm(wide - found["w"] @ found["h"])
    seconds, paper = timed(factorize, X, RANK, solver="rbipg")
    yield "RBIPG", seconds, paper.res[-1]


def real(repeats):
    """Each rival runs once, and straight after it rbhals, once for each seed."""
    for name, (spec, size) in REFERENCE_SETS.items():
        dataset = load_dataset(FACES / name, size, "prefix")
        images = dataset.images[split_dataset(dataset, spec).train]
        X, unwidened = to_rb(images, dtype=np.float32), ImageMatrix(images, "full")
        print(f"{name}, rank 50, floor {res_floors(X)[RANK]:.1f}")
        for title, seconds, res in rivals(X):
            time.sleep(0.2)  # BLAS threads spin for a while after their work
            ours = median(seconds_to_reach(unwidened, res, seed) for seed in range(repeats))
            print(
                f"  {title}: RES {res:.1f} in {seconds:.1f} s; rbhals reaches that in "
                f"{ours:.2f} s, {seconds / ours:.0f} times sooner",
                flush=True,
            )


def main():
    parts = {part.__name__: part for part in (iterations, real)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), metavar="PART")
    parser.add_argument("--repeats", type=int, default=9)
    arguments = parser.parse_args()
    for method in METHODS:
        warm_up(method)
    for name in arguments.parts:
        parts[name](arguments.repeats)


if __name__ == "__main__":
    main()
