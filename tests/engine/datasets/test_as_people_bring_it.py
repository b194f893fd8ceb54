"""Layouts of arrays, tables and names, on faces whose true pixels and people are known."""

import bz2
import gzip
import json
import shutil
import struct
import unicodedata
import zipfile
import zlib
from collections import Counter
from functools import partial
from types import SimpleNamespace

import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from engine.common.errors import InputError
from engine.datasets.loading import load_dataset
from engine.datasets.splits import split_dataset
from tests.engine.datasets.builders import (
    cells,
    encoded,
    is_grouped,
    owners_of,
    portraits,
    save_arrays,
    write,
)

NAMES = ("Ana_Lopez", "Ana_Lind", "Ben_Okafor", "Dev_Rao", "Eva_Novak", "Zoë_Berg")
PERSON = np.arange(30) // 5
MIXED = np.random.default_rng(1).permutation(30)


def flat(truth):
    return truth.reshape(-1, *truth.shape[2:])


def random_layout(random):
    size = [(12, 10), (32, 32), (40, 30), (28, 23), (24, 30)][random.integers(5)]
    picture = random.choice(["HW", "(HW)", "(WH)", "HWC", "CHW", "(HWC)", "(CHW)", "(CWH)"])
    counts = int(random.integers(3, 9)), int(random.integers(3, 7))
    truth = portraits(*counts, size, "C" not in picture, int(random.integers(4)))
    values = truth.transpose(
        0,
        1,
        *(2 + "HWC".index(letter) for letter in picture.strip("()")),
        *[4] * ("C" not in picture),
    )
    values = values if "C" in picture else values[..., 0]
    values = values.reshape(*counts, -1) if "(" in picture else values
    values = values * random.choice([1, 1 / 255]) if random.integers(2) else values
    kind, form = (
        random.choice(["npz", "v5", "v7.3"]),
        random.choice(["list", "hot", "axes", "cells"]),
    )
    if form == "cells" and kind != "npz":
        return truth, kind, {"x": cells([np.moveaxis(own, 0, -1) for own in values])}
    if form in ("axes", "cells"):
        return (
            truth,
            kind,
            {
                "x": np.moveaxis(
                    values,
                    (0, 1),
                    [(0, 1), (1, 0), (-1, -2), (-2, -1), (0, -1)][random.integers(5)],
                )
            },
        )
    order = random.permutation(counts[0] * counts[1])
    people = order // counts[1]
    labels = np.eye(counts[0])[people] if form == "hot" else 3 * people
    end = random.choice([0, -1])
    extras = {
        "age": random.integers(20, 24, len(order)),
        "mu": flat(values).mean(axis=0).ravel() + 0.001,
    }
    name = random.choice(["gnd", "y", "Subject_ID", "wer"])
    return (
        truth,
        kind,
        {
            "x": np.moveaxis(flat(values)[order], 0, end),
            name: np.moveaxis(labels, 0, end),
            **extras,
        },
    )


def test_no_random_layout_is_misread_silently(tmp_path):
    right = 0
    for seed in range(150):
        truth, kind, variables = random_layout(np.random.default_rng(seed))
        dataset = load_dataset(save_arrays(tmp_path, kind, variables))
        said = " ".join(dataset.warnings)
        if owners_of(dataset, truth) is None:
            assert "may also be" in said or "If they lie" in said, (seed, said)
        elif not is_grouped(dataset, truth):
            assert "Cannot tell which" in said or "Also possible" in said, (seed, said)
        else:
            right += 1
    assert right >= 135


def test_small_images_in_columns_are_told_from_rows(tmp_path):
    truth = portraits(25, 12, (12, 10), grey=True)
    columns = flat(truth)[..., 0].T.reshape(120, -1)
    assert owners_of(load_dataset(save_arrays(tmp_path, "v5", {"X": columns})), truth)


def test_blue_faces_are_taken_for_bgr_unless_the_user_says_otherwise(tmp_path):
    path = save_arrays(tmp_path, "npz", {"x": flat(portraits())[..., ::-1].reshape(30, -1)})
    assert owners_of(dataset := load_dataset(path), portraits())
    assert "channel order" in dataset.warnings[0]
    assert owners_of(load_dataset(path, layout="N(HWC):40x30"), portraits()[..., ::-1])


