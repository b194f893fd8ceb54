"""Each source of a fill earns its place: without it, unseen faces come out worse."""

from dataclasses import replace

import numpy as np
import pytest

import engine
from engine.datasets import clear_caches
from engine.restoration import occlusion_detection
from engine.restoration.damage import _occluder_colour
from engine.restoration.filling import fill
from engine.restoration.occlusion_features import Appearance, OcclusionFeatures
from engine.restoration.quality import psnr
from tests.covers import EYE_BAND, covered

SIZE = 40, 32
BAND = covered(np.zeros((1, *SIZE, 3), np.uint8), "white", EYE_BAND)[0, ..., 0] > 0


@pytest.fixture(scope="module")
def dataset():
    return engine.load_dataset("demo", SIZE, "none")


@pytest.fixture(scope="module")
def model(dataset):
    split = engine.split_dataset(dataset, "match:*/0[1-57].png")
    return engine.fit_model(dataset, split, 20, seed=0, max_iter=40)


@pytest.fixture(scope="module")
def faces(dataset):
    return dataset.images[[7, 32, 69, 106, 139, 177]]  # unseen, and with nothing in front


def psnr_in_band(pictures, faces):
    pairs = zip(pictures, faces, strict=True)
    return np.mean([psnr(picture[BAND], face[BAND]) for picture, face in pairs])


def test_the_basis_improves_a_fill(model, faces):
    prior = model.restorer.prior
    mean_only = replace(prior, directions=np.zeros_like(prior.directions))
    restored = [model.restore(face, mask=BAND).image for face in faces]
    without = [255 * fill(mean_only, face / 255, BAND) for face in faces]
    assert psnr_in_band(restored, faces) > psnr_in_band(without, faces) + 1.5  # measured: 2.3 dB


def test_the_similar_faces_improve_a_fill(model, faces):
    prior = model.restorer.prior
    restored = [model.restore(face, mask=BAND).image for face in faces]
    without = [255 * fill(prior, face / 255, BAND, neighbours=0) for face in faces]
    assert psnr_in_band(restored, faces) > psnr_in_band(without, faces) + 4  # measured: 5.9 dB


def test_occlusion_features_measure_a_face_against_the_mean_and_the_basis(model):
    features = OcclusionFeatures(model.restorer.prior)
    mean_face = Appearance.of(features.prior, np.rint(255 * features.prior.mean)[None])
    uncovered = np.zeros_like(mean_face.colours[:, 0])
    assert np.abs(features._residuals(mean_face, uncovered)).max() < 2 / 255


def test_a_made_up_cover_takes_its_skin_colour_from_the_middle_of_the_face():
    image = np.zeros((30, 30, 3))
    image[10:20, 10:20] = 200, 0, 100
    random = np.random.default_rng(0)
    colours = np.array([_occluder_colour(image, random) for _ in range(400)])
    is_like_skin = (colours[:, 0] > 130) & (abs(colours[:, 1]) < 25) & (colours[:, 2] > 50)
    assert 0.3 < is_like_skin.mean() < 0.5


def test_the_cover_finder_is_trained_once_and_kept(model, faces, monkeypatch):
    monkeypatch.setattr(occlusion_detection, "_BATCHES", 1)
    damaged = covered(faces[:1], "white", EYE_BAND)[0]
    first = replace(model).restore(damaged, mask="auto").mask
    monkeypatch.delattr(occlusion_detection.OcclusionDetector, "fit")
    assert first.any()
    assert np.array_equal(replace(model).restore(damaged, mask="auto").mask, first)
    clear_caches()
    with pytest.raises(AttributeError, match="fit"):
        replace(model).restore(damaged, mask="auto")
