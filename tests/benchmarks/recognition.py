"""Every figure in docs/recognition.md: python -m tests.benchmarks.recognition [SECTION...]"""

import sys
import tempfile
import time
import tracemalloc
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from engine.algebra.representation import to_rb
from engine.datasets.loading import load_dataset
from engine.datasets.splits import split_dataset
from engine.factorization.settings import SolveSettings
from engine.factorization.solve import factorize, warm_up
from engine.models.storage import load_model, save_model
from engine.recognition.evaluation import evaluate
from engine.recognition.gallery import Gallery
from engine.recognition.matchers.registry import MATCHERS
from engine.recognition.options import MatchOptions
from engine.recognition.recognizer import fit_recognizer
from tests.models import model_of
from tests.real_faces import FACES, REFERENCE_SETS

RANK = 50
FALSE_ACCEPT = 0.05
COLOURS = {"black": (0, 0, 0), "white": (255,) * 3, "skin": (170, 120, 100), "blue": (30, 60, 200)}
COVERS = (*COLOURS, "noise", "patches", "stripes")
BANDS = {"lower 35 %": (0.65, 1.0), "eye band 20 %": (0.35, 0.55)}


@cache
def reference(name):
    spec, size = REFERENCE_SETS[name]
    dataset = load_dataset(FACES / name, size, "prefix")
    return dataset, split_dataset(dataset, spec)


def solve(dataset, split, rank=RANK, **options):
    return factorize(to_rb(dataset.images[split.train], dtype=np.float32), rank, **options)


def assess(recognizer, dataset, probes, alter=lambda images: images):
    labels = [dataset.labels[index] for index in probes]
    return evaluate(recognizer, alter(dataset.images[probes]), labels)


def timed(work, repeats=1):
    """The result, and the shortest time in seconds."""
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - began)
    return result, min(seconds)


def accuracy(name):
    dataset, split = reference(name)
    runs = [(SolveSettings.method, RANK, seed) for seed in range(3)]
    runs += [("pca", rank, 0) for rank in (4 * RANK, 2 * RANK, RANK)]
    for method, rank, seed in runs:
        result = solve(dataset, split, rank, solver=method, seed=seed)
        for matcher in MATCHERS:
            recognizer = model_of(dataset, split, result, matcher=matcher).recognizer
            report = assess(recognizer, dataset, split.test)
            low, high = report.interval
            print(
                f"{method:7}rank {rank:3} seed {seed} {matcher:13}{report.accuracy:5.1f} % "
                f"({low:.1f} to {high:.1f}), EER {report.eer:4.1f} %. {recognizer.summary}"
            )


