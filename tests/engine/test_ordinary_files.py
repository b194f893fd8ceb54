"""Photographs, scans and folders as they come: read as they are meant, and never harmed."""

import gzip
import io
import json
import struct
import tarfile
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageDraw

import engine
from engine.cli import picture as picture_command
from engine.cli.main import main
from engine.clustering import clusters_of, usual_count
from engine.demo import demo_picture


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def nrbmf(capsys):
    def run(*words, status=0):
        assert main([*map(str, words), "--json"]) == status, capsys.readouterr()
        output, said = capsys.readouterr()
        return json.loads(output or "null"), said

    return run


@pytest.fixture(scope="module")
def photo():
    return np.array(Image.fromarray(demo_picture()).resize((72, 48)))


@pytest.fixture(scope="module")
def people():
    """Images (5 people, 8 shots, 40, 30, 3)."""
    return engine.load_dataset("demo", (40, 30)).images.reshape(30, 12, 40, 30, 3)[:5, :8]


def save(path, pixels, **how):

    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(pixels).save(path, **how)
    return Path(path)


def save_all(people, name):
    for person, shot in np.ndindex(people.shape[:2]):
        save(name(person, shot), people[person, shot])


def hole(shape):
    mask = np.zeros(shape[:2], np.uint8)
    mask[10:16, 8:20] = 255
    return mask


def bursts(groups=9, shots=3):
    random = np.random.default_rng(0)
    scenes = np.kron(random.uniform(20, 230, (groups, 1, 4, 4, 3)), np.ones((1, 1, 4, 4, 1)))
    return (scenes + random.normal(0, 4, (groups, shots, 16, 16, 3))).clip(0, 255).astype(np.uint8)


# The number of clusters


@pytest.mark.parametrize(
    "name",
    [
        lambda n: f"set/{'PXL' if n % 2 else 'DSCF'}_{1000 + n}.png",
        lambda n: f"set/DCIM/{100 + n // 14}_PANA/P{n:07}.png",
        lambda n: f"set/2024-05-0{1 + n // 14}/{n}.png",
    ],
)
def test_a_cameras_names_do_not_set_the_number_of_clusters(nrbmf, name):
    save_all(bursts(), lambda group, shot: name(3 * group + shot))
    found, _ = nrbmf("cluster", "set")
    assert found["clusters"] == 9


def test_albums_set_it_with_a_word_if_the_pixels_disagree():
    images = bursts().reshape(27, 16, 16, 3)
    count = usual_count(images, ["Rome"] * 12 + ["Oslo"] * 15)
    assert count.clusters == 2
    assert "9 groups" in count.doubt
    assert usual_count(images, [f"scene {n // 3}" for n in range(27)])[::2] == (9, "")


def test_many_pairs_are_counted_and_a_weak_count_is_called_doubtful():
    assert usual_count(bursts(70, 2).reshape(-1, 16, 16, 3), [])[::2] == (70, "")
    noise = np.random.default_rng(0).integers(0, 256, (90, 8, 8, 3), np.uint8)
    assert "doubtful" in usual_count(noise, []).doubt


def test_the_count_does_not_depend_on_the_run():
    images, random = bursts().reshape(27, 16, 16, 3), np.random.default_rng(0)
    counts = {len(clusters_of(random.random((27, d)), images, []).sizes) for d in (2, 20)}
    assert counts == {9}


def test_copies_share_a_cluster_however_many_are_asked_for(nrbmf, people):
    save_all(people[:3, :1].repeat(10, axis=1), lambda person, copy: f"set/{person}{copy}.png")
    found, _ = nrbmf("cluster", "set", "--clusters", 30, "--labels", "none")
    assert len({(each["path"][0], each["cluster"]) for each in found["images"]}) == 3


# Masks


@pytest.mark.parametrize(
    ("image", "mask"),
    [
        ("set/p{}/images/{}.png", "set/p{}/masks/{}.png"),
        ("set/p{}/{}.png", "set/p{}/{}-seg.png"),
        ("set/p{}/{}.jpg", "set/p{}/{}.png"),
        ("set/photos/p{}_{}.png", "set/ground_truth/p{}_{}.png"),
    ],
)
def test_masks_among_a_datasets_images_are_left_out_and_named(people, image, mask):
    save_all(people, image.format)
    save_all((people[..., 0] > 120) * np.uint8(255), mask.format)
    dataset = engine.load_dataset("set")
    assert (len(dataset.names), dataset.people) == (40, ("p0", "p1", "p2", "p3", "p4"))
    assert any("look like masks: 40 files" in warning for warning in dataset.warnings)


