from itertools import product

import numpy as np
import pytest
from scipy.stats import binomtest

from engine.experiments.charts import build_charts
from engine.experiments.estimate import TimeLeft
from engine.experiments.rows import parse_rows
from engine.experiments.significance import paired_test
from engine.experiments.tables import build_tables, verdicts
from tests.engine.experiments import samples
from tests.engine.experiments.samples import SWEEP, failed, made_up


def sweep_of(rows, ranks=(2,), seeds=1):
    return samples.sweep_of(parse_rows(rows), ranks, seeds, split="first:1")


def hits(count):
    return "1" * count + "0" * (100 - count)


def test_a_partial_table_has_means_spreads_gaps_and_failures():
    sweep = sweep_of("rbipg,pca", seeds=2)
    results = [
        made_up("rbipg-full", "1110", seed=1),
        made_up("rbipg-full", "1000"),
        made_up("rbipg-pure", "1110"),
        failed("pca-full"),
        made_up("qipg-full", "1111"),  # of some other sweep
    ]
    entries = list(build_tables(sweep, results)[0].entries.values())
    assert [entry.text for entry in entries] == ["50.00 ± 35.36", "75.00 (1/2)", "failed", ""]
    assert [entry.best for entry in entries] == [False, True, False, False]
    assert [result.seed for result in entries[0].results] == [0, 1]


def test_res_is_best_when_lowest_within_its_form_and_ties_share_the_mark():
    sweep = sweep_of("rbipg,pca")
    results = [
        made_up(row.title, marks, res=res)
        for row, marks, res in zip(sweep.rows, ("11", "10", "11", "00"), (9, 5, 8, 6), strict=True)
    ]
    best = {t.key: [e.best for e in t.entries.values()] for t in build_tables(sweep, results)}
    assert best["accuracy"] == [True, False, True, False]
    assert best["res"] == [False, True, True, False]
    assert best["sec"] == [False] * 4


@pytest.mark.parametrize(("wins", "losses"), [(0, 0), (5, 0), (3, 9), (4, 4), (1300, 1200)])
def test_one_seed_is_mcnemar_s_exact_test(wins, losses):
    first = made_up("pca-full", "1" * wins + "0" * losses + "10")
    second = made_up("pca-pure", "0" * wins + "1" * losses + "10")
    expected = binomtest(wins, wins + losses).pvalue if wins + losses else 1
    assert paired_test([first], [second]).p == pytest.approx(expected)


def test_several_seeds_match_every_flip_of_each_image_s_sign():
    rng = np.random.default_rng(3)
    rows, gains = ([], []), np.zeros(12)
    for seed in range(4):
        probes = rng.permutation(12)[:9]
        marks = rng.random((2, 9)) < [[0.75], [0.45]]
        gains[probes] += marks[0].astype(int) - marks[1]
        for row, own in zip(rows, marks, strict=True):
            text = "".join(map(str, own.astype(int)))
            row.append(made_up("pca-full", text, seed=seed, probes=tuple(probes)))
    sums = np.array(list(product((-1, 1), repeat=12))) @ gains
    assert paired_test(*rows).p == pytest.approx(np.mean(abs(sums) >= abs(gains.sum())))


def test_repeating_a_result_over_seeds_adds_no_evidence():
    first, second = [made_up("pca-full", hits(54))], [made_up("pca-pure", hits(50))]
    assert paired_test(first * 10, second * 10).p == pytest.approx(0.125)


@pytest.mark.parametrize(
    ("scores", "rival_wins", "sentence"),
    [
        (
            (70, 50, 67),
            False,
            "RBIPG-full (70.00 %) leads QPCA-full by 3.00 points, which could be chance "
            "(p = 0.25).",
        ),
        (
            (60, 50, 80),
            True,
            "QPCA-full (80.00 %) leads the best NRBMF row, RBIPG-full, by 20.00 points, which is "
            "significant (p < 0.001). A rival wins.",
        ),
        (
            (60, 66, 66),
            True,
            "QIPG-full (66.00 %) leads the best NRBMF row, RBIPG-full, by 6.00 points, which is "
            "significant (p = 0.031). A rival wins.",
        ),
        (
            (64, 50, 66),
            False,
            "QPCA-full (66.00 %) leads the best NRBMF row, RBIPG-full, by 2.00 points, which could "
            "be chance (p = 0.5).",
        ),
        ((66, 66, 1), False, "RBIPG-full and QIPG-full tie at 66.00 %."),
    ],
)
def test_a_verdict_says_who_leads_and_whether_a_rival_wins(scores, rival_wins, sentence):
    sweep = sweep_of("rbipg-full,qipg-full,qpca-full")
    results = [made_up(row.title, hits(n)) for row, n in zip(sweep.rows, scores, strict=True)]
    (verdict,) = verdicts(sweep, results)
    assert (verdict.sentence, verdict.rival_wins) == (f"At l = 2, {sentence}", rival_wins)


