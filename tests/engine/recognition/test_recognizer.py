from dataclasses import replace

import numpy as np
import pytest

from engine.algebra.representation import to_rb
from engine.common.errors import InputError
from engine.factorization.solve import factorize
from engine.recognition.evaluation import evaluate
from engine.recognition.explanation import explain
from engine.recognition.gallery import Gallery
from engine.recognition.options import MATCHERS
from tests.models import recognizer_of, with_rate
from tests.released import RELEASED_MATCHERS


def part(gallery, chosen):
    return Gallery(gallery.images[chosen], gallery.labels[chosen], gallery.names[chosen])


def test_candidates_are_one_a_person_and_best_first(demo):
    recognizer, probe = demo.recognizer("discriminant"), demo.probes.images[:1]
    by_person = next(recognizer.scores(probe)).reshape(30, 5)
    expected = [
        (f"synthetic_{p + 1:02}", by_person[p].max(), 5 * p + by_person[p].argmax())
        for p in np.argsort(-by_person.max(axis=1))
    ]
    assert list(recognizer.recognize(probe, top=3)[0].candidates) == expected[:3]
    assert list(recognizer.recognize(probe, top=99)[0].candidates) == expected
    assert recognizer.recognize(probe[:0]) == []


def test_unlabelled_images_are_left_out(demo):
    gallery = Gallery(demo.gallery.images[:4], ["", "b10", "", "b9"], "wxyz")
    recognizer = recognizer_of(demo.basis, "full", gallery, "cosine")
    assert (recognizer.people, recognizer.gallery.names) == (("b9", "b10"), ("x", "z"))


def test_the_threshold_is_a_quantile_of_the_impostor_scores(demo):
    recognizer = demo.recognizer("cosine")
    recognizer = replace(
        recognizer, fitted=replace(recognizer.fitted, impostor_scores=np.arange(99))
    )
    thresholds = [with_rate(recognizer, rate).threshold for rate in (None, 1e-4, 0.05, 0.5)]
    assert thresholds == [None, 98, 94, 49]


@pytest.mark.parametrize("matcher", MATCHERS)
def test_strangers_are_seldom_accepted(demo, matcher):
    enrolled = part(demo.gallery, slice(100))
    basis = factorize(to_rb(enrolled.images), 12, solver="rbipg", max_iter=60).basis
    recognizer = recognizer_of(basis, "full", enrolled, matcher, false_accept=0.05)
    rates = evaluate(recognizer, demo.probes.images, demo.probes.labels).open_set
    assert rates.false_accept <= 10
    assert rates.identified > 20  # rejecting everyone would meet the rate too


@pytest.mark.parametrize("matcher", MATCHERS)
def test_a_person_can_be_added_and_extended(demo, matcher):
    before = recognizer_of(demo.basis, "full", part(demo.gallery, slice(10)), matcher)
    new = part(demo.gallery, slice(10, 15))
    after = with_rate(before, 0.1).with_person(" New ", new.images[:3], new.names[:3])
    after = after.with_person("New", new.images[3:], new.names[3:])
    assert after.people == ("New", *before.people)
    assert (after.space.basis, after.options.false_accept) == (demo.basis, 0.1)
    assert after.gallery.names == demo.gallery.names[:15]
    assert after.recognize(demo.probes.images[10:11])[0].candidates[0].label == "New"


@pytest.mark.parametrize("matcher", RELEASED_MATCHERS)
def test_an_explanation_accounts_for_the_match(demo, matcher):
    recognizer, probe = demo.recognizer(matcher), demo.probes.images[0]
    explanation = explain(recognizer, probe)
    assert explanation.match == recognizer.recognize(probe[None])[0]
    assert np.abs(explanation.reconstruction.astype(int) - probe).mean() < 25
    shares = [share for _, share in explanation.contributions]
    assert shares == sorted(shares, reverse=True)
    assert sum(shares) == pytest.approx(1)
    assert (explanation.trust is None) == (matcher != "robust")
    _, score, index = explanation.match.candidates[0]
    view_cost = 0.1 if matcher == "robust" else 0
    assert -1e-5 < recognizer.fitted.evidence(probe, index).terms.sum() - score < view_cost + 1e-5


@pytest.mark.parametrize(
    ("hidden", "seen"), [(slice(28, 40), slice(20)), (slice(8), slice(20, 40))]
)
def test_trust_falls_where_the_probe_is_covered(demo, hidden, seen):
    probe = demo.probes.images[0].copy()
    probe[hidden] = (250, 20, 200)
    trust = explain(demo.recognizer("robust"), probe).trust
    assert trust.shape == (40, 30)
    assert 0 <= trust[hidden].max() < 0.1 < 0.9 < trust[seen].min() <= 1


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda r, images: r.recognize(images[:, :20]), r"shape \(n, 40, 30, 3\)"),
        (lambda r, images: r.recognize(images / 255), "not float64"),
        (lambda r, images: r.recognize(images, top=0), "1 or more"),
        (lambda r, images: with_rate(r, 5), "between 0 and 1"),
        (lambda r, images: with_rate(r, float("nan")), "between 0 and 1"),
        (lambda r, images: r.with_person(" ", images, "ab"), "needs a name"),
        (lambda r, images: r.with_person("c", images[:0], ""), "at least one image"),
        (lambda r, images: r.with_person("c", images, "a"), "1 names for 2 images"),
    ],
)
def test_misuse_is_refused(demo, misuse, message):
    with pytest.raises(InputError, match=message):
        misuse(demo.recognizer("cosine"), demo.probes.images[:2])


@pytest.mark.parametrize(
    ("labels", "rows", "options", "message"),
    [
        (["", ""], 40, {}, "needs labels"),
        ("ab", 40, {"matcher": "best"}, "cosine, discriminant, robust"),
        ("aa", 40, {"false_accept": 0.05}, "one class"),
        ("ab", 20, {}, "1,200 pixels"),
    ],
)
def test_a_bad_fit_is_refused(demo, labels, rows, options, message):
    gallery = Gallery(demo.gallery.images[:2, :rows], labels, "xy")
    with pytest.raises(InputError, match=message):
        recognizer_of(demo.basis, "full", gallery, **options)
