"""Generated photographs: the demo's people, small, in busy rooms."""

from functools import cache

import numpy as np

from engine.demo.scenes import paint_scene
from tests.engine.datasets.builders import encoded, write


@cache
def scene(*people, seed=0):
    return paint_scene([people], seed)


def write_snapshots(folder, people=(0, 2, 4, 9), images=4):
    for person in people:
        for number in range(1, images + 1):
            picture = scene(person, seed=10 * person + number)
            write(
                folder / picture.labels[0] / f"{number}.png",
                encoded(picture.pixels, compress_level=1),
            )
    return folder


def empty_room():
    return np.ascontiguousarray(scene(0).pixels[:90])


def between_the_eyes(face):
    return (face.points[0] + face.points[1]) / 2
