"""Pages, HDF5, guesses that need faces, and files that merely lie beside the data."""

import gzip
import io
import pickle
import shutil
import zipfile

import h5py
import numpy as np
import openpyxl
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image
from scipy.ndimage import gaussian_filter

import engine
from engine.common import guess_code_page
from engine.datasets.sources import archives
from engine.datasets.tables import columns, finding
from tests.engine.datasets.builders import portraits, save_arrays, write

TRUTH = portraits()
FLAT, PERSON = TRUTH.reshape(30, 40, 30, 3), np.arange(30) // 5
POINTER = b"version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 9000\n"


@pytest.mark.parametrize("packed", [False, True])
def test_every_page_of_a_stack_is_an_image_and_a_thumbnail_is_not(tmp_path, packed):
    (folder := tmp_path / "set").mkdir()
    for person, pages in enumerate(TRUTH):
        with tifffile.TiffWriter(folder / f"p{person}.tif") as file:
            for page in pages * np.uint16(257) if person % 2 else pages:
                file.write(page, compression="lzw", metadata=None)
            file.write(pages[0, ::4, ::4], subfiletype=1, metadata=None)
    dataset = engine.load_dataset(
        shutil.make_archive(folder, "gztar", folder) if packed else folder
    )
    assert_array_equal(pickle.loads(pickle.dumps(dataset)).images, FLAT)
    assert (dataset.names[6], dataset.warnings) == ("p1.tif#2", ())
    assert dataset.labels == tuple(f"p{person}" for person in PERSON)


def test_a_stack_opens_by_itself_and_takes_its_label_from_a_table(tmp_path):
    for name, pages in zip("ab", TRUTH, strict=False):
        tifffile.imwrite(tmp_path / f"{name}.tiff", pages[..., 0], photometric="minisblack")
    assert_array_equal(engine.load_dataset(tmp_path / "a.tiff").images[..., 1], TRUTH[0, ..., 0])
    (tmp_path / "labels.csv").write_text("file,person\na.tiff,Ann\nb.tiff,Bob\n")
    for source, rule in ((tmp_path, "auto"), (tmp_path, f"csv:{tmp_path / 'labels.csv'}")):
        assert engine.load_dataset(source, labels=rule).labels == ("Ann",) * 5 + ("Bob",) * 5
    with pytest.warns(UserWarning, match="first of several frames or pages"):
        engine.read_image(tmp_path / "a.tiff")


def test_an_animation_says_that_it_gave_one_frame(tiny):
    first, *rest = map(Image.fromarray, TRUTH[0])
    first.save(tiny / "ann/7.gif", save_all=True, append_images=rest)
    assert "several frames or pages was read: 1 file (ann/7.gif)" in str(
        engine.load_dataset(tiny).warnings
    )


def test_hdf5_keeps_its_own_order_of_axes_and_names_what_it_leaves(tmp_path):
    with h5py.File(tmp_path / "set.hdf5", "w") as file:
        for part, chosen in (("train", slice(0, None, 2)), ("test", slice(1, None, 2))):
            file.create_dataset(f"{part}/images", data=FLAT[chosen], compression="gzip")
            file[f"{part}/labels"] = [f"Zoë {person}" for person in PERSON[chosen]]
        file["more"] = h5py.ExternalLink("other.h5", "/")
    dataset = engine.load_dataset(tmp_path / "set.hdf5")
    order = np.r_[0:30:2, 1:30:2]
    assert_array_equal(dataset.images, FLAT[order])
    assert dataset.labels == tuple(f"Zoë {person}" for person in PERSON[order])
    assert engine.split_dataset(dataset).spec == "given"
    assert "Not read: more holds a link" in str(dataset.warnings)


def landscapes(count=40, side=32):
    """Blue, and alike above and below: as faces would be, in BGR and on their side."""
    noise = gaussian_filter(
        np.random.default_rng(0).normal(size=(count, side, side, 1)), (0, 2, 2, 0)
    )
    down, across = np.mgrid[-1 : 1 : side * 1j, 0 : 1 : side * 1j]
    shape = np.exp(-8 * down**2) * across**2 + 0.4 * np.cos(9 * across) * (abs(down) < 0.5)
    return (([70, 100, 150] + 60 * shape[..., None] + 60 * noise).clip(0, 255)).astype(np.uint8)


