"""The project as a whole: its layers, its packaging and its documentation."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import grimp
import pytest

import engine
from engine.cli.main import build_parser, main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
_AT_HAND = ("demo", "demo-objects", "faces")


def python(*arguments, cwd=ROOT, **environment):
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(
        command, cwd=cwd, env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_importing_the_engine_loads_no_qt_and_nothing_slow():
    loaded = python("-c", "import sys, engine, engine.cli.main; print(*sys.modules)").split()
    assert not {"PySide6", "pyqtgraph", "numba", "scipy", "h5py", "matplotlib"} & set(loaded)


def test_the_import_contracts_hold():
    script = "from importlinter.cli import lint_imports_command as lint; lint(['--no-cache'])"
    assert "0 broken" in python("-c", script)


def test_stages_enter_each_other_by_their_doors():
    graph = grimp.build_graph("engine", cache_dir=None)
    exported_whole = {"engine.algebra.quaternion", "engine.algebra.rb"}
    assert [
        (importer, imported)
        for importer in graph.modules
        for imported in graph.find_modules_directly_imported_by(importer) - exported_whole
        if imported.count(".") > 1 and imported.split(".")[:2] != importer.split(".")[:2]
    ] == []


def test_the_public_interface_is_what_the_reference_lists():
    listed = re.findall(
        r"^\| `engine\.(\w+)", (ROOT / "docs/reference.md").read_text("utf-8"), re.M
    )
    assert sorted(listed) == sorted(engine.__all__)


def test_the_wheel_holds_every_module_and_its_resources(tmp_path):
    source, site = copy_of_the_source(tmp_path / "source"), tmp_path / "site"
    modules = {path.relative_to(source).as_posix() for path in source.glob("[en]*/**/*.py")}
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    python("-c", "from hatchling.build import build_wheel; build_wheel('..')", cwd=source)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert modules <= set(wheel.namelist())
        wheel.extractall(site)
    files = "ICON, DESKTOP_ENTRY, MANUAL / 'window.md', MANUAL / 'pictures/basis.webp'"
    script = f"from nrbmf_gui.assets import *; print(ICON, [f.exists() for f in ({files})])"
    found = python("-c", script, cwd=tmp_path, PYTHONPATH=str(site))
    assert found.startswith(str(site))
    assert found.endswith("[True, True, True, True]\n")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_examples_work(page, tmp_path, monkeypatch, tiny):
    """Python runs, commands on the demo or a model run, and all other commands parse."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(tiny, "faces")
    shutil.make_archive("faces", "zip", tiny)
    shutil.copy(ROOT / "tests/fixtures/format-1-discriminant.nrbmf", "faces.nrbmf")
    for name in ("probe.png", "a.jpg", "b.png"):
        shutil.copy(tiny / "ann/1.png", name)
    names = {}
    for block in blocks(page, "python"):
        exec(block, names)
    for line in "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines():
        program, *words = shlex.split(line, comments=True) or [""]
        if program.rpartition("/")[2] != "nrbmf":
            continue
        if getattr(build_parser().parse_args(words), "source", "demo") in _AT_HAND:
            assert main(words) == 0, line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_somewhere(page):
    for file, section in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if section:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)
            assert section in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def copy_of_the_source(folder):
    for name in ("engine", "nrbmf_gui", "resources", "docs"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    return folder


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), "utf-8")


def test_few_files_outside_the_pictures_own_ask_which_kind_is_open():
    own = re.compile(r"engine/pictures/|tabs/picture/|picture(_task)?\.py")
    kinds = "Picture|Collection|DatasetRecipe|Model\\b|Gallery"
    asks = re.compile(
        rf"isinstance\([^)]*\b(Factorized)?({kinds})|\bis_picture\b|shown is not collection"
    )
    files = [*ROOT.glob("engine/**/*.py"), *ROOT.glob("nrbmf_gui/**/*.py")]
    assert {
        file.name
        for file in files
        if not own.search(file.as_posix()) and asks.search(file.read_text("utf-8"))
    } == {"storage.py", "data.py", "runs.py", "workspace.py"}


def test_an_edit_to_any_stage_that_decides_results_changes_the_codes_digest(tmp_path):
    script = "from engine.common import code_version; print(code_version())"
    source, digests = copy_of_the_source(tmp_path), []
    for file in ("cli/main.py", "pictures/layers.py", "restoration/quality.py", "runs/solution.py"):
        edit(source / "engine" / file, '"""', '"""Edited. ')
        digests.append(python("-c", script, cwd=source))
    assert digests[0] == python("-c", script)
    assert len(set(digests)) == 4


NEW_OPTION = """
import json, sys
import engine
from engine.cli.main import main
from PySide6.QtWidgets import QApplication
from nrbmf_gui.shell.main_window import MainWindow
from nrbmf_gui.state.app_state import AppState
from tests.nrbmf_gui.user import User

data = [sys.argv[1], "--max-iter", "2", "--matcher", "cosine"]
assert main(["fit", *data, "--rank", "2", "--effort", "4", "-o", "m.nrbmf"]) == 0
assert engine.load_model("m.nrbmf").factorization.settings.effort == 4
assert main(["evaluate", *data, "--effort", "4", "--method", "pca"]) == 2
varied = "--methods rbhals-full,pca-full --ranks 2 --seeds 1 --set effort=2,3 --workers 1"
assert main(["compare", *data, *varied.split()]) == 0

application = QApplication([])
user = User(MainWindow(AppState()))
user.window.show()
user.open(sys.argv[1])
user.type(user.side.model.controls["effort"], 5)
print(user.solve(2).title)
user.window.shut_down()
"""


def test_a_new_option_needs_only_its_declaration_and_its_use(tmp_path, tiny):
    factorization = copy_of_the_source(tmp_path) / "engine/factorization"
    declaration = (
        'option(1, Whole("effort", 1), "Help.", "N", label="Effort", ability="try harder")'
    )
    edit(
        factorization / "settings.py",
        "    graph: str =",
        f"    effort: int = {declaration}\n    graph: str =",
    )
    solver = factorization / "methods/rbhals.py"
    edit(solver, "    graph: str,\n", "    graph: str,\n    effort: int,\n")
    edit(solver, "    laplacians = ", '    print("Effort", effort)\n    laplacians = ')
    said = python(
        "-c",
        NEW_OPTION,
        tiny,
        cwd=tmp_path,
        NUMBA_DISABLE_JIT="1",
        PYTHONPATH=os.pathsep.join(map(str, [tmp_path, ROOT])),
    )
    for expected in (
        "Effort 4",
        "RBHALS-full, effort 4, rank 2",
        "RBHALS-full, effort=3",
        "Effort 5",
        "1. RBHALS-full, l = 2, effort 5",
    ):
        assert expected in said
    assert "PCA-full, effort" not in said
