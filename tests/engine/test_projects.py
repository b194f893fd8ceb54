"""The project file: from scripts, under kills, and when it is damaged or foreign."""

import json
import multiprocessing
import os
import random
import shutil
import sqlite3
import time
import zipfile
from contextlib import closing

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

import engine
from engine.cli.main import main
from engine.projects import Project
from engine.projects import data as kept_data
from engine.projects.paths import Paths


def fit(source, path, *more):
    return main(["fit", str(source), "--matcher", "cosine", "--project", str(path), *more])


def damage(path, key):
    """Flip a bit in the largest blob that only this record uses."""
    with closing(sqlite3.connect(path)) as file, file:
        digest, content = file.execute(
            "SELECT digest, content FROM blobs JOIN uses USING (digest) GROUP BY digest "
            "HAVING count(*) = 1 AND key = ? ORDER BY length(content) DESC",
            [key],
        ).fetchone()
        flipped = bytes([content[0] ^ 1]) + content[1:]
        file.execute("UPDATE blobs SET content = ? WHERE digest = ?", [flipped, digest])


def fill_the_disk(monkeypatch, path):
    """SQLite then gives the very error of a full disk whenever this file would grow."""

    def connect(*arguments, **options):
        connection = sqlite3.dbapi2.connect(*arguments, **options)
        if path.as_uri() in str(arguments[0]):
            connection.execute("PRAGMA max_page_count = 1")
        return connection

    monkeypatch.setattr(sqlite3, "connect", connect)


@pytest.fixture
def project(tiny, tmp_path):
    path = tmp_path / "work.nrproj"
    assert fit(tiny, path, "--rank", "2", "--name", "=first") == 0
    assert fit(tiny, path, "--rank", "3", "--representation", "pure") == 0
    return path


def test_scripts_add_list_and_read_runs(project, tiny, tmp_path, capsys):
    assert main(["evaluate", str(tiny), "--rank", "2", "--matcher", "cosine", "--json"]) == 0
    expected = json.loads("{" + capsys.readouterr().out.partition("{")[2])
    dataset = engine.load_dataset(tiny)
    model = engine.fit_model(dataset, engine.split_dataset(dataset), 2, matcher="cosine")
    shutil.rmtree(tiny)

    assert main(["runs", str(project), "--json", "--export", str(tmp_path / "runs.csv")]) == 0
    first, second = json.loads(capsys.readouterr().out)
    assert {key: first[key] for key in ("name", "dataset", "method", "rank", "matcher")} == {
        "name": "=first",
        "dataset": "tiny",
        "method": "rbhals",
        "rank": 2,
        "matcher": "cosine",
    }
    assert all(first[key] == expected[key] for key in ("res", "cosine_accuracy", "accuracy"))
    assert (second["name"], second["representation"]) == ("Run 2", "pure")
    assert (tmp_path / "runs.csv").read_text("utf-8-sig").splitlines()[1].startswith("'=first,")
    run = engine.load_project(project).runs[0]
    assert_array_equal(run.model.factorization.W, model.factorization.W)
    assert run.model.recognize(dataset.images[-1]) == model.recognize(dataset.images[-1])


def test_three_runs_take_little_more_room_than_one(tmp_path):
    sizes = []
    for seed in "012":
        assert (
            fit("demo", tmp_path / "a.nrproj", "--rank", "4", "--size", "40x30", "--seed", seed)
            == 0
        )
        sizes.append((tmp_path / "a.nrproj").stat().st_size)
    assert sizes[0] < sizes[2] <= 1.3 * sizes[0]


def _step_of(number):
    return np.random.default_rng(number).integers(0, 255, 300_000, np.uint8)


def _write_for_ever(path, done):
    project = Project.open(path)
    number = project.get("count")
    while True:
        number += 1
        project.write(
            {"count": number, f"run/{number}": _step_of(number), f"run/{number - 3}": None}
        )
        done.value = number


@pytest.mark.skipif(
    os.name == "nt", reason="Windows has no fork, and a hundred starts take minutes"
)
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_kill_at_any_moment_loses_at_most_the_step_under_way(tmp_path):
    path, chance, processes = (
        tmp_path / "a.nrproj",
        random.Random(0),
        multiprocessing.get_context("fork"),
    )
    with closing(Project(path)) as project:
        project.write({"count": 3} | {f"run/{number}": _step_of(number) for number in (1, 2, 3)})
    done, interrupted, count = processes.RawValue("q", 3), 0, 3
    for _ in range(100):
        writer = processes.Process(target=_write_for_ever, args=(path, done))
        done.value = count
        writer.start()
        while done.value == count and writer.is_alive():
            time.sleep(0.001)
        time.sleep(chance.uniform(0, 0.02))
        assert writer.is_alive()
        writer.kill()
        writer.join()
        interrupted += os.path.exists(f"{path}-journal")  # noqa: PTH110
        project = Project.open(path)
        count = project.get("count")
        assert count - done.value in (0, 1)
        assert project.keys("run") == [f"run/{count - back}" for back in (2, 1, 0)]
        for number in range(count - 2, count + 1):
            stored = project.unpacker.array(project.get(f"run/{number}"))
            assert_array_equal(stored, _step_of(number))
    assert interrupted >= 10  # or the kills fell between the writes


