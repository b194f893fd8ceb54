import numpy as np
import pytest

from engine.common.errors import InputError
from engine.datasets.labels.choosing import choose_labels
from engine.datasets.sources.source import Source
from tests.engine.datasets.builders import ar_names, kdef_names

NAMES = ["ann", "bo", "cy"]
STARS = ["Al_Gore", "Al_Pacino", "Jo-Ann_Li"]
VIEWS = {"neutral_front": "03", "smiling_left": "07"}
GAPPED = [1, 3, 7, 12, 30, 31, 44, 58]


def label(names, spec="auto"):
    return choose_labels(
        spec, names, np.zeros((len(names), 4, 4, 3), np.uint8), Source(tuple(names), read=None)
    )


def layout(path, person, people=range(1, 5), shots=range(1, 4)):
    """Each image's name and its true person."""
    return {path.format(p=p, n=n): person.format(p=p) for p in people for n in shots}


def london(pattern, views):
    return {
        pattern.format(view, f"{p:03}", code): f"{p:03}"
        for view, code in views.items()
        for p in GAPPED
    }


CLEAR = {
    "orl": layout("s{p}/{n}.pgm", "s{p}", range(1, 41), range(1, 11)),
    "orl, few people": layout("s{p}/{n}.pgm", "s{p}", range(1, 3), range(1, 41)),
    "orl, wrapped": layout("att/faces/s{p}/{n}.pgm", "s{p}"),
    "numbered folders": layout("{p}/{n}.png", "{p}", range(1, 21)),
    "georgia tech": layout("s{p:02}_{n:02}.jpg", "s{p:02}"),
    "georgia tech, wrapped": layout("gt/s{p:02}_{n:02}.jpg", "s{p:02}"),
    "georgia tech, nested": layout("s{p:02}/{n:02}.jpg", "s{p:02}"),
    "london": london("{}/{}_{}.jpg", VIEWS),
    "london, wrapped": london("set/{}/{}_{}.jpg", VIEWS),
    "views of names": layout("{n}/{p}.jpg", "{p}", NAMES, ["left", "right", "smile", "sad"]),
    "names with views": layout("{p}/{n}.jpg", "{p}", NAMES, ["left", "right", "smile", "sad"]),
    "sessions of numbers": layout("session{n}/{p}.jpg", "{p}", GAPPED),
    "names with numbers": layout("{p}/{n}.jpg", "{p}", NAMES, range(1, 11)),
    "camera files": layout("{p}/IMG_{n:04}.JPG", "{p}", NAMES),
    "dated files": layout("{p}/2021030{n}_1200.jpg", "{p}", NAMES),
    "wrapped names": layout("gt/{p}_{n}.jpg", "{p}", NAMES),
    "lfw": layout("lfw/{p}/{p}_{n:04}.jpg", "{p}", STARS),
    "lfw, flat": layout("{p}_{n:04}.jpg", "{p}", STARS),
    "no separator": layout("{p}{n}.jpg", "{p}", NAMES),
    "copies": layout("{p} ({n}).jpg", "{p}", NAMES),
    "two-word ids": layout("person_{p:02}_{n}.jpg", "person_{p:02}"),
    "second word": layout("img_s{p}_{n}.jpg", "s{p}"),
    "few people, many shots": layout("{p:02}_{n:02}.jpg", "{p:02}", range(1, 3), range(1, 41)),
    "yale": layout("yale/subject{p:02}.{n}", "subject{p:02}", shots=["happy", "sad.gif", "wink"]),
    "yale b": layout("yaleB{p:02}/yaleB{p:02}_P00A+00{n}E+00.pgm", "yaleB{p:02}"),
    "fei": layout("{p}-{n:02}.jpg", "{p}"),
    "fei, frontal": layout("{p}{n}.jpg", "{p}", shots="ab"),
    "fei, in parts": {
        f"originalimages_part{p // 3}/{p}-0{n}.jpg": f"{p}" for p in range(1, 7) for n in (1, 2)
    },
    "fei's form in folders": layout("{p}/1-{n:02}.jpg", "{p}", NAMES),
    "train and test": layout("{n}/{p}/a.jpg", "{p}", NAMES, ["Train", "TEST"]),
    "train and test, flat": layout("d/{n}/{p}_1.jpg", "{p}", NAMES, ["train", "test"]),
    "train and test, inside": layout("{p}/{n}/1.jpg", "{p}", NAMES, ["train", "test"]),
    "person, then session": layout("{p}/session{n}/a.jpg", "{p}", NAMES),
    "session, then person": layout("session{n}/{p}/a.jpg", "{p}", NAMES),
    "numbered by sex": layout("{p}/{n}.jpg", "{p}", ["male/1", "male/2", "female/1", "female/2"]),
    "somebody called dev": layout("{p}/{n}.jpg", "{p}", ["ann", "dev", "val"]),
}
DOUBTFUL = {
    "three numbers": layout("{p:03}_{n}.png", "{p:03}", shots=["01_01", "01_02", "02_01", "02_02"]),
    "london, unknown words": london("{}/{}_{}.jpg", {"vorn": "03", "seite": "07"}),
    "many numbers in few folders": layout("{p}/{n}.jpg", "{p}", NAMES, range(1, 101)),
    "person, then video": layout("{p}/{n}.jpg", "{p}", NAMES, ["0/a", "0/b", "1/a", "1/b"]),
    "numbers in train and test": layout("{n}/{p}.jpg", "{p}", shots=["train", "test"]),
    "emotions": {f"{p}/{p[0]}{n}x.jpg": p for p in ("happy", "sad") for n in range(4)},
}


