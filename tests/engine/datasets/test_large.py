"""With every array taken for a large one, tiny datasets go the way of vast ones."""

import json
import mmap
import os
import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

import engine
from engine.cli.main import main
from engine.common import memory
from engine.common.caches import COMPARISONS, DECODED, cache_folder
from engine.common.progress import Cancelled
from engine.datasets import cache, decoding
from engine.datasets.loading import open_dataset, revise_dataset
from engine.datasets.options import DatasetOptions
from engine.models.assessment import assess
from engine.recognition import evaluation
from engine.recognition.learning import training
from engine.recognition.matchers import cosine
from engine.recognition.options import MATCHERS
from tests.engine.datasets.builders import encoded, write
from tests.tiny_faces import write_tiny_faces


@pytest.fixture(autouse=True)
def all_is_large(monkeypatch):
    monkeypatch.setattr(memory, "LARGE_BYTES", 1000)
    monkeypatch.setattr(memory, "_BYTES_AT_ONCE", 1500)
    monkeypatch.setattr(cache, "_IMAGES_A_LINE", 7)


@pytest.fixture
def decoded(monkeypatch):
    """The names that were decoded, since this was last called."""
    names, take = [], decoding._decode_photo
    monkeypatch.setattr(
        decoding, "_decode_photo", lambda how, one: names.append(one.name) or take(how, one)
    )
    return lambda: sorted(names.pop() for _ in range(len(names)))


def is_mapped(array):
    while isinstance(array, np.ndarray):
        array = array.base
    return isinstance(getattr(array, "obj", array), mmap.mmap)


def test_only_files_that_have_changed_are_decoded_again(tiny, decoded):
    (tiny / "bob/broken.png").write_text("?")
    first = engine.load_dataset(tiny)
    assert len(decoded()) == 25
    again = engine.load_dataset(tiny)
    assert (decoded(), again.skipped, again.warnings) == (
        ["bob/broken.png"],
        first.skipped,
        first.warnings,
    )
    assert is_mapped(again.images)
    assert_array_equal(again.images, first.images)
    assert_array_equal(pickle.loads(pickle.dumps(again)).images, first.images)

    was = (tiny / "ann/2.png").stat()
    for name in ("ann/2.png", "bob/broken.png"):
        Image.new("RGB", (12, 16), "red").save(tiny / name)
    os.utime(tiny / "ann/2.png", ns=(was.st_atime_ns, was.st_mtime_ns))
    (tiny / "di/1.png").unlink()
    changed = engine.load_dataset(tiny)
    assert decoded() == ["ann/2.png", "bob/broken.png"]
    for name, image in zip(changed.names, changed.images, strict=True):
        assert_array_equal(image, engine.read_image(tiny / name))
    assert_array_equal(again.images, first.images)  # what was open stays as it was
    still_mapped = os.name == "nt"  # so the earlier file stays until the next decoding
    assert len(list(DECODED.folder.glob("*/*.pixels"))) == 1 + still_mapped


def test_faces_and_masks_are_kept_too(snapshots, tmp_path, decoded):
    Image.fromarray(np.eye(20, dtype=bool)).save(tmp_path / "mask.png")
    first, again = (
        engine.load_dataset(snapshots, frame="box", masks=tmp_path / "mask.png") for _ in range(2)
    )
    assert len(decoded()) == len(first.names) + 2 * len(first.no_face)
    assert again.subject(first.names[0]) == first.subject(first.names[0])
    assert_array_equal(again.missing, first.missing)


@pytest.mark.parametrize("fault", ["killed", "index", "cut", "zeroed"])
def test_a_broken_cache_costs_only_time(tiny, fault):
    def kill(done, total):
        if list(DECODED.folder.glob("*/*.pixels")):
            raise Cancelled

    if fault == "killed":
        with pytest.raises(Cancelled):
            open_dataset(DatasetOptions(str(tiny)), kill)
    else:
        engine.load_dataset(tiny)
        (file,) = DECODED.folder.glob("*/*.jsonl" if fault == "index" else "*/*.pixels")
        file.write_bytes(bytes(file.stat().st_size if fault == "zeroed" else 100))
    assert_array_equal(engine.load_dataset(tiny).images[-1], engine.read_image(tiny / "di/6.png"))


