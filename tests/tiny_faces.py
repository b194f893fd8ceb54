"""A small generated dataset in which people are easy to tell apart."""

import numpy as np
from PIL import Image


def write_tiny_faces(folder, people=("ann", "bob", "cy", "di"), images=6, size=(16, 12), seed=0):
    random = np.random.default_rng(seed)
    for person in people:
        (folder / person).mkdir(parents=True)
        look = np.kron(random.uniform(30, 220, (4, 4, 3)), np.ones((size[0] // 4, size[1] // 4, 1)))
        for number in range(1, images + 1):
            pixels = (look + random.normal(0, 8, look.shape)).clip(0, 255).astype(np.uint8)
            Image.fromarray(pixels).save(folder / person / f"{number}.png")
    return folder
