import json
from pathlib import Path

import pytest

import engine
from engine.images.photo import Photo
from engine.models.answers import answer_photos
from tests.snapshots import empty_room, scene

FIXTURES = Path(__file__).parents[2] / "fixtures"


def test_a_stored_framed_model_frames_its_probes_as_it_did():
    model = engine.load_model(FIXTURES / "format-2-aligned.nrbmf")
    expected = json.loads((FIXTURES / "format-2-predictions.json").read_text())["aligned"]
    matches = model.recognize([scene(person).pixels for person in (0, 2, 4, 9)])
    assert [match.label for match in matches] == expected["labels"]
    assert [match.score for match in matches] == pytest.approx(expected["scores"], abs=0.02)


def test_a_probe_without_a_face_is_unknown_with_its_reason():
    model = engine.load_model(FIXTURES / "format-2-aligned.nrbmf")
    room, person = model.recognize([empty_room(), scene(2).pixels])
    assert (room.label, room.candidates, room.reason) == (None, (), "no face was found in it")
    assert person.label == "synthetic_03"


def test_a_model_of_crops_frames_whole_photographs_like_its_gallery():
    dataset = engine.load_dataset("demo", (64, 48))
    model = engine.fit_model(dataset, engine.split_dataset(dataset, "match:synthetic_0*"), 20)
    group = scene(0, 2, 4, 7)
    answers = answer_photos(model.framer.everyone, model.recognizer, [Photo.of(group.pixels)])
    assert tuple(answer.match.label for answer in answers) == group.labels
    assert model.recognize(scene(4).pixels)[0].label == "synthetic_05"
