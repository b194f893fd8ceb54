import warnings
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from engine.algebra.representation import to_rb
from engine.common.progress import ignore_progress
from engine.factorization.solve import factorize
from engine.images.tones import greyed
from engine.recognition.evaluation import evaluate, evaluate_with_regions
from engine.recognition.explanation import explain
from engine.recognition.gallery import Gallery
from engine.recognition.learning.regions import COPIES, FEATURES, Regions, RegionStatistics
from engine.recognition.options import MATCHERS
from engine.recognition.recognizer import RecognitionWarning
from tests.covers import EYE_BAND, LEFT_THIRD, LOWER_PART, covered
from tests.models import recognizer_of, with_rate


def accuracy(recognizer, probes, images):
    return evaluate(recognizer, images, probes.labels).accuracy


def test_the_regions_score_as_a_matcher_with_no_whole_face_and_no_threshold_would(demo):
    plain, labels = demo.recognizer("combined"), demo.probes.labels
    images = demo.probes.images.copy()
    images[:, 8:] = np.random.default_rng(0).integers(0, 256, images[:, 8:].shape)
    regions = replace(plain, fitted=replace(plain.fitted, whole_weight=0))
    expected = accuracy(regions, demo.probes, images)
    assert 0 < expected != accuracy(plain, demo.probes, images)
    for recognizer in (plain, with_rate(plain, 0.01)):
        conditions = [""] * len(labels)
        both, alone = evaluate_with_regions(recognizer, images, labels, conditions, ignore_progress)
        assert alone == expected
        assert both.matches == evaluate(recognizer, images, labels).matches


def fitted(images, labels, matcher="combined", **options):
    basis = factorize(to_rb(images), min(12, len(images)), solver="rbipg", max_iter=40).basis
    return recognizer_of(basis, "full", Gallery(images, labels, labels), matcher, **options)


def resized(images, size):
    return np.array([Image.fromarray(image).resize(size[::-1]) for image in images])


def test_a_region_is_described_by_its_literal_sums(demo):
    image, regions = demo.probes.images[3], Regions((40, 30))
    face = np.sqrt(1.25 * 40 * 30)
    down, across = np.gradient(np.log1p(image @ [0.299, 0.587, 0.114] / 64))
    steepness, angle = np.hypot(down, across), np.arctan2(down, across)
    y, x = np.indices((40, 30)) + 0.5
    around = np.empty((40, 30))
    for place in np.ndindex(40, 30):
        near = np.exp(-((y - y[place]) ** 2 + (x - x[place]) ** 2) / (2 * (0.15 * face) ** 2))
        around[place] = np.average(steepness, weights=near)
    side = 0.3 * face
    v, u = (np.pi * np.clip(t / side, 0, 1) for t in (y - (40 - side) / 5, x - (30 - side)))
    expected = []
    for direction in np.arange(8) * np.pi / 4:
        edges = (
            np.sqrt(steepness / (around + 0.01)) * (np.cos(angle - direction) - 0.6).clip(0) / 0.4
        )
        for a, b in [(0, 0), (0, 1), (1, 0), (1, 1)]:
            wave = np.cos(a * v) * np.cos(b * u) * 0.5 ** (((a == 0) + (b == 0)) / 2)
            expected.append((edges * wave * np.sin(v) * np.sin(u)).sum() / side**2)
    assert regions.count == 6 * 4
    second_row_last_column = regions.describe(image[None])[7, 0, 0].reshape(8, -1)
    np.testing.assert_allclose(second_row_last_column[:, :4].ravel(), expected, atol=1e-4)