def test_the_layout_the_images_and_the_labels_can_be_named(tmp_path):
    truth, others = portraits(), {"large": np.zeros((30, 50, 50)), "pose": np.arange(30) % 5}
    path = save_arrays(
        tmp_path, "npz", {"x": flat(truth).swapaxes(1, 2), "label": PERSON, **others}
    )
    assert is_grouped(load_dataset(path, layout="x=NWHC"), truth)
    assert len(load_dataset(path, labels="stored:pose").people) == 5
    for options, cause in [
        ({"layout": "N(HW):3x3"}, "does not fit"),
        ({"layout": "NHH"}, "a letter for each axis"),
        ({"layout": "z=auto"}, "no images called z"),
        ({"labels": "stored:z"}, "label, pose"),
    ]:
        with pytest.raises(InputError, match=cause):
            load_dataset(path, **options)


@pytest.mark.parametrize(
    "names", ["trainX trainY testX testY", "x_train y_train x_test y_test", "Xtr Ytr Xte Yte"]
)
def test_train_and_test_arrays_give_their_split(tmp_path, names):
    truth = portraits()
    parts = flat(truth[:, :2]), np.arange(12) // 2, flat(truth[:, 2:]), np.arange(18) // 3
    dataset = load_dataset(
        save_arrays(tmp_path, "npz", dict(zip(names.split(), parts, strict=True)))
    )
    assert is_grouped(dataset, truth)
    assert owners_of(
        SimpleNamespace(images=dataset.images[split_dataset(dataset).train]), truth[:, :2]
    )


@pytest.mark.parametrize("kind", ["v5", "v7.3"])
@pytest.mark.parametrize("form", ["struct", "cell with names", "cell of cells", "variables"])
def test_ragged_structs_and_cells_by_person(tmp_path, kind, form):
    truth = [own[: 5 - person % 3] for person, own in enumerate(portraits())]
    stacks, names = (
        cells([np.moveaxis(own, 0, -1) for own in truth]),
        cells([n.replace("ë", "e") for n in NAMES]),
    )
    variables = {
        "struct": {
            "people": np.rec.fromarrays([names, stacks], names="name,images").view(np.ndarray)
        },
        "cell with names": {"faces": stacks, "names": names},
        "cell of cells": {"faces": cells([cells(list(own)) for own in truth])},
        "variables": dict(zip(names, stacks, strict=True)),
    }[form]
    dataset = load_dataset(save_arrays(tmp_path, kind, variables))
    assert is_grouped(dataset, truth)
    assert form == "cell of cells" or set(dataset.people) == set(names)


@pytest.mark.parametrize("name", ["faces_target.npy", "y.npy", "labels.txt", "faces.csv"])
def test_labels_in_a_file_beside(tmp_path, name):
    np.save(tmp_path / "faces.npy", flat(portraits())[MIXED])
    heading = {"header": "person", "comments": ""} if name.endswith("csv") else {}
    np.save(tmp_path / name, PERSON[MIXED]) if name.endswith("npy") else np.savetxt(
        tmp_path / name, PERSON[MIXED], "%d", **heading
    )
    assert is_grouped(load_dataset(tmp_path / "faces.npy"), portraits())


def test_matlab_objects_are_named_and_the_rest_is_read(tmp_path):
    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    savemat(tmp_path / "inner.mat", {"a": np.uint32([[0xDD000000, 2, 1, 1, 1, 1]])})
    texts = b"".join(element(1, text) for text in (b"names", b"MCOS", b"string"))
    inner = (tmp_path / "inner.mat").read_bytes()[128:]
    path = save_arrays(tmp_path, "v5", {"x": flat(portraits())})
    path.write_bytes(
        path.read_bytes() + element(14, element(6, struct.pack("<II", 17, 0)) + texts + inner)
    )
    dataset = load_dataset(path)
    assert owners_of(dataset, portraits())
    assert "MATLAB object" in dataset.warnings[0]


def test_a_compressed_struct_counts_against_the_limit(tmp_path, monkeypatch):
    savemat(tmp_path / "a.mat", {"s": {"x": np.zeros((99, 99, 9))}}, do_compression=True)
    monkeypatch.setattr("engine.datasets.arrays.files.MAX_ARRAY_BYTES", 10**5)
    with pytest.raises(InputError, match="the limit"):
        load_dataset(tmp_path / "a.mat")


PIXEL_TABLES = {
    "one cell": lambda p, v: ("emotion,person,pixels", f"3,{p},{' '.join(v)}"),
    "headed": lambda p, v: (
        ",".join(["label", *(f"pixel{n}" for n in range(len(v)))]),
        ",".join([p, *v]),
    ),
    "label first": lambda p, v: ("", ",".join([p, *v])),
    "label last": lambda p, v: ("", ";".join([*v, p])),
    "pandas": lambda p, v: (",".join([*map(str, range(len(v))), "target"]), ",".join([*v, p])),
}


