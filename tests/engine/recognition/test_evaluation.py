from types import SimpleNamespace

import numpy as np
import pytest

from engine.common.errors import InputError
from engine.recognition import evaluation as curves
from engine.recognition.evaluation import OpenSetRates, evaluate
from engine.recognition.gallery import Gallery
from engine.recognition.options import MatchOptions
from engine.recognition.recognizer import Recognizer

# Probes of a, b, c, and twice of a stranger, against gallery images of a, a, b and c.
SCORES = np.array(
    [
        [0.2, 0.9, 0.3, 0.1],
        [0.8, 0.7, 0.6, 0.1],
        [0.1, 0.2, 0.3, 0.4],
        [0.1, 0.2, 0.7, 0.3],
        [0.1, 0.2, 0.3, 0.2],
    ]
)
PROBES = np.arange(5, dtype=np.uint8).repeat(3).reshape(5, 1, 1, 3)


def scripted(false_accept=None):
    matcher = SimpleNamespace(
        scores=lambda images: SCORES[images[:, 0, 0, 0]], impostor_scores=[0.5]
    )
    return Recognizer(
        None, Gallery(PROBES[:4], "aabc", "1234"), MatchOptions("cosine", false_accept), matcher
    )


def test_a_closed_set_counts_strangers_as_missed():
    report = evaluate(scripted(), PROBES, "abcxx", ["dark", "dark", "lit", "", ""])
    assert report.correct.tolist() == [True, False, True, False, False]
    assert report.accuracy == 40
    assert report.cmc == pytest.approx([200 / 3, 100, 100])
    assert report.by_condition == {"dark": (50, 2), "lit": (100, 1)}
    assert report.open_set is None
    assert report.eer == pytest.approx(100 * 2 / 12)  # two false claims beat the worst true one


def test_a_threshold_makes_unknown_the_right_answer_for_strangers():
    report = evaluate(scripted(0.1), PROBES, "abcxx")
    assert [match.label for match in report.matches] == ["a", "a", None, "b", None]
    assert report.correct.tolist() == [True, False, False, False, True]
    assert report.open_set == OpenSetRates(50, pytest.approx(100 / 3), pytest.approx(100 / 3))
    assert report.people == ("a", "b", "c", "x")
    assert report.confusion.tolist() == [
        [1, 0, 0, 0, 0],
        [1, 0, 0, 0, 0],
        [0, 0, 0, 0, 1],
        [0, 1, 0, 0, 1],
    ]
    assert report.probes_in(3, 1).tolist() == [3]


def test_only_strangers_leave_the_curves_empty():
    report = evaluate(scripted(0.1), PROBES[3:], "xy")
    assert (report.eer, len(report.roc.false_accept)) == (None, 0)
    assert report.open_set == OpenSetRates(50, None, None)


def test_a_tie_ranks_as_it_is_decided():
    report = evaluate(scripted(), PROBES[4:], "c")
    assert [candidate.label for candidate in report.matches[0].candidates] == ["b", "a", "c"]
    assert report.cmc.tolist() == [0, 0, 100]


@pytest.mark.parametrize(
    ("count", "labels", "message"),
    [(0, [], "no test"), (2, "a", "one label"), (1, [""], "no label")],
)
def test_bad_probes_are_refused(count, labels, message):
    with pytest.raises(InputError, match=message):
        evaluate(scripted(), PROBES[:count], labels)


def test_the_wilson_interval():
    assert curves.wilson_interval(81, 263) == pytest.approx((25.53, 36.62), abs=0.01)
    assert curves.wilson_interval(0, 20) == pytest.approx((0, 16.11), abs=0.01)
    assert curves.wilson_interval(20, 20) == pytest.approx((83.89, 100), abs=0.01)


def test_the_roc_of_two_normal_distributions():
    random = np.random.default_rng(0)
    roc = curves.roc_curve(random.normal(2, 1, 20_000), random.normal(0, 1, 50_000))
    assert curves.equal_error_rate(roc) == pytest.approx(15.87, abs=0.5)
    false_accept, true_accept = curves.thinned(roc)
    assert len(false_accept) <= 300
    assert (false_accept[0], true_accept[0], false_accept[-1], true_accept[-1]) == (0, 0, 1, 1)
    assert np.trapezoid(true_accept, false_accept) == pytest.approx(0.9214, abs=0.005)


@pytest.mark.parametrize(("genuine", "expected"), [(2.0, 0), (1.0, 50), (0.0, 100)])
def test_the_equal_error_rate_at_the_extremes(genuine, expected):
    assert curves.equal_error_rate(curves.roc_curve(np.full(3, genuine), np.ones(4))) == expected
