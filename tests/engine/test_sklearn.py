import numpy as np
import pytest
from joblib.externals.loky import get_reusable_executor
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from engine import factorize, load_dataset, to_rb
from engine.sklearn import NRBMF
from tests.engine.datasets.builders import portraits


@parametrize_with_checks([NRBMF(max_iter=5)])
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("form", [np.asarray, lambda images: images.reshape(len(images), -1) / 255])
def test_it_gives_the_papers_encodings_and_their_images(tiny, form):
    images = load_dataset(tiny).images
    transformer = NRBMF(4, solver="rbipg", max_iter=60, random_state=3).fit(form(images))
    basis = factorize(to_rb(images), 4, solver="rbipg", max_iter=60, seed=3).basis
    encodings = transformer.transform(form(images))
    np.testing.assert_allclose(encodings, basis.encode(to_rb(images)).reshape(16, 24).T, atol=1e-5)
    assert transformer.components_.shape == (16, 16 * 12 * 3)
    error = transformer.inverse_transform(encodings) - form(images)
    assert np.linalg.norm(error) < 0.1 * np.linalg.norm(form(images))


def test_in_a_parallel_grid_search(tiny):
    dataset = load_dataset(tiny)
    pipeline = make_pipeline(NRBMF(solver="ripg-v", random_state=0), LinearDiscriminantAnalysis())
    search = GridSearchCV(pipeline, {"nrbmf__n_components": [3, 4]}, cv=2, n_jobs=2)
    assert search.fit(dataset.images, dataset.labels).best_score_ == 1
    get_reusable_executor().shutdown()


@pytest.mark.parametrize("shape", [(30, 40, 30), (30, 40, 30, 1), (30, 1200)])
def test_grey_images_stay_grey_though_their_pixels_divide_by_three(shape, recwarn):
    images = portraits(grey=True)[..., 0].reshape(shape)
    transformer = NRBMF(5, random_state=0).fit(images)
    assert transformer.factorization_.W.shape[1] == transformer.components_.shape[1] == 1200
    assert ["taken for grey" in str(each.message) for each in recwarn] == [True] * (len(shape) == 2)
    error = transformer.inverse_transform(transformer.transform(images)) - images
    assert np.linalg.norm(error) < 0.25 * np.linalg.norm(images)


@pytest.mark.parametrize("grey", [False, True])
def test_rows_of_rgb_pixels_need_no_warning(grey, recwarn):
    transformer = NRBMF(3, random_state=0).fit(portraits(grey=grey).reshape(30, -1))
    assert (transformer.factorization_.W.shape[1], list(recwarn)) == (1200, [])


@pytest.mark.parametrize("shape", [(30, 30, 40, 3), (30, 40, 90)])
def test_images_of_another_shape_are_refused(shape):
    images = portraits().reshape(30, 40, 30, 3)
    with pytest.raises(ValueError, match=r"fitted on colour ones of shape \(40, 30, 3\)"):
        NRBMF(3, random_state=0).fit(images).transform(images.reshape(shape))
