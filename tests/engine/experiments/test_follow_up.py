"""The experiments of a paper that extends NRBMF: damage, splits, folds and supervised methods."""

import json
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import nnls

import engine
from engine import experiments
from engine.cli.main import main
from engine.clustering import agreement_of
from engine.experiments.trials import sharing_a_solve
from tests import literal
from tests.own_methods import EXAMPLES


@pytest.fixture(scope="module")
def people():
    """Five people with six images each, which are not in the order of their labels."""
    random = np.random.default_rng(0)
    owners = random.permutation(np.repeat(np.arange(5), 6))
    images = random.uniform(40, 210, (5, 8, 6, 3))[owners] + random.normal(0, 25, (30, 8, 6, 3))
    labels = [f"person {owner}" for owner in owners]
    return engine.load_dataset(images.clip(0, 255).astype(np.uint8), (8, 6), labels)


def plan(dataset, methods, split, seeds=1, task="recognition", **values):
    shared = experiments.PAPER_RECIPE.changed(split=split, max_iter=10)
    rows = experiments.parse_rows(methods, "full")
    return experiments.plan_sweep(
        experiments.TASKS[task](dataset), shared, rows, [3], seeds, values
    )


def results_of(sweep):
    return experiments.in_order(sweep, (each.result for each in experiments.run_here(sweep)))


def spy(seen):
    @engine.method(algebra="real", supervised=True)
    def watcher(X, rank, seed, labels):
        seen.append((seed, X.copy(), labels.copy()))
        return X[..., :rank], np.ones((1, rank, X.shape[2]))

    return watcher


def found_in(dataset, X):
    """The index of the undamaged image that each column is."""
    whole = engine.to_rb(dataset.images)
    gaps = np.abs(X[..., None] - whole[:, :, None]).max(axis=(0, 1))
    assert gaps.min(axis=1).max() < 1e-6
    return gaps.argmin(axis=1)


def test_damage_to_the_test_images_never_reaches_training(people):
    seen = []
    sweep = plan(people, [spy(seen)], "random:3", 2, test_damage=["none", "block:100", "noise:90"])
    assert len(results_of(sweep)) == 6
    assert [seed for seed, *_ in seen] == [0, 1]  # one solve serves all three
    for seed, X, _ in seen:
        assert [*found_in(people, X)] == [
            *engine.split_dataset(people, "random:3", seed=seed).train
        ]


def test_damage_goes_to_its_own_side_and_is_drawn_by_the_seed(people):
    def damaged(seed=0, **damage):
        split = engine.split_dataset(people, "first:3", seed=seed, **damage)
        return split, split.images_of(people)

    split, images = damaged(test_damage="block:25")
    assert np.array_equal(images[split.train], people.images[split.train])
    assert ((images[split.test] == 0).all(axis=3).sum(axis=(1, 2)) == 4 * 3).all()
    assert np.array_equal(images, damaged(test_damage="block:25")[1])
    assert not np.array_equal(images, damaged(1, test_damage="block:25")[1])
    split, images = damaged(train_damage="noise:20")
    assert np.array_equal(images[split.test], people.images[split.test])
    noise = images[split.train].astype(float) - people.images[split.train]
    assert noise.std() == pytest.approx(20, rel=0.1)


@pytest.mark.parametrize("option", ["test_damage", "train_damage"])
def test_a_comparison_damages_as_a_single_run_does_and_stores_each_level_apart(people, option):
    split, levels = engine.split_dataset(people, "first:3"), ["none", "salt:70"]
    asked = {"methods": ["pca-full"], "ranks": [3], "seeds": 2, "options": {option: levels}}
    rows = engine.compare(people, split, **asked, workers=1)
    for row in rows:
        own = engine.split_dataset(people, "first:3", seed=row["seed"], **row["options"])
        model = engine.fit_model(people, own, 3, solver="pca", matcher="cosine")
        matches = model.recognizer.recognize(own.images_of(people)[own.test])
        right = [m.label == people.labels[i] for m, i in zip(matches, own.test, strict=True)]
        assert row["accuracy"] == pytest.approx(100 * np.mean(right))
    assert rows[0]["accuracy"] > rows[2]["accuracy"]
    assert engine.compare(people, split, **asked) == rows


