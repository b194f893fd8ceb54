"""The detector's layers against loops, and its weights' checks."""

import importlib.util
import shutil
from pathlib import Path

import numpy as np
import pytest

from engine.datasets.loading import load_dataset
from engine.images.detection import networks
from engine.images.detection.networks import NoDetector, weights
from tests.engine.datasets.builders import pixels_of


def convolved(maps, kernel, bias):
    rows, columns = (np.array(maps.shape[:2]) - kernel.shape[:2] + 1).tolist()
    result = np.empty((rows, columns, len(bias)))
    for y, x in np.ndindex(rows, columns):
        window = maps[y : y + len(kernel), x : x + len(kernel), :, None]
        result[y, x] = (window * kernel).sum(axis=(0, 1, 2)) + bias
    return result


def rectified(values, slopes):
    return np.where(values > 0, values, slopes.ravel() * values)


def pooled(maps, size, last):
    starts = range(0, last(len(maps)), 2)
    return np.array(
        [[maps[y : y + size, x : x + size].max((0, 1)) for x in starts] for y in starts]
    )


def softmax(classes):
    return np.exp(classes[..., 1]) / np.exp(classes).sum(axis=-1)


def test_the_first_network_is_its_literal_layers():
    picture, w = pixels_of("a", (17, 17)), weights("pnet")
    maps = pooled(rectified(convolved((picture - 127.5) / 128, *w[:2]), w[2]), 2, lambda n: n)
    maps = rectified(convolved(rectified(convolved(maps, *w[3:5]), w[5]), *w[6:8]), w[8])
    found = networks.propose(picture[None])
    np.testing.assert_allclose(found.shifts[0], convolved(maps, *w[9:11]), atol=1e-4)
    np.testing.assert_allclose(found.confidence[0], softmax(convolved(maps, *w[11:])), atol=1e-4)


def test_the_second_network_is_its_literal_layers():
    patch, w = pixels_of("b", (24, 24)), weights("rnet")
    maps = pooled(rectified(convolved((patch - 127.5) / 128, *w[:2]), w[2]), 3, lambda n: n)
    maps = pooled(rectified(convolved(maps, *w[3:5]), w[5]), 3, lambda n: n - 2)
    maps = rectified(convolved(maps, *w[6:8]), w[8])
    features = rectified(maps.transpose(1, 0, 2).ravel() @ w[9] + w[10], w[11])
    found = networks.refine(patch[None])
    np.testing.assert_allclose(found.shifts[0], features @ w[12] + w[13], atol=1e-4)
    assert found.confidence[0] == pytest.approx(softmax(features @ w[14] + w[15]), abs=1e-4)


@pytest.mark.parametrize(("content", "cause"), [(None, "cannot be read"), (b"?", "altered")])
def test_bad_weights_are_never_loaded(content, cause, tmp_path, monkeypatch, snapshots):
    copy = tmp_path / "site" / "mtcnn"
    shutil.copytree(Path(importlib.util.find_spec("mtcnn").origin).parent, copy)
    file = copy / "assets/weights/pnet.lz4"
    file.write_bytes(content) if content else file.unlink()
    monkeypatch.syspath_prepend(copy.parent)
    weights.cache_clear()
    with pytest.raises(NoDetector, match=f"{cause}.*pip install"):
        load_dataset(snapshots, frame="aligned")
    assert len(load_dataset(snapshots).names) == 16
    assert cause in load_dataset(snapshots, frame="auto").frame_reason