@pytest.mark.parametrize("form", PIXEL_TABLES.values(), ids=PIXEL_TABLES)
def test_a_table_of_pixels(tmp_path, form):
    truth = portraits(size=(24, 24), grey=True)
    rows = [form(str(PERSON[n]), list(map(str, flat(truth)[n, ..., 0].ravel()))) for n in MIXED]
    path = write(tmp_path / "a.csv", "\n".join([rows[0][0], *(row for _, row in rows)]).encode())
    assert is_grouped(load_dataset(path), truth)


def write_named(root, name, truth=None):
    """``name`` is given the person, the shot and a number that says nothing."""
    names = []
    for person, own in enumerate(portraits() if truth is None else truth):
        for shot, image in enumerate(own):
            names.append(name(person, shot, MIXED[(5 * person + shot) % 30]))
            write(root / names[-1], encoded(image))
    return names


def workbook(path, rows):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet()
    for row in [("Image", "Subject"), *rows]:
        sheet.append([int(row[0][:4]) if row[0][0].isdigit() else row[0], row[1]])
    book.save(path)


def lines(form, *heading):
    return lambda path, rows: write(
        path, "\n".join([*heading, *(form(*row) for row in rows)]).encode()
    )


TABLES = {
    "list.txt": lines(lambda file, name: f"{file}  {name.replace('_', ' ')}"),
    "a.tsv": lines(
        lambda file, name: f"{len(file + name) % 2}\t{name}\t{file}", "Alter\tWer\tDatei"
    ),
    "metadata.jsonl": lines(
        lambda file, name: json.dumps({"file_name": file, "age": 3, "label": name})
    ),
    "_classes.csv": lines(
        lambda file, name: ", ".join([file, *(str(int(name == n)) for n in NAMES)]),
        ", ".join(["filename", *NAMES]),
    ),
    "a.xlsx": workbook,
}


@pytest.mark.parametrize("place", ["inside", "above", "beside", "itself"])
@pytest.mark.parametrize("table", TABLES)
def test_label_tables(tmp_path, table, place):
    files = write_named(tmp_path / "set/images", lambda p, s, n: f"{n:04}.png")
    path = tmp_path / ("set/images" if place == "inside" else "set") / table
    TABLES[table](path, [(file, NAMES[person]) for file, person in zip(files, PERSON, strict=True)])
    dataset = load_dataset(
        {"above": path.parent, "itself": path}.get(place, tmp_path / "set/images")
    )
    assert [label.replace(" ", "_") for label in dataset.labels] == [
        NAMES[p] for p in owners_of(dataset, portraits())
    ]


@pytest.mark.parametrize("table", ["{}/metadata.csv", "{}_labels.csv"])
def test_a_table_for_each_split(tmp_path, table):
    for part, own in (("train", portraits()[:, :3]), ("test", portraits()[::-1, 3:])):
        files = write_named(tmp_path / part, lambda p, s, n: f"{5 * p + s}.png", own)
        people = np.repeat(NAMES if part == "train" else NAMES[::-1], own.shape[1])
        lines("{},{}".format, "file_name,label")(
            tmp_path / table.format(part), zip(files, people, strict=True)
        )
    dataset = load_dataset(tmp_path)
    assert is_grouped(dataset, portraits())
    assert repr(split_dataset(dataset)) == "<Split given: 18 train, 12 test>"


def test_the_pixels_overrule_a_column_that_is_only_called_label(tmp_path):
    files = write_named(tmp_path, lambda p, s, n: f"{n}.png")
    lines("{},{},{}".format, "file,label,wer")(
        tmp_path / "a.csv", zip(files, np.arange(30) % 5, PERSON, strict=True)
    )
    assert is_grouped(dataset := load_dataset(tmp_path), portraits())
    assert "stored:label" in dataset.warnings[0]
    assert len(load_dataset(tmp_path, labels=f"csv:{tmp_path}/a.csv#label").people) == 5


@pytest.mark.parametrize(
    "form", ["{name}_{shot:02}", "{n:03}_{name}", "{n}-{name}-{shot}", "{name} ({shot})"]
)
def test_whole_names_and_their_copies(tmp_path, form):
    files = write_named(tmp_path, lambda p, s, n: form.format(name=NAMES[p], shot=s, n=n) + ".png")
    for ending in (" - Copy", " (1)", " - Kopie (2)", " copy 2"):
        shutil.copy(tmp_path / files[0], tmp_path / files[0].replace(".", f"{ending}."))
    dataset = load_dataset(tmp_path)
    assert Counter(dataset.labels) == dict.fromkeys(NAMES, 5) | {NAMES[0]: 9}