@pytest.mark.parametrize("size", [(40, 30), (33, 47), (200, 160)])
def test_the_mirrored_copy_describes_the_mirror_image(demo, size):
    images, regions = resized(demo.probes.images[:2], size), Regions(size)
    mirrored = regions.describe(images[:, :, ::-1])[:, 0]
    np.testing.assert_allclose(regions.describe(images)[:, COPIES // 2], mirrored, atol=2e-3)


def test_the_scatter_by_folds_is_the_literal_within_person_scatter(demo):
    gallery, regions = Gallery.of(demo.gallery, np.arange(20)), Regions((40, 30))
    statistics = RegionStatistics.of(
        regions, gallery, [np.arange(10), np.arange(10, 15)], ignore_progress
    )
    copies = regions.describe(gallery.images)[5].astype(float)
    by_person = copies.reshape(COPIES, 4, 5, FEATURES).swapaxes(0, 1).reshape(4, -1, FEATURES)
    within = sum(np.cov(rows.T) for rows in by_person[:2])
    shrunk = 0.93 * within / within.diagonal().mean() + 0.07 * np.eye(FEATURES)
    matrix = statistics.scorer(5, without=1).whitening.matrix
    whitened = matrix.T @ shrunk @ matrix
    np.testing.assert_allclose(whitened / whitened[0, 0], np.eye(FEATURES), atol=2e-3)
    np.testing.assert_allclose(statistics.descriptors[5], copies[0], atol=1e-5)


@pytest.mark.parametrize("boxes", [[EYE_BAND], [LOWER_PART], [LEFT_THIRD], [EYE_BAND, LOWER_PART]])
@pytest.mark.parametrize("cover", ["black", "skin", "patches"])
def test_it_sees_past_covers(demo, cover, boxes):
    images = covered(demo.probes.images, cover, *boxes)
    assert accuracy(demo.recognizer("combined"), demo.probes, images) >= 80


def test_the_explanation_shows_which_regions_spoke(demo):
    recognizer, probes = demo.recognizer("combined"), demo.probes.images[:1]
    plain, hidden = (
        explain(recognizer, each[0]) for each in (probes, covered(probes, "patches", LOWER_PART))
    )
    assert hidden.whole_share < plain.whole_share / 2 < 0.5
    assert hidden.support[-6:].mean() < hidden.support[:20].mean() / 3
    assert hidden.trust[-6:].mean() < 0.7 < hidden.trust[:16].mean()


@pytest.mark.parametrize(("size", "regions"), [((12, 10), 0), ((40, 30), 24)])
def test_grey_and_colour_are_matched_on_what_they_share(demo, size, regions):
    gallery, probes = resized(demo.gallery.images, size), resized(demo.probes.images, size)
    in_colour, in_grey = (fitted(each, demo.gallery.labels) for each in (gallery, greyed(gallery)))
    assert len(in_colour.fitted.region_scorers) == regions
    assert accuracy(in_colour, demo.probes, probes) >= 90
    assert (
        accuracy(in_colour, demo.probes, greyed(probes))
        >= accuracy(in_grey, demo.probes, probes) - 5
    )
    scores = [list(in_grey.scores(each)) for each in (probes, greyed(probes))]
    np.testing.assert_allclose(*scores, atol=0.3)  # of scores up to 10: grey pixels are rounded


@pytest.mark.parametrize("each", [1, 5])
def test_two_people_are_enough(demo, each):
    chosen = np.r_[:each, 5 : 5 + each]
    recognizer = fitted(demo.gallery.images[chosen], np.array(demo.gallery.labels)[chosen])
    assert [m.label for m in recognizer.match(demo.probes.images[:10])] == list(
        demo.probes.labels[:10]
    )


def test_a_gallery_larger_than_its_sample_is_matched_in_full(demo, monkeypatch):
    monkeypatch.setattr("engine.recognition.learning.validation.SAMPLE_LIMIT", 60)
    recognizer = recognizer_of(demo.basis, "full", demo.gallery, "combined")
    assert accuracy(recognizer, demo.probes, demo.probes.images) >= 97


def test_five_people_let_few_strangers_in(demo):
    rates = []
    for first in range(0, 150, 25):
        chosen = slice(first, first + 25)
        recognizer = fitted(
            demo.gallery.images[chosen], demo.gallery.labels[chosen], false_accept=0.05
        )
        rates.append(evaluate(recognizer, demo.probes.images, demo.probes.labels).open_set)
        assert not recognizer.threshold_warning
    assert np.mean([rate.false_accept for rate in rates]) <= 12
    assert np.mean([rate.identified for rate in rates]) >= 80


@pytest.mark.parametrize(
    ("matcher", "images", "rate", "needs"),
    [
        ("combined", 20, 0.05, "5 classes"),
        ("robust", 45, 0.05, "10 classes"),
        ("combined", 60, 0.01, "99 images"),
    ],
)
def test_a_gallery_too_small_for_the_rate_says_so(demo, matcher, images, rate, needs):
    gallery = Gallery.of(demo.gallery, np.arange(images))
    recognizer = recognizer_of(demo.basis, "full", gallery, matcher, false_accept=rate)
    with pytest.warns(RecognitionWarning, match=f"too small.*{needs}"):
        recognizer.recognize(demo.probes.images[:1])


@pytest.mark.parametrize("matcher", MATCHERS)
def test_unlike_probes_are_told_apart_under_every_matcher(demo, matcher):
    recognizer, probes = demo.recognizer(matcher), demo.probes.images[:5]
    for level in (0, 128, 253):
        match = recognizer.recognize(probes[:1] % 3 + np.uint8(level))[0]
        assert (match.label, match.reason) == (None, "it is blank")
    with pytest.warns(RecognitionWarning, match="channel order"):
        recognizer.recognize(probes[..., ::-1])
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        recognizer.recognize(demo.probes.images)
        recognizer.recognize(greyed(probes))
    assert ["use the combined" in str(each.message) for each in said] == [True] * (
        matcher != "combined"
    )
