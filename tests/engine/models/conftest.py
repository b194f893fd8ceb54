from functools import cache

import pytest

from engine.datasets.loading import load_dataset
from engine.datasets.splits import split_dataset
from engine.models.fitting import start_solve
from engine.models.model import build_model
from engine.models.recipe import DatasetRecipe
from engine.recognition.gallery import Gallery


@pytest.fixture(scope="session")
def dataset():
    return load_dataset("demo", (16, 12), crop=(0.1, 0.1, 0.9, 0.9))


@pytest.fixture(scope="session")
def make_model(dataset):
    @cache
    def make(matcher="discriminant", method="rbipg", **options):
        """With None for a matcher, it is not fitted."""
        split = split_dataset(dataset, "match:synthetic_0*/0[1-3].png", seed=3)
        recipe = DatasetRecipe().changed(rank=4, method=method, max_iter=10, seed=2, **options)
        result = start_solve(Gallery.training_of(dataset, split), recipe).run()
        model = build_model(dataset, split, recipe.changed(matcher=matcher), result)
        return model.matched() if matcher else model

    return make