@pytest.mark.parametrize("folds", [2, 4, 6])
def test_folds_test_every_image_once(people, folds):
    results = results_of(plan(people, "pca", f"kfold:{folds}"))
    assert Counter(probe for each in results for probe in each.probes) == Counter(range(30))
    for each in results:
        counts = Counter(people.labels[probe] for probe in each.probes)
        assert len(counts) == 5
        assert max(counts.values()) - min(counts.values()) <= 1


@pytest.mark.parametrize("split", ["random:2", "kfold:3", "first:4"])
def test_a_supervised_method_gets_the_labels_of_its_columns_under_every_seed(people, split):
    seen = []
    results = results_of(plan(people, [spy(seen)], split, 3))
    assert len(seen) == 3
    for (_, X, labels), result in zip(seen, results, strict=True):
        columns = found_in(people, X)
        assert [f"person {label}" for label in labels] == [people.labels[i] for i in columns]
        assert not {*columns} & {*result.probes}


def test_a_supervised_method_is_refused_where_it_has_no_labels_or_would_see_the_answers(people):
    bare = engine.load_dataset(people.images, (8, 6))
    with pytest.raises(engine.InputError, match=r"supervised.*none of these images has a label"):
        engine.fit_model(bare, engine.split_dataset(bare), 2, solver=spy([]))
    with pytest.raises(engine.InputError, match=r"supervised.*scored against"):
        plan(people, [spy([])], "all", task="clustering")


def test_compare_uses_the_very_split_that_it_is_given(people):
    def accuracy(split):
        asked = {"methods": ["pca-full"], "ranks": [2], "seeds": 1, "workers": 1}
        return engine.compare(people, split, **asked)[0]["accuracy"]

    usual = engine.split_dataset(people, "first:3")
    train = [i for i in usual.train if people.labels[i] != "person 0"]
    test = [i for i in usual.test if people.labels[i] == "person 0"]  # who is then a stranger
    assert accuracy(usual) > 50
    assert accuracy(engine.split_dataset(people, (train, test))) == 0
    assert accuracy(replace(usual, train=np.array(train), test=np.array(test))) == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"test_damage": "blur:3"}, "no damage 'blur:3'; use noise"),
        ({"train_damage": "block:140"}, "from 0 to 100, not '140'"),
        ({"spec": "kfold:7"}, "kfold:7.*person 0 has 6"),
        ({"spec": "kfold:1"}, "kfold:1.*2 or more"),
        ({"spec": ([0, 1], [1, 2])}, "index 1 makes train and test overlap"),
        ({"spec": ([0, 30], [2])}, "index 30 is out of range; it must be 0 to 29"),
        ({"spec": ([0], [-1])}, "index -1 is out of range"),
    ],
)
def test_a_bad_split_names_the_value_and_the_rule(people, arguments, message):
    with pytest.raises(engine.InputError, match=message):
        engine.split_dataset(people, **arguments)


def test_the_values_of_a_data_option_are_the_columns_and_each_has_its_own_best(people):
    sweep = plan(people, "pca,random", "first:3", test_damage=["none", "block:40", "block:10"])
    report = experiments.build_report(sweep, results_of(sweep))
    accuracy = report.tables[0]
    assert accuracy.heads() == ["none", "block:40", "block:10"]
    assert [line.title for line in accuracy.lines] == ["PCA-full", "Random-full"]
    for column, marks in enumerate(zip(*(line.best for line in accuracy.lines), strict=True)):
        means = [float(line.texts[column]) for line in accuracy.lines]
        assert [*marks] == [mean > min(means) for mean in means]
    assert [*report.charts[0].curves[0].x] == [0, 10, 40]
    assert [sentence.split(", ")[1] for sentence in report.verdicts] == [
        f"test_damage={head}" for head in accuracy.heads()
    ]


