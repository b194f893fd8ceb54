import csv
import json
import re

import pytest

from engine.cli.main import main
from tests.engine.experiments.samples import write_faces

SMALL = ["--methods", "pca", "--seeds", "1", "--workers", "1"]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Shared, so that later tests resume what earlier ones ran."""
    return tmp_path_factory.mktemp("home")


@pytest.fixture
def compare(home, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("NRBMF_HOME", str(home))
    monkeypatch.chdir(tmp_path)
    write_faces(tmp_path / "tiny.npz")

    def run(*arguments):
        status = main(["compare", "tiny.npz", "--size", "10x8", *SMALL, *arguments])
        return status, *capsys.readouterr()

    return run


def test_json_has_an_entry_a_run_which_agrees_with_evaluate(compare, capsys):
    status, out, _ = compare("--ranks", "10,3", "--json")
    entries = json.loads(out)
    assert status == 0
    assert [(e["method"], e["representation"], e["rank"], e["seed"]) for e in entries] == [
        ("pca", form, rank, 0) for form in ("full", "pure") for rank in (3, 10)
    ]
    alone = "evaluate tiny.npz --size 10x8 --method pca --rank 3 --matcher cosine --json"
    assert main(alone.split()) == 0
    expected = json.loads(capsys.readouterr().out)
    assert entries[0]["accuracy"] == expected["accuracy"]
    assert entries[0]["res"] == pytest.approx(expected["res"])

    _, again, notes = compare("--ranks", "10,3", "--json")
    assert again == out
    assert "4 of 4 runs were resumed" in notes


def test_people_get_tables_exports_and_plots_at_the_ranks_that_fit(compare, tmp_path):
    status, out, _ = compare("--export", "a.csv", "--export", "plots/a.md", "--plots", "plots")
    assert status == 0
    assert re.search(r"Accuracy \(%\) +l = 10\nPCA-full +\d+\.\d\d\*?\nPCA-pure", out)
    assert "At l = 10, PCA-" in out
    assert len((tmp_path / "a.csv").read_text().splitlines()) == 3
    suffixes = sorted(path.suffix for path in (tmp_path / "plots").iterdir())
    assert suffixes == [".md", *[".pdf"] * 6, *[".png"] * 6, *[".svg"] * 6]


def test_a_report_names_each_rows_matcher_and_warns_of_combined(compare, tmp_path):
    varied = "--methods", "pca-full", "--set", "matcher=discriminant,combined"
    _, out, err = compare(*varied, "--export", "a.md", "--export", "a.csv")
    for report in (out, (tmp_path / "a.md").read_text()):
        assert "Matcher: Discriminant, for PCA-full, matcher=discriminant" in report
        assert "Matcher: Combined, for PCA-full, matcher=combined" in report
        assert "Cosine" not in report
    rows = csv.DictReader((tmp_path / "a.csv").read_text().splitlines())
    assert [row["matcher"] for row in rows] == ["discriminant", "combined"]
    assert "combined hides differences between methods" in err
    assert "hides differences" in (tmp_path / "a.md").read_text()
    assert "hides differences" not in compare()[2]


def test_a_basis_of_zeros_is_named_in_a_comparison_and_when_it_is_resumed(compare):
    for _ in range(2):
        err = compare("--methods", "rbipg-full,random-full", "--max-iter", "1")[2]
        assert "RBIPG-full, l = 10: The basis or its coefficients are zero" in err


def test_a_failed_run_is_reported_beside_the_others(compare):
    status, out, err = compare("--ranks", "3,99", "--representation", "pure", "--json")
    good, bad = json.loads(out)
    assert (status, good["error"], bad["accuracy"]) == (1, None, None)
    assert f"PCA-pure, l = 99, seed 0 failed. {bad['error']}" in err


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        ("--methods nmf", "no method 'nmf'"),
        ("--ranks 10;20", "10;20"),
        ("--ranks 0", "rank"),
        ("--ranks 99", "at most 15"),
        ("--seeds 0", "seeds"),
        ("--workers 0", "workers"),
        ("--split all", "nothing to test"),
        ("--export a.pdf", "a.pdf"),
        ("--export missing/a.csv", "missing"),
        ("--plots tiny.npz", "Cannot make"),
        ("--results tiny.npz", "Cannot keep"),
    ],
)
def test_bad_input_is_one_line(compare, arguments, word):
    status, out, err = compare(*arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert word in err


def test_a_sparsity_goes_to_the_methods_that_can_take_it(tiny, capsys):
    words = ["compare", str(tiny), "--ranks", "6", "--seeds", "1", "--sparsity", "70", "--json"]
    assert main([*words, "--methods", "rbhals-full,pca-full"]) == 0
    output, notes = capsys.readouterr()
    assert abs(json.loads(output)[0]["basis_sparsity"] - 70) < 2
    assert "PCA cannot steer the sparsity, and ran without" in notes
    assert main([*words, "--methods", "pca"]) == 2
    assert "PCA cannot steer the sparsity" in capsys.readouterr().err
