"""What the packages rest on, and the faults that only Windows, or a package, would show."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import engine
from engine.cli.main import main
from engine.common import prepare_streams
from engine.common.files import file_stamp
from nrbmf_gui.shell.support import fault_report
from nrbmf_gui.state.home import log_file
from tests.own_methods import ONES, write_method
from tests.tiny_faces import write_tiny_faces

ROOT = Path(__file__).parents[1]
on_windows = pytest.mark.skipif(sys.platform != "win32", reason="only Windows locks open files")


def test_the_pins_meet_the_projects_requirements_but_for_the_one_under_the_gpl():
    pins = dict(re.findall(r"^([\w-]+)==(.*)$", (ROOT / "packaging/pins.txt").read_text(), re.M))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    needed = (each for each in map(Requirement, project["dependencies"]) if not each.marker)
    unmet = [
        each.name
        for each in needed
        if each.name.lower() not in pins or pins[each.name.lower()] not in each.specifier
    ]
    assert unmet == ["pillow-heif"]


def test_the_installer_leaves_the_rest_of_the_path_as_it_was():
    exec((ROOT / "packaging/user_path.py").read_text(), names := {"__name__": "test"})
    changed, path = names["changed"], "%USERPROFILE%\\bin;" + "C:\\x;" * 400
    added = changed(changed(path, "C:\\App", True), "c:\\app", True)
    assert added == path + ";c:\\app"
    assert changed(added, "C:\\App", False) == path


def test_a_heic_file_says_that_its_reader_is_left_out(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    (tmp_path / "a.heic").write_bytes(b"\0\0\0\x18ftypheic" + bytes(50))
    with pytest.raises(engine.InputError, match=r"HEIC picture.*convert it to JPEG"):
        engine.read_image(tmp_path / "a.heic")


def test_a_report_of_a_fault_has_places_and_versions_but_no_names():
    log_file().write_text(
        "2026-01-02 03:04:05,678 version 1.1.0\nTraceback (most recent call last):\n"
        '  File "C:\\Users\\Ann\\runtime\\engine\\models\\model.py", line 7, in recognize\n'
        '  File "/home/ann/mine.py", line 2, in f\n    labels["Ann"]\n'
        "KeyError: 'Ann'\nAnn again\n",
        "utf-8",
    )
    report = fault_report()
    assert all(part in report for part in ("NumPy", "Qt 6", "model.py, line 7", "KeyError"))
    assert "ann" not in report.lower()


def test_a_method_can_print_anything_anywhere(tmp_path, monkeypatch):
    body = "import tqdm", "print('λ', *tqdm.trange(2))", f"return {ONES}"
    method, dataset = (
        str(write_method(tmp_path / "a.py", *body)),
        engine.load_dataset("demo", (8, 6)),
    )
    split = engine.split_dataset(dataset)
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    assert (
        engine.compare(dataset, split, methods=[f"{method}-full"], ranks=[2], seeds=1)[0]["error"]
        is None
    )
    for name in ("stdout", "stderr"):  # as under pythonw
        monkeypatch.setattr(sys, name, None)
    prepare_streams()
    assert len(engine.factorize(engine.to_rb(dataset.images), 2, solver=method).res) == 1


def test_redirected_output_keeps_names(tmp_path):
    folder = write_tiny_faces(tmp_path / "set", ("王伟", "Łukasz"))
    command = [sys.executable, "-m", "engine.cli", "cluster", folder, "--rank", "2"]
    environment = os.environ | {"LC_ALL": "C.UTF-8"}
    said = subprocess.run(
        command, capture_output=True, cwd=tmp_path, env=environment
    ).stdout.decode()
    assert all(name in said for name in ("王伟", "Łukasz"))


def test_an_edit_that_keeps_the_size_and_the_date_changes_the_stamp(tmp_path):
    (file := tmp_path / "a").write_bytes(b"a")
    status, before = file.stat(), file_stamp(file)
    assert file_stamp(file) == before
    for _ in range(10_000):  # until the file system's clock has moved
        file.write_bytes(b"b")
        os.utime(file, ns=(status.st_atime_ns, status.st_mtime_ns))
        if file_stamp(file) != before:
            return
    pytest.fail("the stamp stayed")


def test_a_tables_letter_case_does_not_become_the_name(tiny):
    (tiny / "labels.csv").write_text("file,person\nANN/1.PNG,a\nbob/2.png,b\n")
    assert engine.load_dataset(tiny / "labels.csv").names == ("ann/1.png", "bob/2.png")


def test_a_cache_that_cannot_be_cleared_says_so(monkeypatch, capsys):
    def refuse(path, **_):
        raise PermissionError(path)

    folder = Path(os.environ["NRBMF_HOME"], "decoded", "0" * 24)
    folder.mkdir(parents=True)
    (folder / f"{'0' * 12}.pixels").write_bytes(bytes(2_000_000))
    monkeypatch.setattr(Path, "unlink", refuse)
    assert main(["cache", "--clear"]) == 2
    assert "2 MB of the cache could not be deleted" in capsys.readouterr().err


@on_windows
def test_an_output_that_is_open_elsewhere_is_refused_before_the_work(tmp_path, capsys):
    with (tmp_path / "a.csv").open("w"):
        assert main(["cluster", "absent", "-o", str(tmp_path / "a.csv")]) == 2
    assert "open in another program" in capsys.readouterr().err
