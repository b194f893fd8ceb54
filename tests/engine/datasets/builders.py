"""Small generated datasets."""

import io
import zlib

import numpy as np
from PIL import Image


def pixels_of(name, size=(8, 6)):
    """Noise that only this name has, so that a test can tell which file an image came from."""
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    return rng.integers(0, 256, (*size, 3), dtype=np.uint8)


def encoded(image, format="PNG", **options):
    buffer = io.BytesIO()
    image = Image.fromarray(image) if isinstance(image, np.ndarray) else image
    image.save(buffer, format, **options)
    return buffer.getvalue()


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path


def write_tree(root, names, size=(8, 6)):
    """PNG content under any extension, so that pixels come back exactly."""
    for name in names:
        write(root / name, encoded(pixels_of(name, size)))
    return root


def grid(pattern, firsts, seconds):
    return [pattern.format(first, second) for first in firsts for second in seconds]


def smooth_images(count, height, width, seed=0):
    """Colour images as smooth as photographs, and neither square nor symmetric in any way."""
    rng = np.random.default_rng(seed)
    coarse = rng.uniform(30, 200, (count, 5, 4, 1)) * [1.2, 0.9, 0.7]
    coarse = (coarse + rng.uniform(0, 15, coarse.shape)).astype(np.uint8)
    resized = (Image.fromarray(one).resize((width, height), Image.BICUBIC) for one in coarse)
    return np.stack([np.asarray(image) for image in resized])


def ar_names(people=("M-001", "M-002", "W-001")):
    return grid("{}-{:02}.bmp", people, range(1, 27))


def kdef_names(people=("F01", "F31", "M31")):
    """With the gaps and misnamed files of real copies."""
    poses = grid("{}{}", ["AF", "AN", "DI", "HA", "NE", "SA", "SU"], ["FL", "HL", "S", "HR", "FR"])
    names = grid("{0}/{0}{1}.JPG", grid("{}{}", "AB", people), poses)
    renamed = {"AF31/AF31SAHL.JPG": "AF31/AF31V.JPG", "AM31/AM31SUHR.JPG": "AM31/AM31H.JPG"}
    return [renamed.get(name, name) for name in names if name != "BF01/BF01DIS.JPG"]
