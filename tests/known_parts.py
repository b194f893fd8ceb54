"""Images that are made of known, disjoint parts."""

import numpy as np


def known_parts(count, images=240, side=36, noise=0.0, seed=0):
    """uint8 images, and their parts (count, side, side, 3): the cells of a random mosaic."""
    random = np.random.default_rng(seed)
    centres = random.permutation(np.indices((6, 6)).reshape(2, -1).T)[:count] + 0.5
    places = np.indices((side, side)).reshape(2, -1).T * 6 / side
    owners = np.linalg.norm(places[:, None] - centres, axis=2).argmin(axis=1).reshape(side, side)
    colours = random.uniform(0.4, 1, (count, 1, 1, 3))
    parts = (owners == np.arange(count)[:, None, None])[..., None] * colours
    pixels = 220 * np.tensordot(random.uniform(0.15, 1, (images, count)), parts, 1)
    return (pixels + random.normal(0, noise, pixels.shape)).clip(0, 255).astype(np.uint8), parts
