"""What the window of each release stored. Nothing here may be changed to fit the code."""

import json
import os
import shlex
import shutil
from pathlib import Path

import pytest

from tests.nrbmf_gui.user import copied_words
from tests.released import (
    EXPECTED,
    LATER_EXPECTED,
    LATER_RELEASE,
    RELEASE,
    THIRD_EXPECTED,
    THIRD_RELEASE,
)


@pytest.mark.usefixtures("released_home")
def test_settings_are_remembered(start):
    user = start()
    panel, setup = user.side.model, user.tabs.compare.setup
    assert (
        panel.pure.isChecked(),
        panel.warm.isChecked(),
        "More: " in panel.advanced.text(),
    ) == (True,) * 3
    assert [
        box.value() for box in (panel.rank, panel.controls["seed"], panel.controls["max_iter"])
    ] == [4, 5, 7]
    assert (panel.method.currentData(), panel.controls["tol"].text()) == ("rbipg", "0.001")
    assert (setup.ranks.text(), setup.seeds.value()) == ("5, 15", 4)
    assert (user.window.theme.name, user.state.preferences.recent) == ("dark", ["/data/faces"])
    user.open(RELEASE / "faces.npz")
    assert user.solve().recognizer.matcher == "robust"


@pytest.mark.usefixtures("released_home")
def test_safety_copies_are_restored_whole(start):
    user = start()
    for run, copy in zip(user.state.runs.all, EXPECTED["copies"], strict=True):
        user.state.runs.select(run)
        user.settle()
        assert run.model.factorization.res.tolist() == copy["res"]
        assert set(shlex.split(copy["command"].replace("=", " "))) <= set(copied_command(user))
        if copy["people"]:
            matches = run.recognizer.recognize(run.recognizer.gallery.images[::4])
            assert list(run.recognizer.people) == copy["people"]
            assert [match.label for match in matches] == copy["labels"]
            assert [match.score for match in matches] == pytest.approx(copy["scores"], abs=1e-3)
        else:
            assert run.recognizer.people == tuple(f"synthetic_0{n}" for n in range(1, 5))


def test_the_later_releases_settings_and_safety_copies_are_restored_whole(start):
    shutil.copytree(LATER_RELEASE / "home", os.environ["NRBMF_HOME"], dirs_exist_ok=True)
    user = start()
    solve = user.state.solving.choices.solve
    assert (solve.rank, solve.seed, solve.max_iter, solve.sparsity) == (4, 2, 30, 70)
    assert user.state.preferences.recent == ["/data/faces.npz"]
    for run, copy in zip(user.state.runs.all, LATER_EXPECTED["copies"], strict=True):
        user.state.runs.select(run)
        user.settle()
        result = run.model.factorization
        assert (result.res.tolist(), result.huber_scale) == (copy["res"], copy["huber_scale"])
        assert (result.mean is not None) == copy["has_mean"]
        matches = run.recognizer.recognize(run.recognizer.gallery.images[::4])
        assert [match.label for match in matches] == copy["labels"]
        assert [match.score for match in matches] == pytest.approx(copy["scores"], abs=1e-3)


@pytest.mark.usefixtures("third_home")
def test_the_third_releases_settings_and_corrections_are_remembered(start):
    settings, source = Path(os.environ["NRBMF_HOME"], "settings.json"), str(RELEASE / "faces.npz")
    settings.write_text(settings.read_text().replace('"/data/faces.npz"', json.dumps(source)))
    user = start()
    user.open(source)
    dataset, run = user.state.data.dataset, user.solve(3)
    assert "02" not in dataset.names
    assert dataset.labels[dataset.names.index("04")] == "corrected"
    assert (run.settings.seed, run.settings.max_iter, run.recognizer.matcher) == (1, 60, "cosine")


@pytest.mark.usefixtures("third_home")
def test_the_third_releases_safety_copies_are_restored_whole(start):
    user = start()
    for run, copy in zip(user.state.runs.all, THIRD_EXPECTED["copies"], strict=True):
        user.state.runs.select(run)
        user.settle()
        assert run.model.factorization.res.tolist() == copy["res"]
        assert sorted(copied_command(user)) == sorted(shlex.split(copy["command"]))
    assert f"PSNR {copy['psnr']:.2f} dB" in user.tabs.picture.facts.text()


@pytest.mark.usefixtures("third_home")
@pytest.mark.parametrize(("hidden", "key"), [(0, "picture_comparison"), (50, "fill_comparison")])
def test_the_third_releases_comparisons_on_a_picture_are_resumed(start, hidden, key):
    user = start()
    user.open(THIRD_RELEASE / "street.png")
    if hidden:
        user.click(user.tabs.picture.bar.tasks["fill"])
        user.type(user.tabs.picture.gaps.hidden, hidden)
    user.settle()
    tab = user.go_to(user.tabs.compare)
    user.click(tab.setup.start)
    user.settle()
    results = {each.row.title: each for each in user.state.comparing.shown.summary.results}
    since = (
        {"Patches-full", "QSVD-pure", "SVD-pure", "Interpolation"} if hidden else {"Random-full"}
    )
    assert results.keys() - since == {stored["title"] for stored in THIRD_EXPECTED[key]}
    for stored in THIRD_EXPECTED[key]:
        record = results[stored["title"]].to_json()
        assert all(record[name] == stored[name] for name in ("psnr", "ssim", "res", "seconds"))


def copied_command(user):
    user.commands.copy_command.trigger()
    return [part for word in copied_words() for part in word.split("=")]


@pytest.mark.usefixtures("third_home")
def test_what_a_release_left_is_deleted_only_once_a_project_holds_it(start):
    home, source = Path(os.environ["NRBMF_HOME"]), str(RELEASE / "faces.npz")
    settings = home / "settings.json"
    settings.write_text(settings.read_text().replace('"/data/faces.npz"', json.dumps(source)))
    (home / "projects").write_text("in the way")
    user = start()
    user.open(source)
    user.window.shut_down()
    assert len(list(home.rglob("*.nrbmf"))) == len(THIRD_EXPECTED["copies"])
    assert source in json.loads(settings.read_text())["corrected"]

    (home / "projects").unlink()
    user = start()
    user.open(source)
    user.window.close()
    assert not list(home.rglob("*.nrbmf"))
    assert source not in json.loads(settings.read_text())["corrected"]
    user = start()
    assert len(user.state.runs.all) == len(THIRD_EXPECTED["copies"])
    assert "corrected" in user.state.data.dataset.labels
