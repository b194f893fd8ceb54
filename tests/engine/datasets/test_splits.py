from collections import Counter, defaultdict

import pytest

from engine.common.errors import InputError
from engine.datasets.loading import load_dataset
from engine.datasets.splits import default_split, protocol_description, protocol_size, split_dataset
from tests.engine.datasets.builders import (
    ar_names,
    encoded,
    grid,
    kdef_names,
    pixels_of,
    write,
    write_tree,
)


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    return lambda names, **options: load_dataset(
        write_tree(tmp_path_factory.mktemp("set"), names), **options
    )


@pytest.fixture(scope="module")
def plain(build):
    return build(grid("{}/{}.png", ["s1", "s2", "s10"], range(1, 12)))


@pytest.fixture(scope="module")
def ar(build):
    return build(ar_names())


@pytest.fixture(scope="module")
def kdef(build):
    return build(kdef_names())


def names(dataset, indices):
    return [dataset.names[index] for index in indices]


def counts(dataset, indices):
    return list(Counter(dataset.labels[index] for index in indices).values())


def drawn_sets(dataset, indices, what):
    sets = defaultdict(set)
    for index in indices:
        sets[dataset.labels[index]].add(what(index))
    return {frozenset(each) for each in sets.values()}


def test_all_and_first_in_natural_order(plain):
    everything = split_dataset(plain, "all")
    assert (len(everything.train), len(everything.test), everything.warnings) == (33, 0, ())
    split = split_dataset(plain, "first:2")
    assert names(plain, split.train) == grid("{}/{}.png", ["s1", "s2", "s10"], [1, 2])
    assert sorted([*split.train, *split.test]) == list(range(33))


def test_random_draws_are_seeded_and_per_person(plain):
    def number(index):
        return plain.names[index].partition("/")[2]

    split = split_dataset(plain, "random:4", seed=1)
    assert (counts(plain, split.train), counts(plain, split.test)) == ([4] * 3, [7] * 3)
    assert split.train.tolist() == sorted(split_dataset(plain, "random:4", seed=1).train)
    assert split.train.tolist() != split_dataset(plain, "random:4", seed=2).train.tolist()
    assert len(drawn_sets(plain, split.train, number)) == 3
    shared = split_dataset(plain, "random:4", seed=1, same_conditions=True)
    assert [len(each) for each in drawn_sets(plain, shared.train, number)] == [4]


def test_match_sees_through_a_wrapping_folder(build):
    dataset = build(grid("set/{}/{}.png", ["neutral", "smile"], ["ann", "bo"]))
    for spec in ("match:neutral*", "match:set/NEUTRAL/*", "match:*neutral*"):
        split = split_dataset(dataset, spec)
        assert (split.train.tolist(), split.test.tolist()) == ([0, 1], [2, 3])


def test_given_trees(build):
    dataset = build(grid("{}/{}/1.png", ["train", "val", "test"], ["ann", "bo"]))
    split = split_dataset(dataset)
    assert split.spec == "given"
    assert names(dataset, split.train) == ["train/ann/1.png", "train/bo/1.png"]
    assert names(dataset, split.test) == ["test/ann/1.png", "test/bo/1.png"]
    assert split.warnings == ("Neither trained on nor tested: 2 images.",)


def test_recognised_sets_get_their_protocols_and_size(ar, kdef, plain):
    assert (ar.protocols, ar.images.shape[1:3]) == (("ar-a", "ar-a-published", "ar-b"), (80, 60))
    assert kdef.protocols == ("kdef-c", "kdef-c-published", "kdef-d", "kdef-d-published")
    assert kdef.images.shape[1:3] == (100, 80)
    assert [default_split(dataset) for dataset in (ar, kdef, plain)] == [
        "ar-a",
        "kdef-c",
        "first:6",
    ]
    assert [protocol_size(spec) for spec in ("ar-b", "kdef-d", "all")] == [
        (80, 60),
        (100, 80),
        None,
    ]
    assert "session 1" in protocol_description("ar-b")


def test_ar_protocols(ar):
    def numbers(indices):
        return {int(name[6:8]) for name in names(ar, indices)}

    a, b = split_dataset(ar, "ar-a"), split_dataset(ar, "ar-b")
    assert counts(ar, a.train) == counts(ar, a.test) == [7] * 3
    assert numbers([*a.train, *a.test]) == {*range(1, 8), *range(14, 21)}
    assert counts(ar, b.train) == counts(ar, b.test) == [13] * 3
    assert (numbers(b.train), numbers(b.test)) == (set(range(1, 14)), set(range(14, 27)))


@pytest.mark.parametrize(
    ("spec", "series", "trained", "tested"),
    [("kdef-c", "A", 17, [18, 18, 18]), ("kdef-d", "B", 12, [22, 23, 23])],
)
def test_kdef_protocols(kdef, spec, series, trained, tested):
    split = split_dataset(kdef, spec)
    assert (counts(kdef, split.train), counts(kdef, split.test)) == ([trained] * 3, tested)
    assert {name[0] for name in names(kdef, [*split.train, *split.test])} == {series}


@pytest.mark.parametrize("seed", range(4))
def test_same_conditions_for_everyone(ar, kdef, seed):
    split = split_dataset(ar, "ar-a", seed=seed, same_conditions=True)
    assert [len(each) for each in drawn_sets(ar, split.train, lambda i: ar.names[i][6:8])] == [7]
    split = split_dataset(kdef, "kdef-c", seed=seed, same_conditions=True)
    assert len({name[9:] for name in names(kdef, split.train)}) == 17
    assert min(counts(kdef, split.train)) >= 16


def test_unlabelled_images_are_never_tested(build):
    files = grid("{}/{}.png", ["ann", "bo"], [1, 2])
    dataset = build(files, corrections=(("bo/2.png", ""),))
    for spec in ("first:1", "match:*/1.png"):
        assert names(dataset, split_dataset(dataset, spec).test) == ["ann/2.png"]
    nameless = build(files, labels="none")
    assert default_split(nameless) == "all"
    assert len(split_dataset(nameless, "random:1", same_conditions=True).train) == 4


def test_warnings(tmp_path):
    write_tree(tmp_path, ["ann/1.png", "bo/1.png", "bo/2.png", "cy/3.png"])
    write(tmp_path / "ann/2.png", encoded(pixels_of("ann/1.png")))
    dataset = load_dataset(tmp_path)
    leak = (
        "Duplicates across train and test flatter the accuracy: "
        "1 test image (ann/2.png = ann/1.png)."
    )
    assert split_dataset(dataset, "first:1").warnings == (
        leak,
        "Too few images to leave any for testing: 1 person (cy).",
    )
    assert split_dataset(dataset, "match:*1.png").warnings == (
        leak,
        "Tested but absent from training, so always missed: 1 person (cy).",
    )
    assert "nothing to test" in split_dataset(dataset, "first:2").warnings[0]


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("first:0", "nothing to train on"),
        ("match:zz*", "nothing to train on; .* s1/1.png"),
        ("first:-1", "Unknown split"),
        ("half", "Unknown split"),
        ("given", "train and test folders"),
        ("ar-a", "try first:6"),
    ],
)
def test_bad_splits_name_the_cause(plain, spec, message):
    with pytest.raises(InputError, match=message):
        split_dataset(plain, spec)
