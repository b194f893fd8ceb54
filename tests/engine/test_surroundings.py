"""Other desktops, full disks, protected files and limits on memory."""

import os
import random
import re
import subprocess
import sys
from pathlib import Path

import pytest

from engine.cli.main import main
from engine.common import COMPARISONS, memory
from engine.common.errors import InputError
from engine.common.files import atomic_write, require_writable, write_bytes, write_csv
from engine.common.text import natural_key
from engine.datasets.tables.rows import table_rows
from engine.models.recipe import DatasetRecipe
from engine.runs import command_line
from tests.engine.datasets.builders import write

ROOT = Path(__file__).parents[2]


def python(*arguments, cwd=ROOT, stdout=subprocess.PIPE, **environment):
    command, environment = [sys.executable, *map(str, arguments)], os.environ | environment
    return subprocess.run(
        command, cwd=cwd, env=environment, stdout=stdout, stderr=subprocess.PIPE, text=True
    )


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full and resource limits")
def test_a_full_disk_under_standard_output(tiny):
    with Path("/dev/full").open("w") as full:
        done = python("-m", "engine.cli", "inspect", tiny, stdout=full)
    assert (done.returncode, done.stderr) == (
        2,
        "nrbmf: error: Cannot write the output: No space left on device.\n",
    )


@pytest.mark.parametrize(
    ("member", "files"),
    [
        (
            "0::/job/step",
            {
                "job/memory.max": "900",
                "job/memory.stat": "anon 200\nfile 500",
                "job/step/memory.max": "max",
            },
        ),
        (
            "4:memory:/elsewhere",
            {"memory/memory.limit_in_bytes": "900", "memory/memory.stat": "rss 1\ntotal_rss 200"},
        ),
    ],
)
def test_free_memory_minds_every_control_group(tmp_path, monkeypatch, member, files):
    for name, text in (files | {"member": member}).items():
        write(tmp_path / name, text.encode())
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "member")
    assert memory.free_memory() == 700


def test_a_table_is_refused_at_its_limit_and_not_after_it_was_read(tmp_path, monkeypatch):
    monkeypatch.setattr("engine.datasets.tables.rows.MAX_FILES", 300)
    rows, _ = table_rows(b"a,b\n" * 400 + b"x" * 2**23, "a.csv", bool)
    with pytest.raises(InputError, match="more than 300 rows"):
        list(rows)


def test_a_read_only_file_stays(tmp_path):
    write(path := tmp_path / "a", b"old").chmod(0o444)
    for attempt in (lambda: write_bytes(path, b"new"), lambda: require_writable(str(path))):
        with pytest.raises(InputError, match="read-only"):
            attempt()
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"old"]


def test_csv_for_spreadsheets(tmp_path):
    write_csv(tmp_path / "a.csv", [["Zoë\x1b[0m\0", "\t=1", 2]])
    assert (tmp_path / "a.csv").read_bytes() == "\ufeffZoë\\x1b[0m\\x00,'\\t=1,2\r\n".encode()


@pytest.mark.parametrize(
    ("source", "quoted"),
    [
        (r"C:\faces", r"C:\faces"),
        (r"C:\R&D (1),a", r'"C:\R&D (1),a"'),
        ("it's $5", "'it''s $5'"),
        ("%PATH%", "'%PATH%'"),
    ],
)
def test_commands_for_windows(source, quoted):
    assert command_line(DatasetRecipe().changed(source=source).command(), windows=True).startswith(
        f"nrbmf evaluate {quoted} --"
    )


def test_names_sort_as_lists_of_their_words_and_numbers():
    def literal(name):
        pieces = re.split("([0-9]+)", name.casefold().replace("/", "\0"))
        return [int(piece) if piece.isdigit() else piece for piece in pieces], name

    chance = random.Random(0)
    names = ["".join(chance.choices("aAb/00019_. éß", k=chance.randrange(8))) for _ in range(5000)]
    assert sorted(names, key=natural_key) == sorted(names, key=literal)


@pytest.mark.skipif(os.name == "nt", reason="needs file modes")
def test_drafts_of_private_files_and_stored_comparisons_are_private(tmp_path, tiny):
    write(path := tmp_path / "out/m", b"old").chmod(0o600)
    with atomic_write(path):
        assert {each.stat().st_mode & 0o777 for each in path.parent.iterdir()} == {0o600}
    path.chmod(0o640)
    write_bytes(path, b"new")
    assert path.stat().st_mode & 0o777 == 0o640
    assert main(["compare", str(tiny), "--methods=pca-full", "--ranks=2", "--seeds=1"]) == 0
    assert {each.stat().st_mode & 0o777 for each in COMPARISONS.folder.rglob("*")} == {0o700, 0o600}