def test_things_that_are_not_faces_follow_the_formats_convention(tmp_path):
    images = landscapes()
    dataset = engine.load_dataset(save_arrays(tmp_path, "npz", {"x": images}))
    assert_array_equal(dataset.images, images)
    assert "If they lie on their side" in dataset.warnings[0]
    assert "were taken as RGB" in dataset.warnings[0]
    by_columns = images.transpose(0, 3, 2, 1).reshape(40, -1)
    dataset = engine.load_dataset(
        save_arrays(tmp_path, "v5", {"X": by_columns, "y": np.arange(40) % 4})
    )
    assert_array_equal(dataset.images, images)
    assert "column by column" in dataset.warnings[0]
    cifar = {"data": images.transpose(0, 3, 1, 2).reshape(40, -1), "fine_labels": np.arange(40) % 4}
    assert_array_equal(engine.load_dataset(save_arrays(tmp_path, "v5", cifar)).images, images)


@pytest.mark.parametrize("name", ["set/a.png", "set.npz", "set.zip", "set.csv", "m.nrbmf"])
def test_a_pointer_of_git_lfs_is_called_that(tmp_path, name):
    path = write(tmp_path / name, POINTER)
    opener = engine.load_model if name.endswith("nrbmf") else engine.load_dataset
    with pytest.raises(engine.InputError, match="git lfs pull"):
        opener(path.parent if name.endswith("png") else path)


def workbook(far_cell):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active[far_cell] = "note"
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("notes.xlsx", lambda: workbook("XFD5000"), "stray cell"),
        ("notes.xlsx", lambda: workbook("XFD1048576"), "stray cell"),
        ("notes.xlsx", lambda: workbook("B2")[:900], "truncated or damaged"),
        ("log.csv.gz", lambda: gzip.compress(bytes(2**27), 1), "more than 64 MiB"),
        ("notes.txt", lambda: b"#" * 79 + b"\n# Notes\n" + b"#" * 79, ""),
    ],
)
def test_a_file_beside_the_images_costs_at_most_a_warning(tiny, name, content, said):
    write(tiny / name, content())
    dataset = engine.load_dataset(tiny)
    assert (len(dataset.names), len(dataset.people)) == (24, 4)
    assert [said in warning for warning in dataset.warnings] == [True] * bool(said)


def test_long_and_wide_tables_of_other_things_are_only_glanced_at(tiny, monkeypatch):
    for path in list(tiny.glob("*/*.png")):
        path.rename(path.with_stem(f"{path.parent.name}_{path.stem}"))
    write(tiny / "visits.csv", b"".join(b"site%d.com,x\n" % n for n in range(100_000)))
    write(tiny / "features.csv", b"ann_1," + (b"0.5," * 20_000 + b"1\n") * 100)
    seen = []
    monkeypatch.setattr(columns, "cleaned", lambda cell: seen.append(cell) or cell)
    assert len(engine.load_dataset(tiny).people) == 4
    assert 0 < len(seen) < 70_000


def test_not_even_an_unexpected_error_in_such_a_file_ends_the_opening(tiny, monkeypatch):
    write(tiny / "notes.csv", b"a,b\n")
    monkeypatch.setattr(finding, "parse_table", lambda *_: [][0])
    assert "notes.csv was not used" in engine.load_dataset(tiny).warnings[0]


def test_a_film_in_an_archive_is_skipped(tiny, tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "MAX_FILE_BYTES", 5000)
    with zipfile.ZipFile(path := shutil.make_archive(tmp_path / "a", "zip", tiny), "a") as archive:
        archive.writestr("film.mp4", bytes(6000))
    dataset = engine.load_dataset(path)
    assert (len(dataset.names), [entry.path for entry in dataset.skipped]) == (24, ["film.mp4"])


def test_mac_roman_can_win():
    names = [name.encode("mac_roman") for name in ("François Müller", "Hélène Dupré", "André")]
    assert names[0].decode(guess_code_page(names)) == "François Müller"