@pytest.mark.parametrize("truth", CLEAR.values(), ids=CLEAR)
def test_auto_reads_usual_layouts_without_doubt(truth):
    chosen, choices = label(list(truth))
    assert chosen.labels == tuple(truth.values())
    assert chosen.warnings == ()
    assert chosen.rule in choices


@pytest.mark.parametrize("truth", DOUBTFUL.values(), ids=DOUBTFUL)
def test_auto_warns_of_a_close_call(truth):
    chosen, _ = label(list(truth))
    assert chosen.labels == tuple(truth.values())
    assert chosen.warnings[0].startswith("The labelling is a")


@pytest.mark.parametrize("pattern", ["{}.jpg", "IMG_{:04}.jpg", "holiday/{}.jpg", "face{}.png"])
def test_auto_invents_no_people(pattern):
    chosen, _ = label([pattern.format(number) for number in range(1, 9)])
    assert (chosen.spec, set(chosen.labels)) == ("none", {""})
    assert "no labels" in chosen.warnings[0]


def test_every_choice_gives_the_count_that_it_offers():
    names = list(CLEAR["london"])
    _, choices = label(names)
    assert [(rule.spec, rule.people) for rule in choices] == [
        ("prefix", 8),
        ("folder", 2),
        ("none", 0),
    ]
    assert [label(names, rule.spec)[0].rule for rule in choices] == list(choices)


def test_ar_keeps_the_letter_and_forgives_case_and_padding():
    names = ["M-001-01.bmp", "a/m-1-14.bmp", "W-001-26.bmp", "m-011-5.bmp", "F-01-08.raw"]
    chosen, _ = label(names)
    assert [(record.person, record.condition) for record in chosen.records] == [
        ("M-001", "neutral, session 1"),
        ("M-001", "neutral, session 2"),
        ("W-001", "scarf, right light, session 2"),
        ("M-011", "left light, session 1"),
        ("F-001", "sunglasses, session 1"),
    ]
    assert label(ar_names())[0].rule[::2] == ("ar", 3)


@pytest.mark.parametrize("spell", [str, str.lower, lambda name: name[5:]])
def test_kdef_joins_the_two_series(spell):
    names = kdef_names()
    chosen, _ = label([spell(name) for name in names])
    assert chosen.labels == tuple(name[1:4] for name in names)
    assert chosen.records[0].condition == "afraid, full left"
    assert chosen.warnings == ()


@pytest.mark.parametrize(
    ("case", "conditions"),
    [
        ("london", set(VIEWS)),
        ("yale", {"happy", "sad", "wink"}),
        ("person, then session", {"session1", "session2", "session3"}),
        ("orl", {""}),
        ("fei, frontal", {"a", "b"}),
    ],
)
def test_conditions(case, conditions):
    assert {record.condition for record in label(list(CLEAR[case]))[0].records} == conditions


@pytest.mark.parametrize(
    ("spec", "people"),
    [
        ("folder", ("x1", "y2")),
        ("folder:1", ("a", "b")),
        ("path", ("a/x1", "b/y2")),
        ("prefix", ("ann", "bo")),
        ("word:2", ("7", "8")),
        (r"regex:^(\w)", ("a", "b")),
        (r"regex:\d", ("7", "8")),
        (r"regex:(\w)/(?P<person>\w+)/", ("x1", "y2")),
        (r"regex:[xy]\d", ("x1", "y2")),
        ("regex:ann", ("ann", "")),
        ("none", ("", "")),
    ],
)
def test_explicit_rules(spec, people):
    assert label(["a/x1/ann_7.jpg", "b/y2/bo-8.jpg"], spec)[0].labels == people


@pytest.mark.parametrize("spec", ["folder", "kdef", "regex:zz", "stored"])
def test_a_rule_that_finds_nobody_is_refused(spec):
    with pytest.raises(InputError, match="auto"):
        label(["a_1.jpg", "b_1.jpg"], spec)


def test_letter_case_does_not_split_a_person():
    chosen, _ = label(["S01_1.jpg", "s01_2.jpg", "s02_1.jpg", "s02_2.jpg"])
    assert chosen.labels == ("S01", "S01", "s02", "s02")
    assert "S01 = s01" in chosen.warnings[0]


def test_a_misfiled_image_is_pointed_out():
    chosen, _ = label([*layout("s{p}/s{p}_{n}.jpg", ""), "s1/s2_9.jpg"])
    assert chosen.spec == "folder"
    assert "s1/s2_9.jpg" in chosen.warnings[0]
