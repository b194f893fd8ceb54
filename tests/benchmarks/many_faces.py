"""Large generated datasets, which are kept between runs."""

import numpy as np
from PIL import Image

from engine.common.progress import ignore_progress, in_parallel
from engine.demo.faces import generate_faces
from tests.benchmarks.processes import WORK

EACH, PAINTED = 20, 60


def many_faces(count, size=(80, 64)):
    """JPEGs, 20 a person. Each person blends two painted ones, and each image is moved a little."""
    folder = WORK / "{}-at-{}x{}".format(count, *size)
    if (folder / "README").exists():
        return folder
    painted = generate_faces(PAINTED).images.reshape(PAINTED, -1, 128, 96, 3)

    def write(person, _):
        random = np.random.default_rng(person)
        first, second = painted[random.choice(PAINTED, 2, replace=False)]
        share, gains = random.uniform(0.6, 1), random.uniform(0.8, 1.1, 3).astype(np.float32)
        faces = (
            ((share * gains) * first + ((1 - share) * gains) * second).clip(0, 255).astype(np.uint8)
        )
        (folder / f"p{person}").mkdir(parents=True, exist_ok=True)
        for shot in range(EACH):
            box = *random.uniform(0, 6, 2), *((96, 128) - random.uniform(0, 6, 2))
            image = Image.fromarray(faces[shot % len(faces)]).resize(size[::-1], box=box)
            image.save(folder / f"p{person}" / f"{shot}.jpg")

    list(in_parallel(write, range(count // EACH), ignore_progress))
    (folder / "README").write_text("Generated faces.")
    return folder
