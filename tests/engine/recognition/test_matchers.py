import threading

import numpy as np
import pytest

from engine.algebra.representation import to_rb
from engine.algebra.systems import REDUCED_BIQUATERNION
from engine.common.progress import Cancelled
from engine.datasets.loading import load_dataset
from engine.datasets.splits import split_dataset
from engine.factorization.factors import Basis
from engine.factorization.registry import METHODS
from engine.factorization.solve import factorize
from engine.recognition.evaluation import evaluate
from engine.recognition.explanation import explain
from engine.recognition.gallery import Gallery
from engine.recognition.options import MATCHERS
from tests.models import model_of, recognizer_of
from tests.real_faces import REFERENCE_SETS


def noise(count, size=(6, 5), seed=0):
    return np.random.default_rng(seed).integers(0, 256, (count, *size, 3), np.uint8)


def accuracy(recognizer, probes, images=None):
    return evaluate(recognizer, probes.images if images is None else images, probes.labels).accuracy


def covered(images, top, bottom, paint):
    images = images.copy()
    images[:, round(top * images.shape[1]) : round(bottom * images.shape[1])] = paint
    return images


def test_cosine_is_the_papers_formula():
    W = np.random.default_rng(1).random((4, 30, 3))
    w0, w1, w2, w3 = W
    product = np.block([[w0, -w1, w2, -w3], [w1, w0, w3, w2], [w2, -w3, w0, -w1], [w3, w2, w1, w0]])
    images = noise(7)
    codes = np.linalg.lstsq(product, to_rb(images).reshape(120, 7))[0]
    codes /= np.linalg.norm(codes, axis=0)
    gallery = Gallery(images[:5], "abcde", "abcde")
    recognizer = recognizer_of(Basis(W, REDUCED_BIQUATERNION), "full", gallery, "cosine")
    np.testing.assert_allclose(list(recognizer.scores(images[5:])), codes[:, 5:].T @ codes[:, :5])


@pytest.mark.parametrize(
    ("representation", "channels"), [("full", range(4)), ("pure", range(1, 4))]
)
def test_cosine_sums_the_channels_of_ripg(representation, channels):
    images = noise(7)
    X = to_rb(images, representation)
    result = factorize(X[:, :, :5], 3, solver="ripg", max_iter=5)
    expected = 0
    for channel in channels:
        codes = np.linalg.lstsq(result.W[channel], X[channel])[0]
        codes /= np.linalg.norm(codes, axis=0)
        expected += codes[:, 5:].T @ codes[:, :5]
    gallery = Gallery(images[:5], "abcde", "abcde")
    recognizer = recognizer_of(result.basis, representation, gallery, "cosine")
    np.testing.assert_allclose(list(recognizer.scores(images[5:])), expected)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("representation", ["full", "pure"])
def test_every_matcher_works_on_every_method_with_one_image_each(demo, method, representation):
    gallery = Gallery(demo.gallery.images[:30:5, ::2, ::2], "abcdef", "abcdef")
    basis = factorize(to_rb(gallery.images, representation), 4, solver=method, max_iter=20).basis
    for matcher in MATCHERS:
        recognizer = recognizer_of(basis, representation, gallery, matcher)
        assert [match.label for match in recognizer.recognize(gallery.images)] == list("abcdef")