def test_the_control_is_neither_nrbmf_nor_a_rival():
    sweep = sweep_of("rbipg-full,random-full")
    (verdict,) = verdicts(
        sweep, [made_up("rbipg-full", hits(50)), made_up("random-full", hits(70))]
    )
    assert "the control Random-full (70.00 %) leads the best NRBMF row, RBIPG" in verdict.sentence
    assert not verdict.rival_wins


def test_one_lucky_seed_is_not_significant():
    results = [
        made_up(title, hits(count), seed=seed)
        for title, counts in (("rbipg-full", (90, 49, 50)), ("rbipg-pure", (50, 50, 50)))
        for seed, count in enumerate(counts)
    ]
    (verdict,) = verdicts(sweep_of("rbipg", seeds=3), results)
    assert verdict.test.p < 0.001
    assert not verdict.test.significant
    assert "luck of the seeds (p < 0.001; ahead on 1 of 3 seeds)" in verdict.sentence


def test_an_unfinished_verdict_uses_only_shared_seeds():
    results = [
        made_up("rbipg-full", hits(50)),
        made_up("rbipg-full", hits(99), seed=1),
        made_up("rbipg-pure", hits(52)),
        made_up("rbipg-pure", hits(52), rank=4),
    ]
    (verdict,) = verdicts(sweep_of("rbipg", (2, 4), 2), results)
    assert verdict.sentence.startswith("At l = 2, so far, RBIPG-pure (52.00 %) leads")


def test_charts_show_means_and_the_largest_rank_s_history():
    results = [
        made_up("rbipg-pure", hits(40), res_history=(9.0, 8.0)),
        made_up("rbipg-pure", hits(60), seed=1),
        made_up("rbipg-pure", hits(70), rank=4),
        made_up("pca-full", hits(30), rank=4, res_history=(4.0,)),
    ]
    accuracy, _, res, by_time, *_ = build_charts(build_tables(SWEEP, results))
    assert [(s.title, s.x, s.y, s.style) for s in accuracy.curves] == [
        ("RBIPG-pure", (2, 4), (50, 70), "dotted"),
        ("PCA-full", (4,), (30,), "solid"),
    ]
    assert [(s.x, s.y) for s in res.curves] == [((1, 2, 3), (50, 6, 5)), ((1, 3), (4, 4))]
    assert [s.spread for s in accuracy.curves] == [pytest.approx((200**0.5, 0)), None]
    assert [(s.x, s.y) for s in by_time.curves] == [((1, 3, 9), (50, 6, 5)), ((1, 9), (4, 4))]
    assert res.y_range[0] < 4 < 6 < res.y_range[1] < 50
    assert [len(chart.curves) for chart in build_charts(build_tables(SWEEP, []))] == [0] * 6


def test_each_method_has_its_own_colour_that_shows_on_white_and_on_near_black():
    series = build_charts(build_tables(SWEEP, [made_up(row.title, "1") for row in SWEEP.rows]))[
        0
    ].curves
    colours = [one.colour for one in series]
    assert colours[::2] == colours[1::2]
    assert len(set(colours)) == 8
    for colour in colours:
        linear = ((np.array(list(bytes.fromhex(colour[1:]))) / 255 + 0.055) / 1.055) ** 2.4
        luminance = linear @ [0.2126, 0.7152, 0.0722] + 0.05
        assert min(1.05 / luminance, luminance / 0.063) > 2.2


def test_time_left_weighs_cells_and_does_not_count_resumed_ones_as_instant():
    now = [0.0]
    left = TimeLeft(sweep_of("rbipg-full,qipg-full", (10, 40), 2), clock=lambda: now[0])
    left.add(made_up("rbipg-full", "1", rank=10, seconds=10, resumed=True))
    left.add(made_up("rbipg-full", "1", rank=40, seconds=20, resumed=True))
    assert (left.seconds(), left.text()) == (None, "")
    now[0] = 30
    left.add(made_up("qipg-full", "1", rank=10, seconds=30))
    assert left.seconds() == pytest.approx(10 + 20 + 30 + 2 * 60)
    assert left.text() == "about 3 min left"
    left.add(failed("qipg-full", rank=40))
    now[0] = 120
    assert left.text() == "about 30 s left"
    now[0] = 999
    assert left.seconds() == 0
