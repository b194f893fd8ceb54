"""The demo dataset: illustrated portraits of people who do not exist."""

from typing import NamedTuple

import numpy as np

from engine.common import Progress, ignore_progress
from engine.demo.person import Person
from engine.demo.portrait import HEIGHT, WIDTH, portraits

PEOPLE = 30
SEED = 0
# Two sittings a person, so that a split down the middle leaves a mix on either side.
SITTING = ("neutral", "smile", "side light", "surprise", "glance")
OCCLUSIONS = ("sunglasses", "scarf")


class DemoImages(NamedTuple):
    """Read-only uint8 (N, h, w, 3) images, with a name, label and condition for each."""

    images: np.ndarray
    names: tuple[str, ...]
    labels: tuple[str, ...]
    conditions: tuple[str, ...]


# Not functools.cache, which would take each caller's ``progress`` for a different dataset.
_generated: DemoImages | None = None


def demo_faces(progress: Progress = ignore_progress) -> DemoImages:
    """The same synthetic faces every time, painted at the first call and then kept."""
    global _generated
    if _generated is None:
        _generated = generate_faces(PEOPLE, progress)
    return _generated


def demo_person(index: int) -> tuple[Person, str, np.random.Generator]:
    """With their label, and the generator that goes on to draw their portraits."""
    rng = np.random.default_rng((SEED, index))
    return Person(index, rng), f"synthetic_{index + 1:02}", rng


def generate_faces(people: int, progress: Progress = ignore_progress) -> DemoImages:
    """Paint the first ``people`` of the demo afresh."""
    images_per_person = 2 * (len(SITTING) + 1)
    images = np.empty((people * images_per_person, HEIGHT, WIDTH, 3), np.uint8)
    names: list[str] = []
    labels: list[str] = []
    conditions: list[str] = []
    for index in range(people):
        person, label, rng = demo_person(index)
        first, second = rng.choice(OCCLUSIONS, 2).tolist()
        poses = (*SITTING, first, *SITTING, second)
        conditions += poses
        for number, image in enumerate(portraits(person, poses, rng), start=1):
            images[len(names)] = image
            names.append(f"{label}/{number:02}.png")
            labels.append(label)
            progress(len(names), len(images))
    images.flags.writeable = False
    return DemoImages(images, tuple(names), tuple(labels), tuple(conditions))
