import io
import os
import tarfile
import zipfile

import numpy as np
import pytest

from engine.common.errors import InputError
from engine.datasets.loading import load_dataset, original_photo
from tests.engine.datasets.builders import encoded, grid, pixels_of, write, write_tree

NAMES = grid("faces/{}/{}.png", ["s2", "s10", "Zoë"], [1, 2, 10])
CLUTTER = [
    "faces/s2/._1.png",
    "__MACOSX/faces/s2/1.png",
    "faces/.DS_Store",
    "faces/s2/Thumbs.db",
    "faces/s2/1.txt",
    "faces/s2/1.png:Zone.Identifier" if os.name == "posix" else "desktop.ini",
    "faces/README",
    "LICENSE.md",
]
FILES = {name: encoded(pixels_of(name)) for name in reversed(NAMES)} | dict.fromkeys(CLUTTER, b"x")


def pack(path, files):
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in files.items():
                archive.writestr(name, content)
    elif path.suffix:
        with tarfile.open(
            path, "w" if path.suffix == ".tar" else f"w:{path.suffix[-2:]}"
        ) as archive:
            for name, content in files.items():
                member = tarfile.TarInfo(f"./{name}")
                member.size = len(content)
                archive.addfile(member, io.BytesIO(content))
    else:
        for name, content in files.items():
            write(path / name, content)
    return path


@pytest.fixture(
    params=["set", "set.zip", "SET.ZIP", "set.tar", "set.tar.gz", "set.tgz", "s.tar.xz"]
)
def path(request, tmp_path):
    return tmp_path / request.param


def test_every_container_gives_the_same_dataset_and_leaves_nothing_behind(path):
    dataset = load_dataset(pack(path, FILES))
    assert dataset.names == tuple(NAMES)
    assert dataset.people == ("s2", "s10", "Zoë")
    assert (dataset.skipped, dataset.warnings) == ((), ())
    np.testing.assert_array_equal(dataset.images, [pixels_of(name) for name in NAMES])
    np.testing.assert_array_equal(original_photo(dataset, NAMES[4]).preview(), pixels_of(NAMES[4]))
    assert list(path.parent.iterdir()) == [path]


def test_what_cannot_be_read_is_listed_and_the_rest_keeps_its_place(path):
    bad = {"faces/s2/0.png": FILES[NAMES[0]][:60], "faces/s10/3.xyz": b"?", "more.zip": b"PK"}
    dataset = load_dataset(pack(path, FILES | bad))
    assert [entry.path for entry in dataset.skipped] == list(bad)
    for entry, cause in zip(dataset.skipped, ["truncated", "not an image", "archive"], strict=True):
        assert cause in entry.reason
    np.testing.assert_array_equal(dataset.images, [pixels_of(name) for name in NAMES])


def test_an_enclosed_table_gives_the_labels(path):
    files = {name: encoded(pixels_of(name)) for name in ("d/1.png", "d/2.png")}
    dataset = load_dataset(pack(path, files | {"d/who.csv": b"file,person\n1.png,bo\n2.png,ann"}))
    assert (dataset.labels, dataset.label_rule.spec) == (("bo", "ann"), "stored")


@pytest.mark.parametrize(
    ("limit", "value", "cause"),
    [("MAX_FILES", 5, "more than 5 files"), ("MAX_NESTING", 1, "more than 1 deep")],
)
def test_listing_limits(path, monkeypatch, limit, value, cause):
    monkeypatch.setattr(f"engine.datasets.sources.listing.{limit}", value)
    with pytest.raises(InputError, match=cause):
        load_dataset(pack(path, FILES))


@pytest.mark.parametrize("name", ["set.zip", "set.tgz"])
@pytest.mark.parametrize("limit", ["MAX_FILE_BYTES", "MAX_UNPACKED_BYTES"])
def test_unpacking_limits(tmp_path, monkeypatch, name, limit):
    monkeypatch.setattr(f"engine.datasets.sources.archives.{limit}", 100)
    with pytest.raises(InputError, match="unpacks to more than"):
        load_dataset(pack(tmp_path / name, FILES))


@pytest.mark.parametrize(("name", "kept"), [("a.zip", 900), ("a.tgz", 900), ("a.tar", 2048)])
def test_a_truncated_archive_is_refused(tmp_path, name, kept):
    path = pack(tmp_path / name, {name: FILES[name] for name in NAMES[:6]})
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match="truncated or damaged"):
        load_dataset(path)


def test_one_damaged_zip_member_is_skipped(tmp_path):
    path = pack(tmp_path / "a.zip", FILES)
    content = bytearray(path.read_bytes())
    content[100] ^= 0xFF
    path.write_bytes(content)
    dataset = load_dataset(path)
    assert dataset.names == tuple(NAMES[:-1])
    assert [entry.path for entry in dataset.skipped] == NAMES[-1:]


@pytest.mark.skipif(os.name != "posix", reason="needs links and pipes")
def test_links_are_followed_and_loops_end(tmp_path):
    root = write_tree(tmp_path / "set", ["ann/1.png"])
    (root / "bo").symlink_to(write_tree(tmp_path / "elsewhere", ["1.png"]))
    (root / "a").symlink_to(root / "ann")
    (root / "ann/loop").symlink_to(root)
    (root / "ann/up").symlink_to(tmp_path)
    (root / "ann/self.png").symlink_to(root / "ann/self.png")
    os.mkfifo(root / "ann/pipe.png")
    dataset = load_dataset(root)
    assert dataset.names == ("ann/1.png", "bo/1.png")
    skipped = ["a", "ann/loop", "ann/pipe.png", "ann/self.png", "ann/up"]
    assert [entry.path for entry in dataset.skipped] == skipped


@pytest.mark.parametrize(
    ("files", "opened", "message"),
    [
        ({"notes.txt": b""}, "", "holds no images; choose"),
        ({"orl.mat": b""}, "", r"only orl\.mat; open that file itself"),
        ({"a.zip": b"", "b.tar.gz": b""}, "", "open one of those files itself"),
        ({"a.jpg": b""}, "", r"no readable image .*a\.jpg: the file is empty"),
        ({"a.jpg": b""}, "a.jpg", "not a dataset; open a folder"),
        ({}, "gone", "does not exist"),
    ],
)
def test_a_source_without_images_says_what_to_do(tmp_path, files, opened, message):
    for name, content in files.items():
        write(tmp_path / name, content)
    with pytest.raises(InputError, match=message):
        load_dataset(tmp_path / opened)
