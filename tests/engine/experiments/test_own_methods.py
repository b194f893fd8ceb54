"""Users' methods and options in comparisons, and runs that other code made."""

import csv
import json
import os
import shutil
from dataclasses import replace

import numpy as np
import pytest
from scipy.io import loadmat, savemat

import engine
from engine.cli.main import main
from tests.dask_workers import local_cluster
from tests.engine.experiments.samples import write_faces
from tests.own_methods import ONES, copy_example, edit, write_method
from tests.released import LATER_EXPECTED, LATER_RELEASE, RELEASE

DATA = "tiny.npz --size 10x8 --split first:3"
SMALL = "--ranks 3 --seeds 1 --workers 1 --representation full"


@pytest.fixture
def nrbmf(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_faces(tmp_path / "tiny.npz")

    def run(line, status=0):
        assert main([*line.split(), "--json"]) == status
        out, run.notes = capsys.readouterr()
        return json.loads(out or "null")

    return run


def compared(dataset, methods, **options):
    split = engine.split_dataset(dataset, "first:3")
    shared = {"ranks": [3], "seeds": 1, "representation": "full", "workers": 1}
    return engine.compare(dataset, split, methods=methods, **shared | options)


def test_an_edited_method_is_run_again_and_its_rival_is_not(nrbmf, tmp_path):
    mine, line = copy_example(tmp_path), f"compare {DATA} {SMALL} --methods mine.py:mu,pca"
    first = nrbmf(line)
    assert nrbmf(line) == first
    edit(mine, "steps: int = 200", "steps: int = 2")
    second = nrbmf(line)
    assert [rows[0]["iterations"] for rows in (first, second)] == [200, 2]
    assert second[1] == first[1]
    alone = nrbmf(f"evaluate {DATA} --rank 3 --method mine.py:mu --matcher cosine")
    assert (alone["res"], alone["accuracy"]) == pytest.approx(
        (second[0]["res"], second[0]["accuracy"])
    )


def test_a_function_of_a_notebook_reaches_the_workers_with_what_it_uses(tiny):
    def of_level(level):
        @engine.method(algebra="real")
        def flat(X, rank, seed):
            return np.full((4, X.shape[1], rank), level), np.ones((1, rank, X.shape[2]))

        return flat

    X = engine.to_rb(tiny.images[engine.split_dataset(tiny, "first:3").train])
    for level in (0.1, 0.2):
        (row,) = compared(tiny, [of_level(level)])
        assert row["res"] == pytest.approx(np.linalg.norm(X - 3 * level))


def test_dask_runs_a_method_whose_file_its_workers_lack(tiny, tmp_path):
    mine = copy_example(tmp_path)
    (local,) = compared(tiny, [f"{mine}:mu"], results=tmp_path / "local")
    method = engine.factorization.resolve_method(f"{mine}:mu")
    mine.unlink()
    with local_cluster(1) as dask:
        (remote,) = compared(tiny, [method], scheduler=dask.scheduler_address)
    assert remote["res"] == pytest.approx(local["res"])


def test_a_failing_method_costs_only_its_own_row(nrbmf, tmp_path):
    write_method(tmp_path / "bad.py", "print('noise')", f"yield {ONES}", "yield [][0]")
    bad, good = nrbmf(f"compare {DATA} {SMALL} --methods bad.py:f,pca", status=1)
    assert "bad.py, line 8: IndexError" in bad["error"]
    assert (bad["accuracy"], good["error"]) == (None, None)


def test_set_gives_a_row_for_each_value_and_a_chart_against_it(nrbmf, tmp_path):
    copy_example(tmp_path)
    rows = nrbmf(
        f"compare {DATA} {SMALL} --methods mine.py:mu,rbhals,pca --set steps=2,7 "
        "--set sparsity=40,60 --plots plots"
    )
    assert [(row["method"], row["options"]) for row in rows] == [
        ("mu", {"steps": 2}),
        ("mu", {"steps": 7}),
        ("rbhals", {"sparsity": 40}),
        ("rbhals", {"sparsity": 60}),
        ("pca", {}),
    ]
    assert [row["iterations"] for row in rows[:2]] == [2, 7]
    assert rows[2]["basis_sparsity"] < rows[3]["basis_sparsity"]
    charts = " ".join(path.name for path in (tmp_path / "plots").iterdir())
    assert "steps" in charts
    assert "sparsity" in charts.replace("basis_sparsity", "").replace("basis-sparsity", "")


@pytest.mark.parametrize(
    ("setting", "message"),
    [("stesp=2", "stesp"), ("steps=many", "steps"), ("steps", "NAME="), ("sparsity=50", "None of")],
)
def test_a_bad_setting_is_refused_before_any_run(nrbmf, tmp_path, setting, message):
    copy_example(tmp_path)
    nrbmf(f"compare {DATA} {SMALL} --methods mine.py:mu --set {setting}", status=2)
    assert message in nrbmf.notes


def test_an_options_text_stays_text_in_every_export(nrbmf, tmp_path):
    write_method(tmp_path / "mine.py", f"return {ONES}", options=", *, note='a'")
    exports = " ".join(f"--export r.{suffix}" for suffix in ("html", "tex", "md"))
    nrbmf(f"compare {DATA} {SMALL} --methods mine.py:f --set note=<b>$x_1,\\bye$ {exports}")
    assert "<b>$x" not in (tmp_path / "r.html").read_text("utf-8")
    assert "<b>$x" not in (tmp_path / "r.md").read_text("utf-8")
    assert "\\bye" not in (tmp_path / "r.tex").read_text("utf-8")


def test_runs_of_a_release_open_marked_until_they_are_made_again(nrbmf, tmp_path):
    shutil.copytree(LATER_RELEASE / "home", os.environ["NRBMF_HOME"])
    shutil.copy(RELEASE / "faces.npz", tmp_path)
    stored = LATER_EXPECTED["comparison"]
    line = f"compare faces.npz {stored['options']}"
    exports = [f"r.{suffix}" for suffix in ("html", "tex", "md", "csv")]
    rows = nrbmf(f"{line} --export {' --export '.join(exports)}")
    for row, old in zip(rows, stored["results"], strict=True):
        assert {key: row[key] for key in old} == old
        assert row["stale"]
    assert nrbmf.notes.count("--rerun") == 1
    for name in exports[:3]:
        assert "stale" in (tmp_path / name).read_text("utf-8")
    with (tmp_path / "r.csv").open(encoding="utf-8-sig") as file:
        assert {row["stale"].lower() for row in csv.DictReader(file)} == {"true"}

    again = nrbmf(f"{line} --rerun")
    assert [row["res"] for row in again] == pytest.approx([row["res"] for row in rows], rel=1e-3)
    assert not any(row["stale"] for row in again)
    assert nrbmf(f"{line} --rerun") == again


def test_stored_runs_are_not_used_for_the_same_pixels_under_other_masks(tiny):
    def res(hidden_rows):
        missing = np.zeros(tiny.images.shape[:3], bool)
        missing[::2, :hidden_rows] = True
        return compared(replace(tiny, missing=missing), ["rbhals"])[0]["res"]

    assert res(6) < 0.95 * res(1)


@pytest.mark.parametrize("suffix", [".mat", ".npz"])
def test_factors_made_elsewhere_score_as_they_would_here(nrbmf, tiny, suffix):
    nrbmf(f"export {DATA} --representation pure -o data{suffix}")
    is_matlab = suffix == ".mat"
    data = loadmat("data.mat", squeeze_me=True) if is_matlab else dict(np.load("data.npz"))
    split = engine.split_dataset(tiny, "first:3")
    for ending, chosen in (("", split.train), ("_test", split.test)):
        assert np.array_equal(data[f"X{ending}"], engine.to_rb(tiny.images[chosen], "pure"))
        assert list(data[f"labels{ending}"]) == [tiny.labels[index] for index in chosen]

    made = engine.factorize(data["X"], 3, solver="ripg-v", max_iter=30)
    stacked = {"W": made.W.reshape((-1, 3), order="F" if is_matlab else "C"), "H": made.H[0]}
    savemat("mine.mat", stacked) if is_matlab else np.savez("mine.npz", **stacked)
    theirs = nrbmf(f"evaluate {DATA} --method factors:mine{suffix}")
    ours = nrbmf(f"evaluate {DATA} --method ripg-v --rank 3 --max-iter 30 --representation pure")
    assert (theirs["res"], theirs["accuracy"]) == pytest.approx((ours["res"], ours["accuracy"]))
    (row,) = nrbmf(f"compare {DATA} --methods factors:mine{suffix} --seeds 1 --workers 1")
    assert (row["rank"], row["representation"]) == (3, "pure")

    nrbmf(f"evaluate tiny.npz --size 5x4 --method factors:mine{suffix}", status=2)
    assert "give the size and the split of the export" in nrbmf.notes


def test_a_file_that_cannot_be_loaded_costs_only_its_own_row(nrbmf, tmp_path):
    write_method(tmp_path / "bad.py", "yield )")
    bad, good = nrbmf(f"compare {DATA} {SMALL} --methods bad.py:f,pca", status=1)
    assert "bad.py, line 6: SyntaxError" in bad["error"]
    assert good["error"] is None
    nrbmf(f"compare {DATA} {SMALL} --methods bad.py:f", status=2)


def test_a_row_that_the_iteration_limit_cuts_short_says_so(nrbmf, tmp_path):
    copy_example(tmp_path)
    nrbmf(f"compare {DATA} {SMALL} --methods mine.py --max-iter 5 --set steps=5,9")
    assert "steps=9 was stopped at the limit of 5 iterations" in nrbmf.notes
    assert "steps=5 was" not in nrbmf.notes
