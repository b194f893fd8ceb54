"""Loading a set the size of KDEF, against a plain Pillow loop.

python -m tests.benchmarks.loading
"""

import io
import itertools
import multiprocessing
import sys
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
from PIL import Image

from engine.datasets.loading import load_dataset, revise_dataset
from engine.datasets.splits import split_dataset
from tests.engine.datasets.builders import kdef_names, smooth_images, write

ORIGINAL = (762, 562)
SIZE = (100, 80)
PEOPLE = [f"{sex}{number:02}" for sex in "FM" for number in range(1, 36)]
DISTINCT = 70
MB = 1e6


def write_jpegs(root):
    """Grain brings each file to the size of a photograph's; decoding time depends on that."""
    rng = np.random.default_rng(0)
    jpegs = []
    for image in smooth_images(DISTINCT, *ORIGINAL):
        grainy = (image + rng.normal(0, 4, (*ORIGINAL, 1))).clip(0, 255).astype(np.uint8)
        buffer = io.BytesIO()
        Image.fromarray(grainy).save(buffer, "JPEG", quality=90)
        jpegs.append(buffer.getvalue())
    for name, jpeg in zip([*kdef_names(PEOPLE), "BF01/BF01DIS.JPG"], itertools.cycle(jpegs)):
        write(root / name, jpeg)
    return np.mean([len(jpeg) for jpeg in jpegs])


def timed(work):
    start = time.perf_counter()
    result = work()
    return result, time.perf_counter() - start


def plain_loop(paths):
    images = np.empty((len(paths), *SIZE, 3), np.uint8)
    for index, path in enumerate(paths):
        with Image.open(path) as image:
            images[index] = image.convert("RGB").resize(SIZE[::-1], Image.Resampling.BICUBIC)
    return images


def peak_memory(root):
    """The resident peak of a fresh process that loads the set, interpreter and libraries too."""
    process, peak = psutil.Process(), 0
    loader = threading.Thread(target=load_dataset, args=(root,))
    loader.start()
    while loader.is_alive():
        peak = max(peak, process.memory_info().rss)
        time.sleep(0.005)
    return peak


def main():
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        file_bytes = write_jpegs(root)
        dataset, seconds = timed(lambda: load_dataset(root))
        plain, plain_seconds = timed(lambda: plain_loop([root / name for name in dataset.names]))
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            peak = pool.submit(peak_memory, root).result()
    # The files are gone by now, so neither of these can be decoding.
    options = replace(dataset.options, excluded=dataset.names[:1])
    revising = timed(lambda: revise_dataset(dataset, options))[1]
    splitting = min(timed(lambda: split_dataset(dataset, "kdef-c"))[1] for _ in range(3))

    allowed = 2 * dataset.images.nbytes + 200 * MB
    difference = np.abs(plain[::10].astype(int) - dataset.images[::10]).mean()
    print(f"{len(plain):,} JPEGs of {ORIGINAL}, {file_bytes / 1e3:.0f} kB each, to {SIZE}")
    print(f"plain Pillow loop  {plain_seconds:.2f} s")
    print(
        f"load_dataset       {seconds:.2f} s, {plain_seconds / seconds:.1f} times faster (need 3)"
    )
    print(f"mean difference    {difference:.2f} of 255 levels")
    print(f"peak memory        {peak / MB:.0f} MB (allowed {allowed / MB:.0f} MB)")
    print(f"excluding an image {revising * 1e3:.0f} ms")
    print(f"changing the split {splitting * 1e3:.1f} ms")
    return 0 if plain_seconds >= 3 * seconds and peak < allowed else 1


if __name__ == "__main__":
    sys.exit(main())
