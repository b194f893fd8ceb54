import numpy as np
import pytest

from engine.algebra.representation import to_rb
from engine.factorization.registry import METHODS
from engine.factorization.solve import factorize
from engine.recognition.gallery import Gallery
from engine.recognition.learning import validation
from engine.recognition.learning.projection import Augmentation, Projector, Transform, sum_visible
from engine.recognition.learning.regions import _upper_inverse
from engine.recognition.learning.whitening import Scatter
from engine.recognition.space import FaceSpace
from tests.models import recognizer_of

LINEAR = np.linspace(0, 1, 256, dtype=np.float32)


@pytest.mark.parametrize("width", [1, 7, 8])
def test_a_moved_images_projection_is_that_of_the_literal_copy_with_its_edge_repeated(width):
    images = np.random.default_rng(0).integers(0, 256, (5, 10, width, 3), np.uint8)
    projector = Projector(
        FaceSpace(factorize(to_rb(images), 3).basis, "full", (10, width)), LINEAR, 2
    )
    transforms = [
        Transform(),
        Transform(True),
        Transform(down=1),
        Transform(True, right=-1),
        Transform(True, -2, 2),
    ]
    for place, (mirrored, down, right) in enumerate(transforms):
        rows, columns = (
            (np.arange(10) - down).clip(0, 9),
            (np.arange(width) - right).clip(0, width - 1),
        )
        copies = (images[:, :, ::-1] if mirrored else images)[:, rows][:, :, columns]
        expected = projector.project_values(LINEAR[copies])
        np.testing.assert_allclose(
            projector.project(images, transforms)[:, place], expected, atol=1e-4
        )


@pytest.mark.parametrize("method", ["rbipg", "qipg", "ripg", "ripg-v", "qpca"])
def test_projections_give_the_encoding_of_the_visible_rows(method):
    images = np.random.default_rng(0).integers(0, 256, (30, 10, 8, 3), np.uint8)
    basis = factorize(to_rb(images), 2, solver=method, max_iter=30).basis
    projector = Projector(FaceSpace(basis, "full", (10, 8)), LINEAR, strips=5)
    hidden, kept = range(1, 3), np.r_[0:16, 48:80]
    projections = sum_visible(projector.project(images, [Transform()]), hidden)[0]
    codes = projections @ projector.inverse_gram(hidden)
    expected = basis.restricted(kept).encode(to_rb(images)[:, kept]).reshape(-1, 30)
    for ours, theirs in zip(codes.T, expected, strict=True):  # equal up to scale and offset
        assert np.corrcoef(ours, theirs)[0, 1] > 0.999


@pytest.mark.parametrize("method", ["rbipg", "qipg", "ripg", "ripg-v"])
def test_the_real_matrix_multiplies_as_its_algebra_does(method):
    random, algebra = np.random.default_rng(0), METHODS[method].algebra
    W, codes = random.random((4, 9, 3)), random.normal(size=(algebra.table.shape[2], 3, 1))
    matrix = algebra.real_matrix(W, np.eye(4)).reshape(36, -1)
    product = algebra.multiply(W, codes)[:, :, 0].T.ravel()
    np.testing.assert_allclose(matrix @ codes.ravel(), product, atol=1e-5)
    np.testing.assert_allclose(algebra.real_gram(W), matrix.T @ matrix, atol=1e-4)


def test_a_triangle_is_inverted_by_halves():
    upper = np.triu(np.random.default_rng(0).random((77, 77))) + 9 * np.eye(77)
    np.testing.assert_allclose(_upper_inverse(upper) @ upper, np.eye(77), atol=1e-12)


def test_whitening_inverts_the_shrunk_within_person_covariance():
    random = np.random.default_rng(0)
    people = np.arange(40) % 5
    codes = (random.normal(size=(3, 40, 4)) + people[:, None]) @ random.normal(size=(4, 4))
    standard = (codes - codes.mean(axis=(0, 1))) / codes.std(axis=(0, 1))
    within = np.mean(
        [np.cov(standard[:, people == p].reshape(-1, 4).T, bias=True) for p in range(5)], 0
    )
    shrunk = 0.8 * within + 0.2 * np.trace(within) / 4 * np.eye(4)
    whitened = Scatter.of(codes, people).whitening(0.2).apply(codes[0])
    expected = standard[0] @ np.linalg.solve(shrunk, standard[0].T)
    np.testing.assert_allclose(whitened @ whitened.T, expected, rtol=1e-4, atol=1e-3)


def test_validation_drops_the_copies_that_confuse_people():
    """Each person's twin is their mirror image, so mirroring can only hurt."""
    random = np.random.default_rng(0)
    faces = random.integers(40, 215, (8, 8, 8, 3))
    images = np.concatenate([faces, faces[:, :, ::-1]]).repeat(4, axis=0)
    images = (images + random.integers(-30, 30, images.shape)).astype(np.uint8)
    labels = [str(index // 4) for index in range(64)]
    basis = factorize(to_rb(images), 16, solver="pca").basis
    recognizer = recognizer_of(basis, "full", Gallery(images, labels, labels))
    assert recognizer.fitted.tuning.augmentation == Augmentation(mirror=False, shift=0)
    assert "neither mirrored nor shifted: 64 of 64 right" in recognizer.summary


def test_folds_keep_people_whole():
    people = np.array([7, 3, 7, 9, 3, 12, 20, 20])
    held = [set(people[mask].tolist()) for mask in validation.folds(people)]
    assert held == [{3, 20}, {7}, {9}, {12}]


def test_a_large_gallery_is_sampled_in_groups(monkeypatch):
    monkeypatch.setattr(validation, "SAMPLE_LIMIT", 48)
    people = np.r_[np.zeros(500, int), np.arange(1, 6).repeat(10), np.arange(6, 300)]
    assert np.bincount(people[validation.sample_indices(people)]).tolist() == [8] * 6


def test_people_outside_the_sample_are_still_recognised(demo, monkeypatch):
    monkeypatch.setattr(validation, "SAMPLE_LIMIT", 80)
    matches = recognizer_of(demo.basis, "full", demo.gallery).recognize(demo.probes.images)
    assert np.mean(np.array([match.label for match in matches]) == demo.probes.labels) > 0.9
