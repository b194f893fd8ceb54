"""Sets that come as Parquet files or as CIFAR's batches."""

import json
import pickle
import sys
import tarfile

import numpy as np
import pyarrow as arrow
import pytest
from numpy.testing import assert_array_equal
from pyarrow import parquet

from engine import InputError, load_dataset, split_dataset
from tests.engine.datasets.builders import encoded, write

IMAGES = np.random.default_rng(0).integers(0, 256, (6, 32, 32, 3), np.uint8)


def write_shard(path, images, labels):
    cells = [{"bytes": encoded(image), "path": None} for image in images]
    table = arrow.table({"id": range(len(cells)), "img": cells, "label": labels})
    features = {"label": {"names": ["cat", "=dog"], "_type": "ClassLabel"}}
    path.parent.mkdir(parents=True, exist_ok=True)
    metadata = {"huggingface": json.dumps({"info": {"features": features}})}
    parquet.write_table(table.replace_schema_metadata(metadata), path)
    return path


def cifar_bytes(images, *labels):
    planes = images.transpose(0, 3, 1, 2).reshape(len(images), -1)
    return np.column_stack([*labels, planes]).astype(np.uint8).tobytes()


def test_shards_give_their_images_classes_and_split(tmp_path):
    first = write_shard(tmp_path / "data/train-00000-of-00002.parquet", IMAGES[:2], [0, 1])
    write_shard(tmp_path / "data/train-00001-of-00002.parquet", IMAGES[2:4], [1, -1])
    write_shard(tmp_path / "data/test-00000-of-00001.parquet", IMAGES[4:], [1, 0])
    write(tmp_path / "README.md", b"About")
    dataset = load_dataset(tmp_path)
    assert_array_equal(dataset.images, IMAGES[[4, 5, 0, 1, 2, 3]])
    assert dataset.labels == ("=dog", "cat", "cat", "=dog", "=dog", "")
    assert split_dataset(dataset).test.tolist() == [0, 1]
    assert load_dataset(first).labels == ("cat", "=dog")


def test_plain_bytes_and_text_labels_and_an_empty_row(tmp_path):
    table = arrow.table({"png": [*map(encoded, IMAGES[:2]), None], "kind": ["a", "b", "b"]})
    parquet.write_table(table, tmp_path / "set.parquet")
    dataset = load_dataset(tmp_path / "set.parquet")
    assert (dataset.labels, dataset.skipped[0].path) == (("a", "b"), "set.parquet#3")


def test_bad_parquet_files_are_refused_with_the_cause(tmp_path, monkeypatch):
    parquet.write_table(arrow.table({"text": ["a"], "score": [1.5]}), tmp_path / "words.parquet")
    with pytest.raises(InputError, match="its columns are text, score"):
        load_dataset(tmp_path / "words.parquet")
    with pytest.raises(InputError, match="not a Parquet file"):
        load_dataset(write(tmp_path / "cut.parquet", b"PAR1"))
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match="pip install pyarrow"):
        load_dataset(tmp_path / "words.parquet")


def test_cifar_as_a_folder_an_archive_and_one_file(tmp_path):
    folder = tmp_path / "cifar-10-batches-bin"
    batch = write(folder / "data_batch_1.bin", cifar_bytes(IMAGES[:4], [0, 1, 1, 0]))
    write(folder / "test_batch.bin", cifar_bytes(IMAGES[4:], [1, 0]))
    write(folder / "batches.meta.txt", b"airplane\nautomobile\n\n")
    with tarfile.open(tmp_path / "cifar.tar.gz", "w:gz") as archive:
        archive.add(folder, folder.name)
    for dataset in map(load_dataset, (folder, tmp_path / "cifar.tar.gz")):
        assert_array_equal(dataset.images, IMAGES)
        assert dataset.labels[3:] == ("airplane", "automobile", "airplane")
        assert split_dataset(dataset).test.tolist() == [4, 5]
    assert load_dataset(batch).labels[:2] == ("airplane", "automobile")

    hundred = write(tmp_path / "train.bin", cifar_bytes(IMAGES[:2], [3, 19], [99, 7]))
    assert load_dataset(hundred).labels == ("99", "7")
    assert load_dataset(hundred, labels="stored:coarse_label").labels == ("3", "19")
    with pytest.raises(InputError, match="not a whole CIFAR batch"):
        load_dataset(write(batch, batch.read_bytes()[:-5]))


@pytest.mark.parametrize("name", ["data_batch_1", "faces.pkl"])
def test_a_pickle_is_refused_by_name(tmp_path, name):
    file = write(tmp_path / "set" / name, pickle.dumps({"data": IMAGES}))
    for path in (file, file.parent):
        with pytest.raises(InputError, match=f"{name} is a Python pickle.*binary version"):
            load_dataset(path)


def write_table(path, **columns):
    count = len(next(iter(columns.values()), IMAGES))
    images = [encoded(IMAGES[row % 6]) for row in range(count)]
    parquet.write_table(arrow.table({"image": images, **columns}), path)
    return path


def test_shards_without_labels_have_a_split_but_no_classes_and_a_gap_is_named(tmp_path):
    for name in ("train-00000-of-00003", "train-00002-of-00003", "test-00000-of-00001"):
        write_table(tmp_path / f"{name}.parquet")
    dataset = load_dataset(tmp_path)
    assert set(dataset.labels) == {""}
    assert dataset.roles == ("test",) * 6 + ("train",) * 12
    assert "Only 2 of the 3 shards of train are here." in dataset.warnings


def test_hidden_test_labels_leave_the_validation_shard_to_test(tmp_path):
    write_shard(tmp_path / "test.parquet", IMAGES[:2], [-1, -1])
    write_shard(tmp_path / "train.parquet", IMAGES[2:4], [0, 1])
    write_shard(tmp_path / "validation.parquet", IMAGES[4:], [0, 1])
    assert split_dataset(load_dataset(tmp_path)).test.tolist() == [4, 5]


def test_captions_and_sizes_are_no_classes_but_whole_floats_are(tmp_path):
    facts = {"text": [f"picture {n}" for n in range(9)], "width": [32] * 8 + [33]}
    assert set(load_dataset(write_table(tmp_path / "a.parquet", **facts)).labels) == {""}
    path = write_table(tmp_path / "b.parquet", label=[0.0, 1, None], split=["test", "train", ""])
    dataset = load_dataset(path)
    assert (dataset.labels, dataset.roles) == (("0", "1", ""), ("test", "train", ""))


@pytest.mark.parametrize("stray", ["notes.pkl", "results.parquet"])
def test_a_stray_pickle_or_table_does_not_stop_a_few_images(tmp_path, stray):
    for number, image in enumerate(IMAGES):
        write(tmp_path / f"{number}.png", encoded(image))
    parquet.write_table(arrow.table({"score": [1]}), tmp_path / stray)
    assert_array_equal(load_dataset(tmp_path).images, IMAGES)


@pytest.mark.parametrize("parts", [[""], ["test/", "train/"]])
def test_a_train_among_other_vehicles_is_a_class(tmp_path, parts):
    for part in parts:
        for kind, image in zip(("bus", "car", "train"), IMAGES, strict=False):
            write(tmp_path / f"{part}{kind}/1.png", encoded(image))
    dataset = load_dataset(tmp_path, labels="folder")
    assert dataset.labels == ("bus", "car", "train") * len(parts)
    assert dataset.roles == tuple(part[:-1] for part in parts for _ in range(3))
