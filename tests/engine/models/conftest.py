from functools import cache

import pytest

from engine.algebra.representation import to_rb
from engine.datasets.loading import load_dataset
from engine.datasets.splits import split_dataset
from engine.factorization.solve import factorize
from engine.models.model import build_model


@pytest.fixture(scope="session")
def dataset():
    return load_dataset("demo", (16, 12), crop=(0.1, 0.1, 0.9, 0.9))


@pytest.fixture(scope="session")
def make_model(dataset):
    @cache
    def make(matcher="discriminant", method="rbipg", **options):
        split = split_dataset(dataset, "match:synthetic_0*/0[1-3].png", seed=3)
        X = to_rb(dataset.images[split.train])
        result = factorize(X, 4, solver=method, max_iter=10, seed=2)
        return build_model(dataset, split, result, "full", matcher=matcher, **options)

    return make
