import numpy as np
import pytest
from PIL import Image

from engine.common.progress import Cancelled
from engine.demo import faces
from engine.demo.faces import demo_faces, generate_faces


def test_thirty_people_have_twelve_distinct_read_only_images():
    images = demo_faces().images
    assert (images.shape, images.dtype) == ((360, 128, 96, 3), np.uint8)
    assert len({image.tobytes() for image in images}) == 360
    with pytest.raises(ValueError, match="read-only"):
        images[0] = 0


def test_every_name_and_label_says_synthetic():
    demo = demo_faces()
    assert demo.labels == tuple(f"synthetic_{n // 12 + 1:02}" for n in range(360))
    assert (demo.names[2], demo.names[-1]) == ("synthetic_01/03.png", "synthetic_30/12.png")
    assert tuple(name.split("/")[0] for name in demo.names) == demo.labels
    assert len(set(demo.names)) == 360


def test_both_halves_of_every_person_mix_expression_light_and_occlusion():
    halves = np.reshape(demo_faces().conditions, (60, 6))
    unoccluded = {"neutral", "smile", "side light", "surprise", "glance"}
    assert {frozenset(half) for half in halves} == {
        frozenset({*unoccluded, "sunglasses"}),
        frozenset({*unoccluded, "scarf"}),
    }


def test_sunglasses_darken_the_eyes():
    demo = demo_faces()
    eyes, conditions = demo.images[:, 58:66, 28:68].mean(axis=(1, 2, 3)), np.array(demo.conditions)
    assert eyes[conditions == "sunglasses"].mean() < 0.7 * eyes[conditions == "neutral"].mean()


def test_painting_again_gives_the_same_pixels_and_reports_each_image():
    reports = []
    again = generate_faces(3, lambda done, total: reports.append((done, total)))
    np.testing.assert_array_equal(again.images, demo_faces().images[:36])
    assert reports == [(done, 36) for done in range(1, 37)]


def test_a_cancelled_call_keeps_nothing_and_a_finished_one_is_kept(monkeypatch):
    def cancel(done, total):
        raise Cancelled

    monkeypatch.setattr(faces, "_generated", None)
    monkeypatch.setattr(faces, "PEOPLE", 1)
    with pytest.raises(Cancelled):
        demo_faces(cancel)
    finished = demo_faces()
    assert len(finished.names) == 12
    assert demo_faces(cancel) is finished


def test_accuracy_climbs_with_the_rank():
    small = [Image.fromarray(image).resize((60, 80)) for image in demo_faces().images]
    pixels = np.array(small, float).reshape(30, 12, -1)
    train, test = pixels[:, :6].reshape(180, -1), pixels[:, 6:].reshape(180, -1)
    values, vectors = np.linalg.eigh(train @ train.T)
    basis = train.T @ vectors / np.sqrt(values)
    person = np.arange(180) // 6

    def accuracy(rank):
        gallery, probes = train @ basis[:, -rank:], test @ basis[:, -rank:]
        gallery /= np.linalg.norm(gallery, axis=1, keepdims=True)
        return 100 * np.mean(person[(probes @ gallery.T).argmax(axis=1)] == person)

    assert 30 <= accuracy(5) <= 45
    assert accuracy(5) + 10 < accuracy(10) < accuracy(40) - 10
    assert 70 <= accuracy(40) <= 85
