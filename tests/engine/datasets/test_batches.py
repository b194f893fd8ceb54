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
