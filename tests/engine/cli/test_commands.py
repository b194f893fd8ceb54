import json
import os

import pytest

import engine
from engine.cli.main import main
from tests.engine.datasets.builders import encoded, write
from tests.snapshots import empty_room, scene
from tests.tiny_faces import write_tiny_faces


@pytest.fixture
def nrbmf(capsys):
    def run(*words):
        assert main([*map(str, words)]) == 0
        output = capsys.readouterr().out
        return json.loads(output) if "--json" in words else output

    return run


def test_inspect_counts_and_lists_what_it_skipped(nrbmf, tiny):
    (tiny / "ann/broken.png").write_bytes(b"?")
    report = nrbmf("inspect", tiny, "--json")
    assert (report["images"], report["subjects"], report["warnings"]) == (24, 4, [])
    assert [entry["path"] for entry in report["skipped"]] == ["ann/broken.png"]
    assert report["skipped"][0]["reason"] in nrbmf("inspect", tiny)


def test_evaluate_reports_what_the_engine_computes(nrbmf, tiny):
    options = "--split", "first:4", "--size", "8x6", "--rank", 5, "--seed", 2, "--max-iter", 20
    report = nrbmf("evaluate", tiny, *options, "--method", "rbipg", "--json")
    dataset = engine.load_dataset(tiny, (8, 6))
    X = engine.to_rb(dataset.images[engine.split_dataset(dataset, "first:4").train], "full")
    expected = engine.factorize(X, 5, solver="rbipg", seed=2, max_iter=20)
    assert report["res"] == expected.res[-1]
    assert (report["train"], report["test"], report["iterations"]) == (16, 8, 20)
    assert report["accuracy"] == 100
    assert report["seconds"] > 0
    assert (report["cosine_accuracy"], report["regions_accuracy"]) == (100, None)


def test_evaluate_gives_the_factorizations_own_accuracy_first(nrbmf):
    options = "evaluate", "demo", "--size", "20x15", "--rank", 1
    report, text = nrbmf(*options, "--json"), nrbmf(*options)
    own, matched, regions = (report[f"{k}accuracy"] for k in ("cosine_", "", "regions_"))
    assert own < 70 < 90 < min(matched, regions)
    lines = [
        line.split(maxsplit=1)
        for line in text.splitlines()
        if "test images" in line or line.startswith(("Matcher", "Regions"))
    ]
    assert [name for name, _ in lines] == ["Accuracy", "Matcher", "Regions"]
    assert lines[0][1].startswith(f"{own:.1f} % of 180 test images by the encodings")
    assert lines[1][1] == f"{matched:.1f} % with the matcher combined"
    assert lines[2][1].startswith(f"{regions:.1f} % by the regions alone")

    control = nrbmf(*options, "--method", "random", "--json")
    assert control["regions_accuracy"] == regions  # they use no basis
    assert nrbmf(*options, "--matcher", "cosine", "--json")["accuracy"] == own


def test_with_nothing_to_test_there_is_no_accuracy(nrbmf, tiny):
    report = nrbmf("evaluate", tiny, "--split", "all", "--rank", 3, "--json")
    assert (report["accuracy"], report["test"]) == (None, 0)


def test_the_demo_says_that_it_is_synthetic_and_gains_with_the_rank(nrbmf):
    low, high = (
        nrbmf(
            "evaluate", "demo", "--size", "40x30", "--matcher", "cosine", "--rank", rank, "--json"
        )
        for rank in (4, 30)
    )
    assert low["synthetic"]
    assert low["accuracy"] + 15 < high["accuracy"] < 100