def test_a_split_of_one_array_is_refused_for_another_of_its_length():
    split = engine.split_dataset(engine.load_dataset(FLAT, labels=PERSON))
    assert engine.fit_model(engine.load_dataset(FLAT.copy(), (8, 6), PERSON), split, 2).recognizer
    with pytest.raises(engine.InputError, match="made for other images"):
        engine.fit_model(engine.load_dataset(FLAT[::-1], labels=PERSON), split, 2)


def test_a_table_may_label_single_pages_and_whole_stacks(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", FLAT[:10])
    tifffile.imwrite(tmp_path / "b.tif", FLAT[10:15])
    rows = [f"a.tif#{page + 1},{'xy'[page // 5]}" for page in range(10)]
    (tmp_path / "labels.csv").write_text("\n".join(["file,person", *rows, "b,z"]))
    for labels in ("auto", f"csv:{tmp_path / 'labels.csv'}"):
        assert "".join(engine.load_dataset(tmp_path, labels=labels).labels) == "xxxxxyyyyyzzzzz"


@pytest.mark.parametrize(
    ("values", "options"),
    [
        (FLAT.transpose(0, 3, 1, 2), {"imagej": True, "metadata": {"axes": "ZCYX"}}),
        (FLAT.transpose(3, 0, 1, 2), {"ome": True, "metadata": {"axes": "CTYX"}}),
        (FLAT, {"imagej": True, "truncate": True}),
    ],
)
def test_a_stack_whose_pages_are_not_its_pictures_is_read_by_its_axes(tmp_path, values, options):
    tifffile.imwrite(tmp_path / "stack.tif", values, **options)
    assert_array_equal(engine.load_dataset(tmp_path / "stack.tif").images, FLAT)


def test_a_picture_with_a_page_for_each_colour_is_one_colour_image(tmp_path):
    for index, image in enumerate(FLAT[:3]):
        planes = image.transpose(2, 0, 1)
        tifffile.imwrite(tmp_path / f"{index}.tif", planes, imagej=True, metadata={"axes": "CYX"})
    assert_array_equal(engine.load_dataset(tmp_path).images, FLAT[:3])


def test_a_dark_page_of_floats_stays_dark(tmp_path):
    pages = FLAT[:6].astype(np.float32)
    pages[2] = 1
    tifffile.imwrite(tmp_path / "stack.tif", pages, photometric="rgb")
    assert_array_equal(engine.load_dataset(tmp_path / "stack.tif").images, pages)


@pytest.mark.parametrize("colour", [slice(None), 1])
def test_hdf5_may_hold_a_group_for_each_person_and_a_dataset_for_each_image(tmp_path, colour):
    with h5py.File(tmp_path / "set.h5", "w") as file:
        for index, image in enumerate(FLAT):
            file[f"p{PERSON[index]}/{index}"] = image[..., colour]
    dataset = engine.load_dataset(tmp_path / "set.h5")
    assert_array_equal(dataset.images[..., colour], FLAT[..., colour])
    assert list(dataset.labels) == [f"p{person}" for person in PERSON]


def test_masks_pair_with_pages_by_order_or_by_name(tmp_path):
    holes = np.zeros((30, 40, 30), bool)
    for index, hole in enumerate(holes):
        hole[index : index + 5, 5:15] = True
    stack, masks = tmp_path / "set.tif", tmp_path / "masks"
    masks.mkdir()
    tifffile.imwrite(stack, FLAT)
    tifffile.imwrite(masks / "set.tif", holes * np.uint8(255))
    for given in (masks, masks / "set.tif"):
        assert_array_equal(engine.load_dataset(stack, masks=given).missing, holes)

    tifffile.imwrite(masks / "set.tif", holes[:7] * np.uint8(255))
    with pytest.raises(engine.InputError, match="7 masks for 30 images"):
        engine.load_dataset(stack, masks=masks / "set.tif")

    tifffile.imwrite(masks / "set.tif", holes[3] * np.uint8(255))
    assert (engine.load_dataset(stack, masks=masks).missing == holes[3]).all()