def test_one_named_file_a_person(tmp_path):
    write_named(tmp_path, lambda p, s, n: f"{NAMES[p]}.png", portraits()[:, :1])
    assert sorted(load_dataset(tmp_path).labels) == sorted(NAMES)


@pytest.mark.parametrize("form", ["{}_{}_2019030{}.png", "{}/{}x{}.png"])
def test_ages_are_doubted(tmp_path, form):
    write_named(tmp_path, lambda p, s, n: form.format(21 + p % 6, p % 2, p), portraits(30, 1))
    assert any("identities" in warning for warning in load_dataset(tmp_path).warnings)


def legacy_zip(path, stored_names, extras=None):
    class Entry(zipfile.ZipInfo):
        def _encodeFilenameFlags(self):
            return self.orig_filename.encode("latin-1"), self.flag_bits

    with zipfile.ZipFile(path, "w") as archive:
        for place, name in enumerate(stored_names):
            entry = Entry(name.decode("latin-1"))
            entry.extra = extras[place] if extras else b""
            archive.writestr(entry, encoded(portraits()[place, 0]))
    return path


@pytest.mark.parametrize(
    ("code_page", "people"),
    [
        ("gbk", "张三 李四 王予 王禹"),
        ("cp932", "山田 ソラ 能登 十条"),
        ("cp949", "김민수 이영희"),
        ("cp950", "陳大文 許功蓋 林志玲"),
        ("cp866", "Иван Мария Пётр"),
        ("cp850", "Müller José Søren João"),
        ("cp852", "Łukasz Dvořák Paweł Győző"),
    ],
)
def test_legacy_names_in_a_zip(tmp_path, code_page, people):
    path = legacy_zip(
        tmp_path / "a.zip", [f"{name}/1.png".encode(code_page) for name in people.split()]
    )
    dataset = load_dataset(path)
    assert set(dataset.people) == set(people.split())
    assert "encoded" in dataset.warnings[0]


def test_the_unicode_path_field_counts_while_its_checksum_holds(tmp_path):
    stored, true = [b"__/1.png", b"bo/1.png"], "Ζωή/1.png".encode()
    field = struct.pack("<HHBI", 0x7075, 5 + len(true), 1, zlib.crc32(stored[0])) + true
    assert load_dataset(legacy_zip(tmp_path / "a.zip", stored, [field] * 2)).people == ("bo", "Ζωή")


@pytest.mark.parametrize(("stored", "typed"), [("NFD", "NFC"), ("NFC", "NFD")])
def test_accents_match_however_they_are_stored(tmp_path, stored, typed):
    write_named(
        tmp_path,
        lambda p, s, n: unicodedata.normalize(
            stored, f"{NAMES[p]}/{'été' if s < 3 else 'hiver'}{s}.png"
        ),
    )
    said = partial(unicodedata.normalize, typed)
    options = {
        "excluded": [said("Zoë_Berg/été0.png")],
        "corrections": {said("Ana_Lind/été1.png"): said("Zoë")},
    }
    dataset = load_dataset(tmp_path, labels=said("regex:^(Zoë)|/"), **options)
    assert Counter(dataset.labels) == {"Zoë": 5, "": 24}
    assert len(split_dataset(dataset, said("match:*été*")).train) == 17


@pytest.mark.parametrize(("suffix", "pack"), [("gz", gzip.compress), ("bz2", bz2.compress)])
def test_wrapped_images(tmp_path, suffix, pack):
    for place, image in enumerate(flat(portraits())):
        write(tmp_path / f"{NAMES[place // 5]}{place}.ppm.{suffix}", pack(encoded(image, "PPM")))
    assert is_grouped(load_dataset(tmp_path), portraits())


def test_a_pattern_that_backtracks_is_given_up(tmp_path, monkeypatch):
    monkeypatch.setattr("engine.datasets.labels.rules._REGEX_BASE_SECONDS", 0.05)
    write_named(tmp_path, lambda p, s, n: f"{'a' * 60}{n}.png")
    with pytest.raises(InputError, match="takes too long"):
        load_dataset(tmp_path, labels=r"regex:^(a|aa)+\1[xy]")
