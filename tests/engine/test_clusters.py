"""Collections of other things than faces, and their clusters."""

import csv
import json
import re

import numpy as np
import pytest
from PIL import Image

import engine
from engine.cli.main import main
from engine.clustering import agreement_of, find_clusters, map_places, suggested_count
from engine.clustering import clusters as layout
from tests.real_faces import FACES

OF_FACES = re.compile(r"\b(faces?|persons?|people|who is who)\b", re.I)
SMALL = "--size", "24x24", "--rank", "12"


@pytest.fixture(scope="module")
def toys(tmp_path_factory):
    folder, dataset = tmp_path_factory.mktemp("toys"), engine.load_dataset("demo-objects")
    for name, image in list(zip(dataset.names, dataset.images, strict=True))[::2]:
        Image.fromarray(image).save(folder / name.replace("/", "_"))
    return folder


@pytest.fixture
def nrbmf(capsys):
    def run(*words, status=0):
        assert main([*map(str, words)]) == status
        output, errors = capsys.readouterr()
        return json.loads(output) if "--json" in words else output + errors

    return run


def test_objects_are_told_from_faces_and_are_not_called_people(toys, nrbmf):
    assert engine.load_dataset(engine.load_dataset("demo", (32, 24)).images).content == "faces"
    assert nrbmf("inspect", toys, "--json")["content"] == "other"
    for command in (["inspect"], ["inspect", "--labels", "none"], ["evaluate", *SMALL]):
        assert not OF_FACES.search(nrbmf(*command, toys))
    assert "People" in nrbmf("inspect", toys, "--content", "faces")
    assert "rules out" in nrbmf("inspect", toys, "--content", "other", "--frame", "box", status=2)


def test_classes_that_are_called_as_people_are_keep_their_names():
    images = engine.load_dataset("demo-objects", (24, 24)).images[:4]
    dataset = engine.load_dataset(images, labels=["face", "people", "x", "x"], content="other")
    assert (
        "Only one image, too few to both train and test: 2 classes (face, people)."
        in dataset.warnings
    )


def test_a_model_of_objects_keeps_its_content_and_never_looks_for_a_face(
    toys, tmp_path, monkeypatch
):
    dataset = engine.load_dataset(toys, (24, 24))
    model = engine.fit_model(dataset, engine.split_dataset(dataset, "random:4"), 12)
    engine.save_model(model, tmp_path / "toys.nrbmf")
    monkeypatch.delattr("engine.images.photo.Photo.faces")
    (match,) = engine.load_model(tmp_path / "toys.nrbmf").recognize(toys / "gem_020.png")
    assert (match.label, match.warning) == ("gem", "")
    assert "Regions count little" in model.recognizer.summary


def test_the_command_clusters_and_writes_a_table_and_copies(toys, nrbmf, tmp_path, monkeypatch):
    report = nrbmf("cluster", toys, *SMALL, "--folders", tmp_path / "out", "--json")
    assert (report["clusters"], len(report["images"])) == (8, 144)
    assert report["nmi"] > 0.9
    for image in report["images"]:
        copy = tmp_path / "out" / f"cluster_{image['cluster']}" / image["path"]
        assert copy.read_bytes() == (toys / image["path"]).read_bytes()
    assert "not an empty folder" in nrbmf("cluster", toys, "--folders", tmp_path / "out", status=2)

    monkeypatch.chdir(tmp_path)
    (tmp_path / "clusters.csv").write_text("mine")
    assert "8 clusters are suggested" in nrbmf("cluster", toys, *SMALL, "--labels", "none")
    assert len(list(csv.DictReader((tmp_path / "clusters-2.csv").read_text().splitlines()))) == 144
    assert "145 clusters are too many for 144 images" in nrbmf(
        "cluster", toys, "--clusters", 145, status=2
    )


