import pytest

from engine.common.errors import InputError
from engine.experiments.collection_tasks import PAPER_RECIPE, paper_ranks
from engine.experiments.rows import Row, parse_rows
from engine.experiments.sweep import parse_ranks
from tests.engine.experiments.samples import sweep_of


def titles(text, representation=None):
    return [row.title for row in parse_rows(text, representation)]


def test_the_paper_has_ten_rows_in_its_own_order():
    methods = ("RBIPG", "QIPG", "RIPG", "RIPG-v", "QPCA")
    assert titles("paper") == [f"{name}-{form}" for name in methods for form in ("full", "pure")]


def test_names_mix_with_groups_and_forms():
    assert titles(" RIPG-v-pure,ripg-v, pca", "full") == ["RIPG-v-pure", "RIPG-v-full", "PCA-full"]
    assert len(titles("paper-full,rbipg,rbhals")) == 8
    assert len(titles("all")) == 16


@pytest.mark.parametrize("text", ["", "nmf", "rbipg,", "full", "rbipg-half"])
def test_an_unknown_method_is_refused_with_the_choices(text):
    with pytest.raises(InputError, match=r"choose from .*qpca.*paper"):
        parse_rows(text)


def test_the_preset_follows_the_protocol():
    assert paper_ranks("kdef-d") == (5, 10, 15, 20, 25)
    assert paper_ranks("ar-b") == paper_ranks("first:8") == (10, 20, 30, 40, 50)
    assert PAPER_RECIPE.matching.matcher == "cosine"


def test_repeats_are_dropped_and_one_seed_fills_the_table_first():
    row = Row("pca", "full")
    sweep = sweep_of((row, row), parse_ranks("20, 10,20"), 2, split="first:1")
    assert sweep.cells == ((row, 10, 0), (row, 20, 0), (row, 10, 1), (row, 20, 1))


@pytest.mark.parametrize(
    ("change", "word"),
    [
        ({"rows": ()}, "one method"),
        ({"ranks": (3, 0)}, "rank"),
        ({"seeds": 0}, "seeds"),
        ({"seeds": 10**9}, "seeds"),
        ({"matcher": "psychic"}, "matcher"),
        ({"split": "half"}, "split"),
        ({"max_iter": 0}, "iteration limit"),
        ({"tol": float("nan")}, "tolerance"),
    ],
)
def test_bad_settings_are_refused(change, word):
    good = {"rows": parse_rows("pca"), "ranks": (3,), "seeds": 1, "split": "first:1"}
    with pytest.raises(InputError, match=word):
        sweep_of(**good | change)
