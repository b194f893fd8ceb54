import numpy as np
import pytest

from engine.common.errors import InputError
from engine.datasets.loading import load_dataset
from tests.engine.datasets.builders import pixels_of, write, write_tree

NAMES = ("img/a.png", "img/b 2.png", "img/é.png")
PEOPLE = ("Zoë Li", "007", "Zoë Li")
ROLES = ("train", "train", "test")
PLAIN = "file,person,split\nimg/a.png,Zoë Li,train\nimg/b 2.png,007,train\nimg/é.png,Zoë Li,test\n"
BODY = PLAIN.partition("\n")[2]


def rewritten(change):
    return "\n".join(",".join(change(line.split(","))) for line in PLAIN.splitlines())


VARIANTS = {
    **{code: PLAIN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    **{code: PLAIN.encode(code) for code in ("cp1252", "mac_roman", "cp850")},
    **{f"separator {mark!r}": PLAIN.replace(",", mark) for mark in (";", "\t", "|", " , ")},
    **{f"line end {end!r}": PLAIN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",,\n,,\n")},
    "declared separator": "sep=;\n" + PLAIN.replace(",", ";"),
    "title": "Faces, spring term\n\n" + PLAIN,
    "comments": "# exported\n" + PLAIN + "# the end\n",
    "other headings": "File Name,SUBJECT_ID,Set\n" + BODY,
    "unknown headings": "Datei,Wer,Teil\n" + BODY,
    "no headings": BODY,
    "two files joined": PLAIN + PLAIN,
    "quoted": rewritten(lambda cells: [f'"{cell}"' for cell in cells]),
    "kept as text": PLAIN.replace("007", '="007"'),
    "reordered": rewritten(lambda cells: cells[::-1]),
    "extra columns": rewritten(lambda cells: ["", *cells, "note"]),
    "letter case": PLAIN.replace("img/a.png", "IMG/A.PNG").replace("test", "TEST"),
    "loosely typed split": PLAIN.replace("test", "\uff34est set."),
    "terminal colours": PLAIN.replace("007", "\x1b[32m007\x1b[0m"),
    "backslashes": PLAIN.replace("img/", ".\\img\\"),
    "bare names": PLAIN.replace("img/", "").replace(".png", ""),
    "another computer": PLAIN.replace("img/", "C:\\faces\\img\\"),
    "decomposed accents": PLAIN.replace("é", "e\u0301").replace("ë", "e\u0308"),
}


@pytest.fixture
def root(tmp_path):
    return write_tree(tmp_path / "set", NAMES)


def table(path, content):
    return write(path, content if isinstance(content, bytes) else content.encode())


@pytest.mark.parametrize("content", VARIANTS.values(), ids=VARIANTS)
def test_spreadsheet_variants_as_a_rule_and_as_the_source(root, content):
    as_rule = load_dataset(root, labels=f"csv:{table(root.parent / 'who.csv', content)}")
    as_source = load_dataset(table(root / "who.csv", content))
    for dataset in (as_rule, as_source):
        assert (dataset.names, dataset.labels, dataset.roles) == (NAMES, PEOPLE, ROLES)
        assert (dataset.protocols, dataset.skipped) == (("given",), ())
        np.testing.assert_array_equal(dataset.images, [pixels_of(name) for name in NAMES])


def test_a_guessed_code_page_is_pointed_out(root):
    dataset = load_dataset(table(root / "who.csv", PLAIN.encode("cp1252")))
    assert "cp1252" in dataset.warnings[0]
    assert "Zoë Li" in dataset.warnings[0]


@pytest.mark.parametrize(
    ("code_page", "name"), [("cp1251", "Иван"), ("cp932", "山田"), ("gbk", "张伟")]
)
def test_the_image_names_reveal_the_code_page(tmp_path, code_page, name):
    write_tree(tmp_path, [f"{name}.png"])
    path = table(tmp_path / "who.csv", f"file,person\n{name}.png,{name}".encode(code_page))
    assert load_dataset(path).labels == (name,)


def test_a_table_may_point_outside_its_folder(root):
    path = table(root / "lists/who.csv", f"../img/a.png,ann\n{root / 'img/é.png'},bo")
    dataset = load_dataset(path)
    assert (dataset.names, dataset.labels) == (("../img/a.png", "../img/é.png"), ("ann", "bo"))


def test_rows_without_images_and_images_without_rows_are_reported(root):
    path = table(root / "who.csv", "file,person\nimg/a.png,ann\nimg/gone.png,bo")
    assert [entry.path for entry in load_dataset(path).skipped] == ["img/gone.png"]
    dataset = load_dataset(root, labels=f"csv:{path}")
    assert dataset.labels == ("ann", "", "")
    assert any("img/gone.png" in warning for warning in dataset.warnings)
    assert any("No label" in warning and "img/b 2.png" in warning for warning in dataset.warnings)


def test_other_tables_beside_the_images(root):
    table(root / "ages.csv", "face_id,age,sex\n1,30,f\n2,41,m")
    assert not any("ages.csv" in warning for warning in load_dataset(root).warnings)
    table(root / "who.csv", PLAIN.replace("test", "tset"))
    assert "who.csv was not used for labels. Line 4" in load_dataset(root).warnings[0]
    table(root / "who.csv", BODY)
    assert load_dataset(root).labels == PEOPLE


def test_a_table_that_contradicts_the_folders_is_pointed_out(tmp_path):
    write_tree(tmp_path, ["s1/1.png", "s1/2.png", "s2/1.png", "s2/2.png"])
    table(tmp_path / "a.csv", "image,label\ns1/1.png,x\ns1/2.png,y\ns2/1.png,x\ns2/2.png,y")
    assert "disagree" in load_dataset(tmp_path).warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "Cannot tell the columns"),
        ("file,person\n", "lists no images"),
        ("img/a.png,ann,31\nimg/é.png,bo,31", "Cannot tell which .*#column2.*#column3"),
        ("file,person\nx.png,ann", "line 2 names 'x.png'"),
        (PLAIN + "img/a.png,bo,train", "Lines 2 and 5 .* disagree"),
        (PLAIN.replace("test", "tset"), "Line 4 .*'tset'"),
        (PLAIN.replace("007", '"007'), "close its quotes"),
        ("file,person\na.png,ann", "could be img/a.png, other/a.png"),
        (PLAIN.encode().replace(b"007", b"\xe9"), "Line 3 .* not UTF-8"),
        ("file,person\nimg/a.png,", "person column .* is empty"),
        (b"PK\3\4", "workbook .* damaged"),
    ],
)
def test_bad_tables_are_refused_by_line(root, content, message):
    write_tree(root, ["other/a.png"])
    with pytest.raises(InputError, match=message):
        load_dataset(root, labels=f"csv:{table(root.parent / 'who.csv', content)}")
