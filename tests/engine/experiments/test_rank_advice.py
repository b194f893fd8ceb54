import json
from dataclasses import replace

import numpy as np
import pytest

import engine
from engine.cli.main import main
from engine.experiments.other_seeds import agreement, stability
from tests.known_parts import known_parts
from tests.tiny_faces import write_tiny_faces


@pytest.fixture
def tiny(tmp_path):
    return write_tiny_faces(tmp_path / "tiny")


def advice(capsys, *words):
    assert main(["rank", *map(str, words), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(("count", "noise"), [(4, 25), (9, 10), (16, 20), (23, 10)])
def test_the_number_of_known_parts_is_suggested(tmp_path, capsys, count, noise):
    np.save(tmp_path / "parts.npy", known_parts(count, 120, 30, noise, seed=count)[0])
    report = advice(capsys, tmp_path / "parts.npy", "--split", "all", "--layout", "NHWC")
    assert abs(report["suggested"] - count) <= 1
    assert f"Rank {report['suggested']}:" in report["reason"]


def test_the_test_images_are_never_looked_at(tiny, capsys):
    words = tiny, "--split", "first:4", "--ranks", "6,2"
    before = advice(capsys, *words)
    for path in tiny.glob("*/[56].png"):
        path.write_bytes((tiny / "ann/1.png").read_bytes())
    assert advice(capsys, *words, "--labels", "folder") == before
    assert [row["rank"] for row in before["rows"]] == [2, 6]
    assert before["rows"][1]["unseen_error"] < before["rows"][0]["unseen_error"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--ranks", "2,500"], "must be 1 to 9"),
        (["--ranks", "0"], "must be 1 to 9"),
        (["--ranks", "a"], "whole numbers"),
        (["--split", "match:ann/[12].png"], "needs 4 training images"),
    ],
)
def test_bad_input_gets_one_line(tiny, capsys, words, cause):
    assert main(["rank", str(tiny), *words]) == 2
    assert cause in (error := capsys.readouterr().err)
    assert error.count("\n") == 1


def test_components_are_matched_one_to_one_whatever_their_order():
    result = engine.factorize(engine.to_rb(known_parts(5, 40, 12)[0]), 5)
    order = [3, 0, 4, 1, 2]
    shuffled = replace(result, W=result.W[:, :, order], H=result.H[:, order])
    assert agreement(result, shuffled) == pytest.approx(np.ones(5), abs=1e-5)
    repeated = replace(result, W=result.W[:, :, [0] * 5], H=result.H[:, [0] * 5])
    assert np.sum(agreement(result, repeated) > 0.999) == 1


def test_true_parts_are_stable_and_components_of_noise_are_not():
    noise = np.random.default_rng(0).integers(0, 256, (60, 18, 18, 3), np.uint8)
    found = []
    for images in (known_parts(6, 60, 18, 5)[0], noise):
        dataset = engine.load_dataset(images)
        found.append(
            stability(engine.fit_model(dataset, engine.split_dataset(dataset), 6, sparsity=82))
        )
    assert found[0].min() > 0.95
    assert np.median(found[1]) < 0.5