def test_the_cache_keeps_to_its_limit_and_can_be_cleared(tmp_path, monkeypatch, capsys, decoded):
    monkeypatch.setenv("NRBMF_CACHE_GB", "40e-6")
    sets = [write_tiny_faces(tmp_path / name) for name in "abc"]
    for place in (0, 1, 0, 2):
        engine.load_dataset(sets[place])
    decoded()
    engine.load_dataset(sets[0])
    assert (decoded(), len(list(DECODED.folder.iterdir()))) == ([], 2)
    assert is_mapped(engine.load_dataset(sets[0], (64, 64)).images)  # too large to keep
    assert DECODED.size < 40_000
    assert main(["cache", "--clear", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["decoded"] == 0
    assert not list(cache_folder().glob(".*"))


def test_stored_comparisons_have_the_same_limit(tmp_path, monkeypatch):
    monkeypatch.setenv("NRBMF_CACHE_GB", "1e-6")
    (old := COMPARISONS.folder / ("0" * 16)).mkdir(parents=True)
    (old / f"pca-full-l2-s0-{0:012}.cell").write_bytes(bytes(2000))
    assert (
        main(
            [
                "compare",
                str(write_tiny_faces(tmp_path / "a")),
                "--methods=pca-full",
                "--ranks=2",
                "--seeds=1",
            ]
        )
        == 0
    )
    assert not old.exists()
    assert len(list(COMPARISONS.folder.glob("*/*.cell"))) == 1


def test_with_no_disk_to_write_to_memory_serves_as_far_as_it_goes(tiny, monkeypatch):
    monkeypatch.setenv("NRBMF_HOME", str(tiny / "ann/1.png/home"))
    assert not is_mapped(engine.load_dataset(tiny).images)
    monkeypatch.setattr(memory, "free_memory", lambda: 0)
    with pytest.raises(engine.InputError, match="neither in memory nor in"):
        engine.load_dataset(tiny)


@pytest.mark.parametrize("matcher", MATCHERS)
def test_a_large_model_is_fitted_saved_and_opened_without_a_copy(
    tiny, tmp_path, monkeypatch, matcher
):
    for module, name in (
        (training, "_MAX_SCORES"),
        (cosine, "_MAX_SCORES"),
        (evaluation, "_MAX_CLAIMS"),
    ):
        monkeypatch.setattr(module, name, 20 if module is evaluation else 130)
    dataset = engine.load_dataset(tiny, (24, 20))
    split = engine.split_dataset(dataset, "first:4")
    engine.save_model(engine.fit_model(dataset, split, 6, matcher=matcher), tmp_path / "m.nrbmf")
    model = engine.load_model(tmp_path / "m.nrbmf")
    assert is_mapped(model.training.images)
    assert len(model.recognizer.fitted.impostor_scores) == (999 if matcher == "combined" else 8)
    found = assess(model, dataset, split).evaluation
    assert (found.accuracy, found.eer) == (100, 0)


def test_an_edited_mask_is_noticed(tiny, tmp_path):
    for spec, file in (("m.png", "m.png"), ("masks", "masks/ann/1.png")):
        for row in (3, 9):
            mask = np.zeros((16, 12), bool)
            mask[row] = True
            write(tmp_path / file, encoded(mask))
            assert_array_equal(engine.load_dataset(tiny, masks=tmp_path / spec).missing[0], mask)


@pytest.mark.skipif(os.name == "nt", reason="Windows has only Unicode names")
def test_a_changed_file_is_noticed_under_a_name_that_is_not_utf_8(tiny):
    folder = (tiny / "ann").rename(tiny / os.fsdecode(b"Ren\xe9"))
    engine.load_dataset(tiny)
    Image.new("RGB", (12, 16), "white").save(folder / "1.png")
    assert engine.load_dataset(tiny).images.min(axis=(1, 2, 3)).max() == 255


def test_an_array_file_that_is_rewritten_while_open_is_not_filed_under_its_new_stamp(
    tiny, tmp_path
):
    images, path = engine.load_dataset(tiny).images, tmp_path / "set.npz"
    np.savez(path, x=images)
    opened = engine.load_dataset(path, (8, 6), layout="NHWC")
    np.savez(path, x=255 - images)
    revise_dataset(opened, replace(opened.options, size=(16, 12)))
    assert_array_equal(engine.load_dataset(path, (16, 12), layout="NHWC").images, 255 - images)


def test_the_pixels_are_on_the_disk_before_their_index(tiny, monkeypatch):
    indices = []

    def sync(pixels):
        memory.sync_to_disk(pixels)
        indices.append(list(DECODED.folder.glob("*/*.jsonl")))

    monkeypatch.setattr(cache, "sync_to_disk", sync)
    engine.load_dataset(tiny)
    assert (indices, len(list(DECODED.folder.glob("*/*.jsonl")))) == ([[]], 1)


@pytest.mark.skipif(os.name == "nt", reason="needs st_blocks")
def test_a_mapped_file_gets_its_blocks_where_posix_fallocate_is_absent(tmp_path, monkeypatch):
    monkeypatch.delattr(os, "posix_fallocate", raising=False)
    with (tmp_path / "a").open("x+b") as file:
        assert not memory.mapped_anew(file, tmp_path, [100_001], np.uint8).any()
    assert 512 * (tmp_path / "a").stat().st_blocks >= (tmp_path / "a").stat().st_size == 100_001


@pytest.mark.parametrize("how", ["clear", "evict"])
def test_only_the_programs_own_files_are_deleted(released_home, tiny, tmp_path, monkeypatch, how):
    released = next(COMPARISONS.folder.iterdir())
    engine.load_dataset(tiny)
    (decoded,) = DECODED.folder.iterdir()
    theirs = [
        write(path, b"mine" * 1000)
        for path in (
            COMPARISONS.folder / "chapter3/table.tex",
            DECODED.folder / ("0" * 24) / "index.jsonl",
            released / "notes.cell",
            decoded / "figures/a.png",
            tmp_path / "linked" / next(released.iterdir()).name,
        )
    ]
    (COMPARISONS.folder / ("0" * 16)).symlink_to(tmp_path / "linked")
    monkeypatch.setenv("NRBMF_CACHE_GB", "0")
    if how == "clear":
        assert main(["cache", "--clear"]) == 0
    else:
        DECODED.trim()
        COMPARISONS.trim()
    left = [path for shelf in (DECODED, COMPARISONS) for path in shelf.folder.rglob("*.*")]
    assert {path.resolve() for path in left} | {theirs[-1]} == set(theirs)
    assert theirs[-1].exists()