def test_a_damaged_run_costs_that_run_alone(project):
    damage(project, "result/1")
    first, second = engine.load_project(project).runs
    with pytest.raises(engine.InputError, match="run 1 is damaged"):
        _ = first.model
    assert second.model.factorization.W.shape[2] == 3


@pytest.mark.parametrize(
    ("statement", "reason"),
    [
        ("PRAGMA user_version = 2", "newer format 2"),
        ("PRAGMA application_id = 7", "not a project"),
        ("CREATE VIEW theirs AS SELECT 1", "more than tables"),
    ],
)
def test_a_newer_or_foreign_file_is_refused_and_left_untouched(
    project, tiny, capsys, statement, reason
):
    with closing(sqlite3.connect(project)) as file:
        file.execute(statement)
    before = project.read_bytes()
    assert fit(tiny, project, "--rank", "2") == 2
    assert reason in capsys.readouterr().err
    assert project.read_bytes() == before


def test_a_full_disk_leaves_the_project_whole(project, tiny, monkeypatch, capsys):
    fill_the_disk(monkeypatch, project)
    assert fit(tiny, project, "--rank", "9") == 2
    assert "the disk is full" in capsys.readouterr().err
    assert [run.model.factorization.W.shape[2] for run in engine.load_project(project).runs] == [
        2,
        3,
    ]


def test_a_source_is_found_beside_a_project_that_moved_with_it(project, tmp_path_factory):
    folder = shutil.move(project.parent, tmp_path_factory.mktemp("elsewhere") / "moved")
    run = engine.load_project(folder / project.name).runs[0]
    assert run.model.recipe.source == str(folder / "tiny")


@pytest.mark.parametrize("way", [{"relative": "faces/tiny"}, {}])
def test_a_source_on_another_system_gets_a_path_of_this_one(tmp_path, way):
    foreign = "/home/ann/faces/tiny" if os.name == "nt" else "C:\\Mes données\\faces\\tiny"
    paths = Paths(None)
    paths.recall([{"absolute": foreign, **way}], tmp_path, None)
    options = paths.located({"source": {"path": 0}})
    assert options == {"source": str(tmp_path / way.get("relative", "tiny"))}
    assert paths.portable(options) == {"source": {"path": 0}}


def test_too_many_pixels_stay_with_their_source(tiny, tmp_path, monkeypatch):
    monkeypatch.setattr(kept_data, "MOST_PIXEL_BYTES", 100)
    assert fit(tiny, tmp_path / "a.nrproj", "--rank", "2") == 0
    assert len(engine.load_project(tmp_path / "a.nrproj").runs[0].model.training.images) == 12
    shutil.copy(tiny / "bob/1.png", tiny / "ann/1.png")
    with pytest.raises(engine.InputError, match="too many to keep"):
        _ = engine.load_project(tmp_path / "a.nrproj").runs[0].model


def test_an_added_image_trains_under_every_split(tiny):
    dataset = engine.load_dataset(tiny, added=[(str(tiny / "ann/6.png"), "eve")])
    assert (dataset.names[-1], dataset.labels[-1]) == ("added/6.png", "eve")
    for spec in ("first:1", "random:2", "match:*/1.png"):
        assert 24 in engine.split_dataset(dataset, spec).train


@pytest.mark.parametrize("lists_its_arrays", [True, False])
def test_no_flipped_bit_in_a_model_files_directory_drops_its_mask(tiny, tmp_path, lists_its_arrays):
    Image.fromarray(np.pad(np.full((4, 4), 255, np.uint8), ((6, 6), (4, 4)))).save(
        tmp_path / "m.png"
    )
    dataset, path = engine.load_dataset(tiny, masks=tmp_path / "m.png"), tmp_path / "a.nrbmf"
    engine.save_model(
        engine.fit_model(dataset, engine.split_dataset(dataset), 2, matcher="cosine"), path
    )
    if not lists_its_arrays:  # as earlier releases wrote it
        with zipfile.ZipFile(path) as old:
            members = {name: old.read(name) for name in old.namelist()}
        manifest = json.loads(members["nrbmf-model.json"])
        del manifest["arrays"]
        with zipfile.ZipFile(path, "w") as new:
            for name, content in (members | {"nrbmf-model.json": json.dumps(manifest)}).items():
                new.writestr(name, content)
    whole, refused = path.read_bytes(), 0
    name = whole.rindex(b"missing.npy")
    for place in range(name - 110, name + 11):  # its entry, and the one before
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 64]) + whole[place + 1 :])
        try:
            assert engine.load_model(path).training.missing.any()
        except engine.InputError:
            refused += 1
    assert refused >= 11


def test_a_model_file_never_replaces_a_project(project, tiny):
    assert fit(tiny, project, "--rank", "2", "-o", str(project)) == 2
    assert len(engine.load_project(project).runs) == 2