def covered(images, cover, band):
    count, height, width, _ = images.shape
    random = np.random.default_rng(0)
    if cover == "noise":
        paint = random.integers(0, 256, images.shape)
    elif cover == "patches":
        patches = random.integers(0, 256, (count, height // 6 + 1, width // 6 + 1, 3))
        paint = patches.repeat(6, axis=1).repeat(6, axis=2)[:, :height, :width]
    elif cover == "stripes":
        stripes = np.add.outer(np.arange(height), np.arange(width)) // 5 % 2
        paint = random.integers(0, 256, (count, 2, 3))[:, stripes]
    else:
        paint = np.broadcast_to(COLOURS[cover], images.shape)
    rows = slice(*(round(edge * height) for edge in band))
    result = images.copy()
    result[:, rows] = paint[:, rows]
    return result


def shadowed(images):
    """One side at 0.35 of its brightness and the other at 1.15, with a sharp edge between."""
    random = np.random.default_rng(0)
    across = np.linspace(-1, 1, images.shape[2]) * random.choice([-1, 1], (len(images), 1))
    gain = 0.75 + 0.4 * np.tanh(10 * (across - random.uniform(-0.3, 0.3, (len(images), 1))))
    return (images * gain[:, None, :, None]).clip(0, 255).astype(np.uint8)


def occlusion(name):
    dataset, split = reference(name)
    result = solve(dataset, split)
    print(f"{'':28}", *(f"{cover:>7}" for cover in COVERS))
    for matcher in ("discriminant", "robust"):
        recognizer = model_of(dataset, split, result, matcher=matcher).recognizer
        attempt = partial(assess, recognizer, dataset, split.test)
        for place, band in BANDS.items():
            reports = (attempt(partial(covered, cover=cover, band=band)) for cover in COVERS)
            print(f"{matcher:13}{place:15}", *(f"{report.accuracy:7.1f}" for report in reports))
        print(f"{matcher:13}{'hard shadow':15} {attempt(shadowed).accuracy:7.1f}")


def strangers(name):
    """Each fifth of the people in turn is left out of the factorization and of the gallery."""
    dataset, whole = reference(name)
    rates = {matcher: [] for matcher in MATCHERS}
    for fifth in range(5):
        absent = dataset.person_indices % 5 == fifth
        split = replace(whole, train=whole.train[~absent[whole.train]])
        result = solve(dataset, split)
        for matcher, found in rates.items():
            model = model_of(dataset, split, result, matcher=matcher, false_accept=FALSE_ACCEPT)
            probes = np.union1d(split.test, np.flatnonzero(absent))
            found.append(assess(model.recognizer, dataset, probes).open_set)
    for matcher, found in rates.items():
        accepted = [rate.false_accept for rate in found]
        print(
            f"{matcher:13}strangers accepted {np.mean(accepted):4.1f} % (worst fifth "
            f"{max(accepted):4.1f}), enrolled people identified "
            f"{np.mean([rate.identified for rate in found]):.1f} %"
        )


def speed(name):
    dataset, split = reference(name)
    probes = dataset.images[split.test]
    result, solving = timed(partial(solve, dataset, split))
    print(f"solve {solving:.2f} s")
    for matcher in MATCHERS:
        model, fitting = timed(partial(model_of, dataset, split, result, matcher=matcher))
        _, one = timed(partial(model.recognizer.recognize, probes[:1]), 20)
        matches, batch = timed(partial(model.recognizer.recognize, probes), 2)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model.nrbmf")
            _, saving = timed(partial(save_model, model, path))
            reopened, opening = timed(partial(load_model, path))
            size = path.stat().st_size
        same = reopened.recognizer.recognize(probes) == matches
        print(
            f"{matcher:13}fit {fitting:.2f} s ({fitting / solving:.1f} x solve), "
            f"one probe {1e3 * one:.1f} ms, {len(probes)} probes {batch:.2f} s "
            f"({one * len(probes) / batch:.1f} x faster each), file {size / 1e6:.0f} MB, "
            f"save {saving:.2f} s, open {opening:.2f} s, same predictions: {same}"
        )


def scale():
    """5,000 gallery images of 500 people at rank 100: noisy repeats of Georgia Tech."""
    dataset, split = reference("georgia_tech")
    basis = solve(dataset, split, 2 * RANK, max_iter=20).basis
    images = dataset.images[np.arange(5000) % len(dataset.images)]
    images ^= np.random.default_rng(0).integers(0, 8, images.shape, np.uint8)
    labels = [str(index // 10) for index in range(len(images))]
    for matcher in MATCHERS:
        tracemalloc.start()
        fit = partial(
            fit_recognizer, basis, "full", Gallery(images, labels, labels), MatchOptions(matcher)
        )
        recognizer, fitting = timed(fit)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        _, one = timed(partial(recognizer.recognize, images[:1]), 10)
        print(
            f"{matcher:13}fit {fitting:.1f} s, peak {peak / 1e6:.0f} MB "
            f"({peak / images.nbytes:.1f} x the images), one probe {1e3 * one:.0f} ms"
        )


SECTIONS = {
    f"{section.__name__}:{name}": partial(section, name)
    for section in (accuracy, occlusion, strangers, speed)
    for name in REFERENCE_SETS
} | {"scale": scale}


def main(wanted):
    warm_up()
    for title, section in SECTIONS.items():
        if not wanted or title.startswith(wanted):
            print(f"\n{title}", flush=True)
            section()


if __name__ == "__main__":
    main(tuple(sys.argv[1:]))
