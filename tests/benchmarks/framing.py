"""Every figure in docs/photographs.md: python -m tests.benchmarks.framing [SECTION...]"""

import os
import sys
import tempfile
import warnings
from contextlib import suppress
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
from PIL import Image

import engine
from engine.images import NoFace, Preprocessing
from engine.images.photo import Photo
from engine.models.answers import answer_photos
from engine.models.assessment import assess
from tests.benchmarks.recognition import timed
from tests.real_faces import FACES, REFERENCE_SETS, SNAPSHOT_SETS

SIZE = (80, 64)
SPLITS = SNAPSHOT_SETS | {name: spec for name, (spec, _) in REFERENCE_SETS.items()}
SPLITS |= dict.fromkeys(["orl", "mat/orl_stack.mat", "mat/orl_fea_gnd_v73.mat"], "first:5")


def fitted(name, size=SIZE, seed=0, **options):
    dataset = engine.load_dataset(FACES / name, size, **options)
    split = engine.split_dataset(dataset, SPLITS[name])
    return dataset, split, engine.fit_model(dataset, split, 50, matcher="discriminant", seed=seed)


def accuracy():
    for name in SPLITS:
        for frame in ("none", "auto", "box", "aligned"):
            if frame in ("none", "auto") or name in (*SNAPSHOT_SETS, "london"):
                dataset, split, model = fitted(name, frame=frame)
                right = assess(model, dataset, split).evaluation.accuracy
                lost = f"{len(dataset.no_face)} without a face"
                print(f"{name:26}{frame:8}{right:5.1f} %, {lost}. {dataset.frame_reason}")


def headless():
    """The box, widened by half on every side, is painted black."""
    dataset = engine.load_dataset(FACES / "georgia_tech_uncropped", frame="aligned")
    with tempfile.TemporaryDirectory() as folder:
        for number, name in enumerate(dataset.names):
            left, top, right, bottom = dataset.subject(name).face.box
            x, y = (right - left) / 2, (bottom - top) / 2
            image = Image.open(FACES / "georgia_tech_uncropped" / name)
            image.paste(0, tuple(map(round, (left - x, top - y, right + x, bottom + y))))
            image.save(Path(folder, f"{number}.jpg"), quality=92)
        try:
            print("found in", engine.load_dataset(folder, frame="aligned").names)
        except engine.InputError as error:
            print(error)


def probes():
    """A model of tight crops meets the whole photographs that its test crops came from."""
    dataset, split, model = fitted("georgia_tech")
    paths = [
        FACES / "georgia_tech_uncropped" / dataset.names[i].replace("_", "/") for i in split.test
    ]
    right = [
        match.label == path.parent.name
        for match, path in zip(model.recognize(paths), paths, strict=True)
    ]
    print(f"whole photographs named: {100 * np.mean(right):.1f} %")
    counts, named = [], 0
    for first in range(0, 56, 8):
        six = paths[first::58][:6]
        rows = [np.hstack([engine.read_image(path) for path in row]) for row in (six[:3], six[3:])]
        photo = Photo.of(np.vstack(rows))
        answers = list(answer_photos(model.framer.everyone, model.recognizer, [photo]))
        places = [int(a.face.centre.imag // 480 * 3 + a.face.centre.real // 640) for a in answers]
        counts.append((len(answers), len(set(places))))
        named += sum(
            a.match.label == six[p].parent.name for a, p in zip(answers, places, strict=True)
        )
    print(f"collages of six, as (boxes, photographs with one): {counts}; {named} of 42 named")


def hard():
    """Whole test photographs made dark, tilted or masked, for a model of crops."""
    dataset = engine.load_dataset(FACES / "georgia_tech", (80, 60))
    model = engine.fit_model(dataset, engine.split_dataset(dataset, "first:8"), 50)
    paths = sorted((FACES / "georgia_tech_uncropped").glob("*/1[24].jpg"))
    changes = {
        "as they are": lambda photo: photo,
        "at 12 % of their brightness": lambda photo: photo.point(lambda level: int(0.12 * level)),
        "tilted by 30 degrees": lambda photo: photo.rotate(30, Image.BICUBIC),
        "tilted by 55 degrees": lambda photo: photo.rotate(-55, Image.BICUBIC),
    }
    for title, change in changes.items():
        with warnings.catch_warnings(action="ignore"):
            matches = model.recognize([change(Image.open(path)) for path in paths])
        wrong = [m for m, path in zip(matches, paths, strict=True) if m.label != path.parent.name]
        silent = [match for match in wrong if match.label and not match.warning]
        print(f"{title}: {len(wrong)} of {len(paths)} wrong, {len(silent)} with no warning")
    aligned = Preprocessing(SIZE, frame="aligned")
    for title, rows in {"eyes": (0.25, 0.52), "eyes, nose and mouth": (0.25, 0.85)}.items():
        found = 0
        for photo in map(Photo.of, paths):
            face, hole = aligned.take(photo)[1].face, np.zeros(photo.size, bool)
            left, top, right, bottom = face.box
            first, last = (round(top + share * (bottom - top)) for share in rows)
            hole[first:last, round(left) : round(right)] = True
            with suppress(NoFace):
                again = aligned.take_known(photo, hole)[1].face
                found += np.abs(np.subtract(again.points, face.points)).mean() < 0.2 * face.side
        print(f"{title} masked: {found} of {len(paths)} faces found in their place")


def speed():
    load = partial(engine.load_dataset, FACES / "lfw", SIZE)
    load()
    with tempfile.TemporaryDirectory() as empty, patch.dict(os.environ, NRBMF_HOME=empty):
        dataset, first = timed(partial(load, frame="auto"))
        turns = [(timed(load)[1], timed(partial(load, frame="auto"))[1]) for _ in range(7)]
    plain, second = np.median(turns, axis=0)
    print(
        f"plain {plain:.2f} s; first {1e3 * first / len(dataset.names):.1f} ms an image, "
        f"{first / plain:.1f} x plain; second {second / plain:.2f} x plain"
    )


SECTIONS = {section.__name__: section for section in (accuracy, headless, probes, hard, speed)}

if __name__ == "__main__":
    for title in sys.argv[1:] or SECTIONS:
        print(f"\n{title}", flush=True)
        SECTIONS[title]()