def test_people_in_masks_are_not_masks(people):
    save_all(people, lambda person, shot: f"set/p{person}/{shot}{'_mask' * (shot > 3)}.png")
    assert len(engine.load_dataset("set").names) == 40


@pytest.mark.parametrize(
    ("masks", "given"),
    [("in/{}-mask.png", "in"), ("in/holes/{}.png", "in/holes"), ("in/{}_mask01.png", "in")],
)
@pytest.mark.parametrize("pictures", ["in", "in/**/*.png"])
def test_only_the_pictures_are_filled_and_one_with_no_mask_is_named(
    nrbmf, photo, masks, given, pictures
):
    for name in "abc":
        save(f"in/{name}.png", photo)
    for name in "ab":
        save(masks.format(name), hole(photo.shape))
    rows, said = nrbmf("picture", pictures, "--mask", given, "--rank", 3)
    assert [row["path"][-5:] for row in rows] == ["a.png", "b.png"]
    assert f"c.png: no mask in {Path(given)} has its name" in said


@pytest.mark.parametrize(("share", "on"), [(0.04, 255), (0.3, 1), (0.3, 255)])
def test_a_mask_for_each_channel_is_named_and_covers_every_marked_entry(photo, share, on):
    missing = np.random.default_rng(0).random(photo.shape) < share
    save("m.png", missing * np.uint8(on))
    with pytest.warns(UserWarning, match="each channel"):
        filled = engine.factorize_picture(photo, 3, mask="m.png")
    assert np.array_equal(filled.mask, missing.any(axis=2))


