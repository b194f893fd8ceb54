"""Generated sets with the full lists of names of AR and KDEF."""

import zlib
from itertools import product

import numpy as np
from PIL import Image

AR = [
    f"{sex}-{person:03}-{shot:02}.bmp"
    for sex, person, shot in product("MW", range(1, 51), range(1, 27))
]
KDEF = [
    f"{series}{sex}{person:02}{expression}{angle}.JPG"
    for series, sex, person, expression, angle in product(
        "AB",
        "FM",
        range(1, 36),
        ["NE", "HA", "SA", "AN", "AF", "DI", "SU"],
        ["FL", "HL", "S", "HR", "FR"],
    )
]


def person_of(name):
    file = name.rpartition("/")[2].upper()
    return file[:5] if file[1] == "-" else file[1:4]


def write_known_set(folder, names):
    """Each person is a pattern of colours, under noise that is each file's own."""
    for name in names:
        own, noise = (
            np.random.default_rng(zlib.crc32(t.encode())) for t in (person_of(name), name)
        )
        pixels = own.uniform(60, 190, (5, 4, 3)) + noise.normal(0, 45, (5, 4, 3))
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(pixels.clip(0, 255).astype(np.uint8)).save(folder / name, "BMP")
    return folder