@pytest.mark.parametrize("matcher", MATCHERS)
@pytest.mark.parametrize(
    ("images", "labels", "level"),
    [
        (noise(1), "a", 1),
        (noise(25), "a" * 25, 1),
        (noise(24, (1, 1)), "ab" * 12, 1),
        (np.zeros((24, 6, 5, 3), np.uint8), "ab" * 12, 1),
        (noise(24), "ab" * 12, 0),
    ],
    ids=["one image", "one person", "one pixel", "black images", "zero basis"],
)
def test_degenerate_input_at_rank_one_gives_finite_answers(matcher, images, labels, level):
    W = level * np.random.default_rng(0).random((4, images[0].size // 3, 1))
    basis = Basis(W, REDUCED_BIQUATERNION)
    recognizer = recognizer_of(basis, "full", Gallery(images, labels, labels), matcher)
    for probe in (images[0], np.zeros_like(images[0])):
        explanation = explain(recognizer, probe)
        is_blank = images[0].size > 3 and images.any() and not probe.any()
        assert explanation.match.label in ([None] if is_blank else list(labels))
        assert np.isfinite(explanation.match.score)


def test_the_learning_matchers_beat_the_cosine(demo):
    published = accuracy(demo.recognizer("cosine"), demo.probes)
    for matcher in ("discriminant", "robust"):
        assert accuracy(demo.recognizer(matcher), demo.probes) >= max(97, published + 5)


def test_discriminant_ignores_the_scale_of_the_components(demo):
    scaled = Basis(demo.basis.W * np.logspace(-5, 5, 12), REDUCED_BIQUATERNION)
    scores = list(recognizer_of(scaled, "full", demo.gallery).scores(demo.probes.images))
    expected = list(demo.recognizer("discriminant").scores(demo.probes.images))
    np.testing.assert_allclose(scores, expected, atol=2e-3)


def test_colour_probes_match_a_grey_gallery(demo):
    grey = demo.gallery.images.mean(axis=3, keepdims=True).astype(np.uint8).repeat(3, axis=3)
    basis = factorize(to_rb(grey), 12, solver="rbipg", max_iter=60).basis
    gallery = Gallery(grey, demo.gallery.labels, demo.gallery.names)
    assert accuracy(recognizer_of(basis, "full", gallery), demo.probes) > 80


@pytest.mark.parametrize("paint", [(0, 0, 0), (170, 120, 100), noise(1, (1, 30))])
@pytest.mark.parametrize("band", [(0.65, 1), (0.35, 0.55)])
def test_robust_sees_past_a_covered_band(demo, band, paint):
    images = covered(demo.probes.images, *band, paint)
    robust = accuracy(demo.recognizer("robust"), demo.probes, images)
    assert robust >= max(80, accuracy(demo.recognizer("discriminant"), demo.probes, images))


def test_robust_sees_past_sunglasses_and_scarves(demo):
    plain = accuracy(demo.recognizer("discriminant"), demo.occluded)
    assert accuracy(demo.recognizer("robust"), demo.occluded) >= max(85, plain + 15)


@pytest.mark.parametrize("matcher", MATCHERS)
def test_fitting_reports_rising_progress_and_can_be_cancelled(demo, matcher):
    gallery = Gallery(*(part[:30] for part in (demo.gallery.images, *[demo.gallery.labels] * 2)))
    seen = []
    recognizer_of(demo.basis, "full", gallery, matcher, progress=lambda a, b: seen.append(a / b))
    assert seen == sorted(seen)
    assert seen[0] < seen[-1] <= 1

    def cancel(done, total):
        if done / total >= 0.5:
            raise Cancelled

    threads = threading.active_count()
    with pytest.raises(Cancelled):
        recognizer_of(demo.basis, "full", gallery, matcher, progress=cancel)
    assert threading.active_count() == threads


def test_georgia_tech_reaches_its_targets(faces):
    spec, size = REFERENCE_SETS["georgia_tech"]
    dataset = load_dataset(faces / "georgia_tech", size, "prefix")
    split = split_dataset(dataset, spec)
    result = factorize(to_rb(dataset.images[split.train], dtype=np.float32), 50)
    labels = [dataset.labels[index] for index in split.test]
    probes = Gallery(dataset.images[split.test], labels, labels)
    plain = accuracy(model_of(dataset, split, result, matcher="discriminant").recognizer, probes)
    robust = model_of(dataset, split, result, matcher="robust").recognizer
    assert plain >= 89
    assert accuracy(robust, probes) >= plain - 3
    assert accuracy(robust, probes, covered(probes.images, 0.65, 1, (170, 120, 100))) >= 70