def test_duplicates_and_blanks_give_a_sound_result(nrbmf, tmp_path):
    images = np.zeros((12, 8, 8, 3), np.uint8)
    images[:4, :4], images[4:8, 4:] = 200, 90
    np.savez(tmp_path / "same.npz", images=images)
    report = nrbmf("cluster", tmp_path / "same.npz", "--layout", "NHWC", "--clusters", 3, "--json")
    groups = np.reshape([image["cluster"] for image in report["images"]], (3, 4))
    assert sorted(groups.tolist()) == [[1] * 4, [2] * 4, [3] * 4]
    assert "Only 1 cluster of the 3" in find_clusters(np.zeros((9, 4), np.float32), 3).warnings[0]
    assert np.isfinite(map_places(np.zeros((9, 4), np.float32))).all()


def test_the_two_measures_on_a_case_worked_by_hand():
    nmi, accuracy, _ = agreement_of(np.array([1, 1, 1, 0, 0]), np.array([0, 0, 1, 1, -1]))
    of_clusters = -0.75 * np.log(0.75) - 0.25 * np.log(0.25)
    mutual = of_clusters - 0.5 * np.log(2)
    assert (nmi, accuracy) == (pytest.approx(2 * mutual / (of_clusters + np.log(2))), 75)
    assert agreement_of(np.array([0]), np.array([-1])) is None


def test_images_beyond_those_embedded_are_placed_among_their_like(monkeypatch):
    monkeypatch.setattr(layout, "_MOST_EMBEDDED", 60)
    groups = np.arange(300) % 3
    features = np.eye(3)[groups] + np.random.default_rng(0).normal(0, 0.03, (300, 3))
    places = map_places(features / np.linalg.norm(features, axis=1, keepdims=True))
    centres = np.array([places[groups == group].mean(axis=0) for group in range(3)])
    assert (np.linalg.norm(places[:, None] - centres, axis=2).argmin(axis=1) == groups).all()


def test_clustering_is_a_task_of_a_comparison_with_two_controls(toys, nrbmf, tmp_path):
    words = "compare", toys, "--size", "24x24", "--ranks", 12, "--seeds", 1, "--task", "clustering"
    words += "--methods", "rbhals-full,pca-full", "--set", "smoothing=0,3"
    rows = nrbmf(*words, "--json")
    assert [row["method"] for row in rows] == ["rbhals", "rbhals", "pca", "k-means", "spectral"]
    assert all(0.6 < row["nmi"] <= 1 and 50 < row["accuracy"] <= 100 for row in rows)
    assert rows[1]["nmi"] == pytest.approx(nrbmf("cluster", toys, *SMALL, "--json")["nmi"])
    printed = nrbmf(*words, "--export", tmp_path / "report.html")
    assert all(
        each in printed for each in ("NMI", "k-means of the pixels", "3 of 5 runs were resumed")
    )


@pytest.mark.parametrize(
    ("path", "least"), [("../pictures/coil", 0.98), ("orl", 0.87), ("georgia_tech", 0.70)]
)
def test_real_sets_are_clustered_well(faces, nrbmf, path, least):
    assert nrbmf("cluster", FACES / path, "--size", "32x32", "--json")["nmi"] >= least


def test_separate_threads_are_suggested_whole():
    angles = (np.arange(6)[:, None] + np.linspace(0, 0.8, 60)).ravel()
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    assert "6 clusters are suggested: joined" in suggested_count(points).reason
    found = find_clusters(points, 6)
    assert agreement_of(found.numbers, np.arange(360) // 60).nmi == pytest.approx(1)


def test_groups_that_touch_are_counted_by_their_silhouette():
    random = np.random.default_rng(0)
    points = np.eye(4).repeat(80, axis=0) + random.normal(0, 0.25, (320, 4))
    assert suggested_count(points).reason.startswith("4 clusters are suggested: of")


def test_copies_of_one_image_are_one_cluster_and_the_result_is_never_taken_for_labels(
    nrbmf, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    image = Image.fromarray(engine.load_dataset("demo-objects", (24, 24)).images[0])
    for number in range(12):
        image.save(f"{number}.png")
    assert nrbmf("cluster", ".", "--rank", 4, "--json")["clusters"] == 1
    assert "Only 1 cluster of the 3" in nrbmf("cluster", ".", "--rank", 4, "--clusters", 3)
    assert (tmp_path / "clusters.csv").exists()
    dataset = engine.load_dataset(".")
    assert set(dataset.labels) == {""}
    assert not any("clusters.csv" in warning for warning in dataset.warnings)
