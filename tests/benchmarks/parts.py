"""Sparsity against RES, accuracy and time: python -m tests.benchmarks.parts"""

from functools import partial
from statistics import median

from engine.factorization.metrics import basis_sparsity
from engine.factorization.solve import warm_up
from tests.benchmarks.recognition import assess, reference, solve, timed
from tests.models import model_of
from tests.real_faces import REFERENCE_SETS

SEEDS = range(3)


def main():
    warm_up()
    for name in REFERENCE_SETS:
        dataset, split = reference(name)
        print(f"{name}: medians over {len(SEEDS)} seeds")
        print("  asked  zeros    RES  accuracy  time over the plain solve's")
        for percent in (None, 70, 85, 92):
            rows = []
            for seed in SEEDS:
                _, plain = timed(partial(solve, dataset, split, seed=seed))
                result, seconds = timed(partial(solve, dataset, split, seed=seed, sparsity=percent))
                recognizer = model_of(dataset, split, result).recognizer
                accuracy = assess(recognizer, dataset, split.test).accuracy
                rows.append((basis_sparsity(result), result.res[-1], accuracy, seconds / plain))
            print(
                f"  {percent or 'off':>5}",
                *(f"{median(column):7.1f}" for column in zip(*rows, strict=True)),
            )


if __name__ == "__main__":
    main()
