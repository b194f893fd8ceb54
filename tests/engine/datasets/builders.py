"""Small generated datasets."""

import io
import itertools
import zlib
from functools import cache

import h5py
import numpy as np
from PIL import Image
from scipy.io import savemat

from engine.datasets.loading import load_dataset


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


def save_v73(path, variables):
    """As MATLAB does: axes reversed, text as UTF-16 codes, and cells as references."""
    with h5py.File(path, "w", userblock_size=512) as file:
        numbers = itertools.count()

        def put(name, values):
            if isinstance(values, str):
                file[name] = np.frombuffer(values.encode("utf-16-le"), "<u2")[:, None]
                file[name].attrs["MATLAB_class"] = np.bytes_("char")
            elif values.dtype.names:
                for field in values.dtype.names:
                    put(f"{name}/{field}", values[field])
            elif values.dtype == object:
                cells = file.create_dataset(name, np.atleast_2d(values).T.shape, h5py.ref_dtype)
                for place, cell in np.ndenumerate(np.atleast_2d(values).T):
                    cells[place] = put(f"#refs#/{next(numbers)}", cell).ref
            else:
                file[name] = np.atleast_2d(values).T
            return file[name]

        for name, values in variables.items():
            put(name, values)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def save_arrays(folder, kind, variables):
    path = folder / ("set.npz" if kind == "npz" else "set.mat")
    {"npz": lambda path, v: np.savez(path, **v), "v5": savemat, "v7.3": save_v73}[kind](
        path, variables
    )
    return path


def cells(items):
    array = np.empty(len(items), object)
    for place, item in enumerate(items):
        array[place] = item
    return array


@cache
def portraits(people=6, shots=5, size=(40, 30), grey=False, seed=0):
    """Synthetic faces as (people, shots, h, w, 3), each person's in an order of their own."""
    random, everyone = np.random.default_rng(seed), _demo().reshape(30, 12, 80, 60, 3)
    chosen = [random.permutation(own)[:shots] for own in random.permutation(everyone)[:people]]
    resized = np.array([[Image.fromarray(one).resize(size[::-1]) for one in own] for own in chosen])
    return resized[..., [1, 1, 1]] if grey else resized


@cache
def _demo():
    return load_dataset("demo").images


def owners_of(dataset, truth):
    """Whose each image is among ``portraits``; None unless all are there, bit for bit."""
    owners = {image.tobytes(): person for person, own in enumerate(truth) for image in own}
    found = [owners.get(image.tobytes()) for image in dataset.images]
    return found if None not in found and len(found) == sum(map(len, truth)) else None


def is_grouped(dataset, truth):
    pairs = set(zip(dataset.labels, owners_of(dataset, truth), strict=True))
    return len(pairs) == len(dataset.people) == len(truth)