def test_fit_then_recognize(nrbmf, tiny, tmp_path):
    model, probes = tmp_path / "m.nrbmf", [tiny / "bob/6.png", tiny / "di/5.png"]
    nrbmf("fit", tiny, "-o", model, "--rank", 4)
    answers = nrbmf("recognize", model, *probes, "--csv", tmp_path / "out.csv", "--json")
    assert [(a["path"], a["label"]) for a in answers] == [(str(p), p.parent.name) for p in probes]
    assert answers[0]["candidates"][0] == {"label": "bob", "score": answers[0]["score"]}
    assert len((tmp_path / "out.csv").read_text().splitlines()) == 3
    assert ": bob (" in nrbmf("recognize", model, probes[0])


def test_snapshots_are_framed_and_every_face_in_a_group_is_named(nrbmf, snapshots, tmp_path):
    room = write(snapshots / "synthetic_01/room.png", encoded(empty_room()))
    report = nrbmf("inspect", snapshots, "--frame", "auto", "--json")
    assert (report["frame"], report["no_face"]) == ("aligned", ["synthetic_01/room.png"])
    model, group = tmp_path / "m.nrbmf", scene(9, 0, 4)
    nrbmf("fit", snapshots, "--frame", "auto", "--split", "all", "-o", model, "--rank", 8)
    probes = write(tmp_path / "group.png", encoded(group.pixels)), room
    *rows, nobody = nrbmf(
        "recognize", model, *probes, "--all-faces", "--csv", tmp_path / "a.csv", "--json"
    )
    assert tuple(row["label"] for row in rows) == group.labels
    for row, eyes in zip(rows, group.eyes, strict=True):
        left, top, right, bottom = row["box"]
        assert left < eyes.real < right < left + 120
        assert top < eyes.imag < bottom < top + 120
    assert (nobody["label"], nobody["box"], nobody["reason"]) == (
        None,
        None,
        "no face was found in it",
    )
    assert "left,top,right,bottom" in (tmp_path / "a.csv").read_text()


def test_an_unreadable_probe_is_reported_and_the_rest_are_answered(nrbmf, tiny, tmp_path, capsys):
    nrbmf("fit", tiny, "-o", tmp_path / "m.nrbmf", "--rank", 4)
    assert main(["recognize", str(tmp_path / "m.nrbmf"), "absent.png", str(tiny / "cy/6.png")]) == 2
    output, errors = capsys.readouterr()
    assert "6.png: cy" in output
    assert errors.startswith("nrbmf: error: Cannot read absent.png")


@pytest.mark.skipif(os.name == "nt", reason="Windows has no names with control characters")
def test_names_cannot_steer_the_terminal(nrbmf, tmp_path):
    assert "\x1b" not in nrbmf("inspect", write_tiny_faces(tmp_path / "a\x1b[2Jb"))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("inspect {tmp}/nowhere", "does not exist"),
        ("inspect {tmp}/empty", "holds no images"),
        ("evaluate {tiny} --rank 13", "at most 12"),
        ("evaluate {tiny} --rank 0", "rank must be"),
        ("evaluate {tiny} --rank many", "--rank"),
        ("evaluate {tiny} --size 80", "HEIGHTxWIDTH"),
        ("evaluate {tiny} --split match:nobody", "nothing to train on"),
        ("evaluate {tiny} --method magic", "There is no method"),
        ("evaluate {tiny} --false-accept 5", "between 0 and 1"),
        ("evaluate {tiny} --method pca --after 2 5", "PCA cannot start from earlier factors"),
        ("fit {tiny} -o {tmp}/nowhere/m.nrbmf", "folder is missing"),
        ("recognize {tiny}/ann/1.png {tiny}/ann/2.png", "1.png"),
        ("recognize m p --csv {tiny}/ann/1.png", "must end in .csv"),
        ("", "required"),
    ],
)
def test_bad_input_exits_2_with_one_line(words, cause, tiny, tmp_path, capsys):
    (tmp_path / "empty").mkdir()
    assert main([word.format(tiny=tiny, tmp=tmp_path) for word in words.split()]) == 2
    output, errors = capsys.readouterr()
    assert not output
    assert cause in errors
    assert errors.count("\n") == 1
