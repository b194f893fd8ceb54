from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from engine.common.errors import InputError
from engine.datasets.splits import split_dataset
from engine.demo.faces import demo_faces
from engine.images.photo import Photo
from tests.models import model_of


def test_probes_get_the_gallerys_preprocessing(make_model, dataset, tmp_path):
    model, original = make_model(), demo_faces().images[13]
    path = tmp_path / "probe.png"
    Image.fromarray(original).save(path)
    np.testing.assert_array_equal(model.framer.subject(Photo.of(path))[0].image, dataset.images[13])
    for probes in (path, str(path), original, [path], [original], original[None]):
        assert model.recognize(probes) == model.recognizer.recognize(dataset.images[13:14])
    assert [match.label for match in model.recognize([path, original[::2, ::2]])] == 2 * [
        "synthetic_02"
    ]
    assert model.recognize([]) == []


def test_bad_probes_are_refused(make_model, tmp_path):
    with pytest.raises(InputError, match=r"Cannot read .*absent\.png"):
        make_model().recognize([tmp_path / "absent.png"])
    with pytest.raises(InputError, match="uint8"):
        make_model().recognize([np.zeros((4, 4))])


def test_a_set_without_labels_gives_a_model_without_a_recognizer(make_model, dataset):
    split = split_dataset(dataset, make_model().recipe.split.split)
    unlabelled = replace(dataset, labels=("",) * len(dataset.labels))
    model = model_of(unlabelled, split, make_model().factorization)
    with pytest.raises(InputError, match="labelled images"):
        model.recognize(dataset.images[:1])


def test_a_factorization_of_other_images_is_refused(make_model, dataset):
    with pytest.raises(InputError, match="solve again"):
        model_of(dataset, split_dataset(dataset, "all"), make_model().factorization)