# Parts of a file


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize(
    ("bands", "said"), [(3, "Three bands"), (5, "first 3 bands were read, of 5")]
)
@pytest.mark.parametrize("planar", ["contig", "separate"])
def test_bands_that_are_marked_as_grey(photo, dtype, bands, said, planar):
    values = np.dstack([photo, photo])[..., :bands].astype(dtype) * (np.iinfo(dtype).max // 255)
    values = values if planar == "contig" else values.transpose(2, 0, 1)
    tifffile.imwrite("a.tif", values, photometric="minisblack", planarconfig=planar)
    with pytest.warns(UserWarning, match=said):
        assert np.array_equal(engine.read_image("a.tif"), photo)


def test_a_thumbnail_is_never_the_picture(photo):
    for file, full in (
        ("a.tif", {"data": photo}),
        ("a.nef", {"data": photo[..., 0], "photometric": 32803}),
    ):
        with tifffile.TiffWriter(file) as tiff:
            tiff.write(photo[::4, ::4], subfiletype=1, subifds=1, metadata=None)
            tiff.write(**full, metadata=None)
    assert np.array_equal(engine.read_image("a.tif"), photo)
    with pytest.raises(engine.InputError, match="camera's raw file"):
        engine.read_image("a.nef")


@pytest.mark.parametrize("channels", [2, 3, 4])
def test_an_ome_tiff_with_a_page_for_each_channel(photo, channels):
    planes = np.dstack([photo, photo])[..., :channels].transpose(2, 0, 1).astype(np.uint16) * 257
    tifffile.imwrite("a.ome.tif", planes, photometric="minisblack", metadata={"axes": "CYX"})
    if channels == 3:
        assert np.array_equal(engine.read_image("a.ome.tif"), photo)
    else:
        pages = engine.load_dataset("a.ome.tif", photo.shape[:2]).images
        assert np.array_equal(pages[..., 0], planes // 257)


@pytest.mark.parametrize("chunk", [b"gAMA" + struct.pack(">I", 100_000), b"cICP\1\x08\0\1"])
@pytest.mark.parametrize("channels", [slice(3), 0])
def test_a_png_of_linear_light(photo, chunk, channels, tmp_path):
    signal = photo[..., channels] / 255
    light = np.where(signal <= 0.04045, signal / 12.92, ((signal + 0.055) / 1.055) ** 2.4)
    content = bytes(imagecodecs.png_encode(np.rint(light * 65535).astype(np.uint16)))
    framed = struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
    (tmp_path / "a.png").write_bytes(content[:33] + framed + content[33:])
    assert np.array_equal(engine.read_image("a.png")[..., channels], photo[..., channels])


# Values


@pytest.mark.parametrize("bits", [10, 12, 14])
@pytest.mark.parametrize(("file", "channels"), [("a.png", slice(3)), ("a.png", 0), ("a.tif", 0)])
def test_a_cameras_bits_in_a_file_of_sixteen(photo, bits, file, channels):
    values = np.rint(photo[..., channels] * ((2**bits - 1) / 255)).astype(np.uint16)
    imagecodecs.imwrite(file, values)
    with pytest.warns(UserWarning, match=f"Only {bits} of the 16 bits"):
        assert np.array_equal(engine.read_image(file)[..., channels], photo[..., channels])


@pytest.mark.parametrize("scale", [16, 257])
def test_a_dark_frame_stays_dark_among_the_others(photo, tmp_path, scale):
    for number, dimming in enumerate([1, 1, 1, 8]):
        tifffile.imwrite(f"{number}.tif", photo.astype(np.uint16) * scale // dimming)
    means = engine.load_dataset(tmp_path).images.mean(axis=(1, 2, 3))
    assert means == pytest.approx(photo.mean() / np.array([1, 1, 1, 8]), rel=0.03)


def test_an_overshoot_is_clipped_and_centred_images_are_refused(people):
    values = people.reshape(40, 40, 30, 3) / 255
    values[0, 0, 0] = -0.05, 1.08, 0.5
    dataset = engine.load_dataset(values, (40, 30))
    assert np.array_equal(dataset.images[1:], people.reshape(40, 40, 30, 3)[1:])
    assert any("clipped to 0..1" in warning for warning in dataset.warnings)
    with pytest.raises(engine.InputError, match="without centring"):
        engine.load_dataset(values - 0.5)


@pytest.mark.parametrize("mode", ["RGBA", "LA"])
def test_a_white_drawing_on_transparency_stays_visible(mode):
    ImageDraw.Draw(icon := Image.new(mode, (20, 20))).rectangle((5, 5, 14, 14), "white")
    icon.save("a.png")
    with pytest.warns(UserWarning, match="transparency"):
        assert np.array_equal(engine.read_image("a.png")[..., 0], np.array(icon)[..., -1])


# Splits


@pytest.mark.parametrize(
    ("train", "test"),
    [
        ("seg_train/seg_train/p{}/{}.png", "seg_test/seg_test/p{}/{}.png"),
        ("train2017/p{}/{}.png", "val2017/p{}/{}.png"),
        ("train/p{}/images/{}.png", "test/p{}/images/{}.png"),
        ("faces-train/p{}/{}.png", "faces-test/p{}/{}.png"),
    ],
)
def test_a_published_layout_keeps_its_split_and_its_classes(people, train, test):
    save_all(
        people, lambda person, shot: "set/" + (train if shot < 5 else test).format(person, shot)
    )
    if train.startswith("seg"):
        save("set/seg_pred/seg_pred/1.png", people[0, 0] // 2)
    dataset = engine.load_dataset("set")
    split = engine.split_dataset(dataset)
    assert dataset.people == ("p0", "p1", "p2", "p3", "p4")
    assert (split.spec, len(split.train), len(split.test)) == ("given", 25, 15)


@pytest.mark.parametrize("trained", [2, 6])
def test_a_flat_part_is_labelled_by_its_table_whichever_is_larger(people, tmp_path, trained):
    def name(person, shot):
        flat = f"set/valid/valid_{(7 * (8 * person + shot)) % 40}.png"
        return f"set/train/p{person}/{shot}.png" if shot < trained else flat

    save_all(people, name)
    truth = {name(p, shot)[4:]: f"p{p}" for p, shot in np.ndindex(5, 8)}
    rows = (f"{file[6:]},{label}\n" for file, label in truth.items() if file.startswith("valid"))
    (tmp_path / "set/answers.csv").write_text("file,label\n" + "".join(rows))
    dataset = engine.load_dataset("set")
    assert dict(zip(dataset.names, dataset.labels, strict=True)) == truth
    assert len(engine.split_dataset(dataset).train) == 5 * trained
    assert not any("under half" in warning for warning in dataset.warnings)


def test_one_re_encoded_copy_among_the_test_images_is_named(people):
    save_all(
        people, lambda person, shot: f"set/{'test' if shot > 4 else 'train'}/p{person}/{shot}.png"
    )
    assert not engine.split_dataset(engine.load_dataset("set")).warnings
    save(
        "set/test/p2/new.jpg", np.array(Image.fromarray(people[2, 1]).resize((90, 120))), quality=90
    )
    (warning,) = engine.split_dataset(engine.load_dataset("set")).warnings
    assert "1 test image (test/p2/new.jpg = train/p2/1.png)" in warning


@pytest.mark.parametrize(
    ("given", "left"), [("p1", 32), ("p1/", 32), ("*/3.png", 35), ("p[0-2]", 16), ("p1/3.png", 39)]
)
def test_exclude_takes_a_folder_or_a_pattern(nrbmf, people, given, left):
    save_all(people, "set/p{}/{}.png".format)
    assert nrbmf("inspect", "set", "--exclude", given)[0]["images"] == left


# What is written


@pytest.mark.parametrize(
    "words",
    [
        "cluster set -o set/labels.csv",
        "cluster set --labels csv:other.csv -o other.csv",
        "cluster set/labels.csv -o ./set/../set/labels.csv",
        "compare set --export set/labels.csv",
        "fit set -o set/0_0.png",
        "export set.npz -o set.npz",
        "export bare.npy -o labels.npz",
    ],
)
def test_no_output_replaces_a_file_that_is_read(nrbmf, people, tmp_path, words):
    save_all(people, "set/{}_{}.png".format)
    table = "file,person\n" + "".join(f"{p}_{s}.png,p{p}\n" for p, s in np.ndindex(5, 8))
    for file in ("set/labels.csv", "other.csv"):
        (tmp_path / file).write_text(table)
    np.savez("set.npz", images=people.reshape(40, 40, 30, 3))
    np.save("bare.npy", people.reshape(40, 40, 30, 3))
    np.savez("labels.npz", labels=np.arange(40) // 8)

    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    before = contents()
    assert "one of the files that are read" in nrbmf(*words.split(), status=2)[1]
    assert contents() == before


def test_predictions_do_not_replace_the_labels_of_a_folder_among_other_probes(nrbmf, people):
    save_all(people, "set/{}_{}.png".format)
    table = "file,person\n" + "".join(f"{p}_{s}.png,p{p}\n" for p, s in np.ndindex(5, 8))
    Path("set/labels.csv").write_text(table)
    nrbmf("fit", "set", "--rank", 3, "--matcher", "cosine", "-o", "m.nrbmf")
    words = "recognize", "m.nrbmf", "set", "set/0_0.png", "--csv", "set/labels.csv"
    assert "one of the files that are read" in nrbmf(*words, status=2)[1]
    assert Path("set/labels.csv").read_text() == table


def test_a_commands_own_earlier_result_may_be_replaced(nrbmf, people):
    save_all(people, "set/p{}/{}.png".format)
    for clusters in (2, 3):
        found, _ = nrbmf("cluster", "set", "--rank", 3, "--clusters", clusters, "-o", "set/out.csv")
        assert found["clusters"] == clusters


@pytest.mark.parametrize("words", ["cluster absent --folders a.png/b", "picture absent -o a.png/b"])
def test_a_folder_that_cannot_be_written_is_refused_before_anything_is_read(nrbmf, photo, words):
    save("a.png", photo)
    assert "Cannot write in the folder" in nrbmf(*words.split(), status=2)[1]


def test_folders_get_true_copies_whatever_the_names(nrbmf, people, tmp_path):
    save_all(people[:2], lambda person, shot: f"set/{'#é' * 35}{person}/{'№' * 60}{shot}.jpg")
    nrbmf("cluster", "set", "--rank", 3, "--folders", "groups")
    originals, copies = (
        sorted(path.read_bytes() for path in (tmp_path / each).rglob("*.jpg"))
        for each in ("set", "groups")
    )
    assert len(copies) == 16
    assert copies == originals


@pytest.mark.parametrize("method", ["rbhals", "patches"])
@pytest.mark.parametrize("file", ["a.jpg", "a.tif", "float.tif"])
def test_a_filled_picture_keeps_its_date_and_resolution_and_is_not_turned_twice(
    nrbmf, photo, method, file
):
    date, exif = "2019:03:04 05:06:07", Image.Exif()
    exif.update({0x0132: date, 0x0112: 3})
    if file == "float.tif":
        tifffile.imwrite(
            file, np.float32(photo[..., 0] / 255), datetime=date, resolution=(600, 600)
        )
    else:
        save(file, photo, exif=exif, dpi=(600, 600))
    save("m.png", hole(photo.shape))
    (row,), _ = nrbmf("picture", file, "--mask", "m.png", "--methods", method, "-o", "out")
    with Image.open(row["output"]) as written:
        assert written.getexif()[0x0132] == date
        assert written.info["dpi"] == pytest.approx((600, 600), abs=0.1)
    assert np.array_equal(engine.read_image(row["output"])[20:], engine.read_image(file)[20:])


# Containers, and the causes of refusals


def test_mnists_files(people, tmp_path):
    grey, classes = people.reshape(40, 40, 30, 3)[..., 0], bytes(np.arange(40, dtype=np.uint8) // 8)
    for part, rows in (("train", slice(30)), ("t10k", slice(30, 40))):
        images = struct.pack(">4I", 2051, *grey[rows].shape) + grey[rows].tobytes()
        (tmp_path / f"{part}-images.idx3-ubyte").write_bytes(images)
        labels = struct.pack(">2I", 2049, len(classes[rows])) + classes[rows]
        (tmp_path / f"{part}-labels.idx1-ubyte").write_bytes(labels)
    dataset = engine.load_dataset(tmp_path)
    split = engine.split_dataset(dataset)
    assert np.array_equal(dataset.images[[*split.train, *split.test], ..., 0], grey)
    assert (len(split.test), dataset.skipped) == (10, ())
    assert engine.load_dataset("t10k-images.idx3-ubyte").labels == tuple("3344444444")
    (tmp_path / "cut-images-idx3-ubyte.gz").write_bytes(gzip.compress(images[:-1]))
    with pytest.raises(engine.InputError, match="not a whole IDX file"):
        engine.load_dataset("cut-images-idx3-ubyte.gz")


def test_a_webdataset_shard(people):
    with tarfile.open("shard.tar", "w") as shard:
        for number, (person, shot) in enumerate(np.ndindex(5, 8)):
            image = bytes(imagecodecs.png_encode(people[person, shot]))
            for suffix, content in {"png": image, "cls": b"%d\n" % person, "json": b"{}"}.items():
                member = tarfile.TarInfo(f"{number:05}.{suffix}")
                member.size = len(content)
                shard.addfile(member, io.BytesIO(content))
    dataset = engine.load_dataset("shard.tar")
    assert (dataset.labels, dataset.skipped) == (tuple(str(n // 8) for n in range(40)), ())


def test_parquet_with_view_types_and_more_rows_than_are_read_at_once(people):
    arrow, parquet = map(pytest.importorskip, ("pyarrow", "pyarrow.parquet"))
    images = np.concatenate([people.reshape(40, 40, 30, 3)] * 4)
    labels = [f"p{n // 8 % 5}" for n in range(160)]
    encoded = arrow.array(
        [bytes(imagecodecs.png_encode(each)) for each in images], arrow.binary_view()
    )
    table = arrow.table({"image": encoded, "label": arrow.array(labels, arrow.string_view())})
    parquet.write_table(table, "set.parquet", row_group_size=100)
    dataset = engine.load_dataset("set.parquet")
    assert np.array_equal(dataset.images, images)
    assert [*dataset.labels] == labels


@pytest.mark.parametrize(
    ("head", "named"),
    [(bytes(128) + b"DICM", "DICOM"), (b"FUJIFILMCCD-RAW", "camera's raw"), (b"8BPS", "Photoshop")],
)
def test_a_format_that_is_not_read_is_refused_by_name(tmp_path, head, named):
    (tmp_path / "a").write_bytes(head + bytes(200))
    with pytest.raises(engine.InputError, match=named):
        engine.read_image("a")


def test_a_picture_out_of_memory_is_not_sent_to_an_option_that_it_lacks(nrbmf, monkeypatch):
    monkeypatch.setattr(picture_command, "picture_of", lambda *_: np.empty(10**17))
    assert "Out of memory; use smaller pictures" in nrbmf("picture", "demo-picture", status=2)[1]