def test_nested_solves_are_shared_only_on_the_same_images(people):
    def solves(**values):
        sweep = plan(people, "pca", "first:3", 2, **values)
        return len(sharing_a_solve([*map(sweep.trial, sweep.cells)]))

    assert (solves(), solves(train_damage=["noise:5"])) == (1, 2)


def test_clustering_has_purity_and_its_controls_see_the_damage_too(people):
    sweep = plan(people, "pca", "all", task="clustering", train_damage=["none", "salt:100"])
    purity = {each.row.title: each.scores["purity"] for each in results_of(sweep)}
    assert purity["k-means of the pixels, train_damage=none"] == 100
    assert purity["k-means of the pixels, train_damage=salt:100"] < 70
    with pytest.raises(engine.InputError, match="no test images to damage"):
        plan(people, "pca", "all", task="clustering", test_damage=["block:10"])
    scores = agreement_of(np.array([0, 0, 1, 1, 2, 2]), np.array([0, 0, 0, 0, 1, 0]))
    assert (scores.purity, scores.accuracy) == pytest.approx((500 / 6, 50))


def test_the_example_reports_its_objective_and_that_is_marked_and_kept(tmp_path, capsys):
    report = tmp_path / "report.html"
    words = f"compare demo --size 10x8 --ranks 4 --seeds 1 --workers 1 --json --export {report}"
    methods = [
        "--methods",
        f"{EXAMPLES / 'discriminant.py'}-full",
        "--set",
        "split=first:2,first:4",
    ]
    for _ in ("run", "resumed"):
        assert main([*words.split(), *methods]) == 0
        assert [row["split"] for row in json.loads(capsys.readouterr().out)] == [
            "first:2",
            "first:4",
        ]
        assert "objective, as the method reports it" in report.read_text("utf-8")


def test_own_curves_leave_res_to_the_engine(people):
    @engine.method(algebra="real")
    def boastful(X, rank, seed):
        for step in range(3):
            yield (
                X[..., :rank],
                np.zeros((1, rank, X.shape[2])) + 1e-9,
                {"RES": step, "gap": np.nan},
            )

    result = engine.factorize(X := engine.to_rb(people.images), 2, solver=boastful)
    assert result.curves == {"RES": ((1, 0), (2, 1), (3, 2))}
    assert result.res == pytest.approx([np.linalg.norm(X)] * 3)


def test_reconstruct_and_encode_agree_with_the_literal_algebra(people):
    X = engine.to_rb(people.images)
    result, probes = engine.factorize(X[..., :20], 3, max_iter=20), X[..., 20:]
    W, H = result.W, result.H
    assert result.reconstruct() == pytest.approx(literal.rb_product_j(W, H))
    residual = probes - literal.rb_product(W, result.encode(probes))
    assert literal.rb_product(literal.rb_adjoint(W), residual) == pytest.approx(0, abs=1e-7)
    units = np.eye(6).reshape(2, 3, 6)
    design = literal.rb_product_j(W, units).reshape(-1, 6)
    best = [nnls(design, column)[1] for column in probes.reshape(-1, 10).T]
    ours = result.encode(probes, nonnegative=True)
    assert ours.min() >= 0
    errors = np.linalg.norm((probes - literal.rb_product_j(W, ours)).reshape(-1, 10), axis=0)
    assert errors == pytest.approx(best, rel=1e-3)
    centred = engine.factorize(X, 3, solver="qpca")
    assert np.linalg.norm(X - centred.reconstruct()) == pytest.approx(centred.res[-1])


def test_unit_rows_make_the_scaling_of_a_methods_factors_irrelevant(people):
    X = engine.to_rb(people.images)
    own = engine.factorize(X, 3, max_iter=20)

    def rescaled(scaling):
        @engine.method(algebra="rb")
        def lopsided(X, rank, seed):
            sizes = np.array([1e-2, 1, 1e3])
            return own.W * sizes, own.H / sizes[:, None]

        return engine.factorize(X, 3, solver=lopsided, scaling=scaling)

    assert rescaled("unit-rows").encode(X) == pytest.approx(own.encode(X), abs=1e-4)
    assert rescaled("own").encode(X) != pytest.approx(own.encode(X), abs=1e-4)
