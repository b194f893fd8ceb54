"""Every figure in docs/recognition.md: python -m tests.benchmarks.recognition [SECTION...]"""

import sys
import tempfile
import time
import tracemalloc
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from engine import models
from engine.algebra.representation import to_rb
from engine.datasets.loading import load_dataset
from engine.datasets.splits import split_dataset
from engine.factorization.solve import factorize, warm_up
from engine.images.tones import greyed
from engine.models.storage import load_model, save_model
from engine.recognition.evaluation import evaluate
from engine.recognition.gallery import Gallery
from engine.recognition.options import MATCHERS, MatchOptions
from engine.recognition.recognizer import fit_recognizer
from tests.covers import COVERS, EYE_BAND, LEFT_THIRD, LOWER_PART, covered, shadowed
from tests.models import model_of
from tests.real_faces import FACES, REFERENCE_SETS, SNAPSHOT_SETS

RANK = 50
FALSE_ACCEPT = 0.05
SETS = {name: (spec, size, "none") for name, (spec, size) in REFERENCE_SETS.items()}
SETS |= {name: (spec, None, "auto") for name, spec in SNAPSHOT_SETS.items()}
COVERED = {
    "eye band": [EYE_BAND],
    "lower 35 %": [LOWER_PART],
    "left third": [LEFT_THIRD],
    "eyes and lower": [EYE_BAND, LOWER_PART],
}


@cache
def reference(name, spec=None):
    usual, size, frame = SETS[name]
    dataset = load_dataset(FACES / name, size, frame=frame)
    return dataset, split_dataset(dataset, spec or usual)


def solve(dataset, split, rank=RANK, **options):
    return factorize(to_rb(dataset.images[split.train], dtype=np.float32), rank, **options)


def assess(recognizer, dataset, probes):
    labels = [dataset.labels[index] for index in probes]
    return evaluate(recognizer, dataset.images[probes], labels)


def timed(work, repeats=1):
    """The result, and the shortest time in seconds."""
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - began)
    return result, min(seconds)


def rivals(dataset, split):
    """By title, functions from probes to the indices of their people."""
    import cv2

    people = dataset.person_indices[split.train]
    results = (
        solve(dataset, split),
        solve(dataset, split, min(4 * RANK, len(people) - 1), solver="pca"),
    )

    def by_matcher(matcher, result):
        recognizer = model_of(dataset, split, result, matcher=matcher).recognizer
        return lambda probes: people[np.argmax(list(recognizer.scores(probes)), axis=1)]

    def by_parts(parts, result):
        fitted = model_of(dataset, split, result).recognizer.fitted
        votes = lambda probes: map(fitted._votes, np.array_split(probes, 20))  # noqa: E731
        return lambda probes: np.concatenate(
            [np.linalg.norm(each.by_part[parts], axis=0).argmax(axis=1) for each in votes(probes)]
        )

    def by_opencv(recognizer):
        recognizer.train(
            list(greyed(dataset.images[split.train])[..., 0].copy()), people.astype(np.int32)
        )
        return lambda probes: [recognizer.predict(one)[0] for one in greyed(probes)[..., 0].copy()]

    found = {matcher: by_matcher(matcher, results[0]) for matcher in MATCHERS}
    found |= {
        "regions": by_parts(slice(1, None), results[0]),
        "whole": by_parts(slice(1), results[0]),
    }
    found |= {
        "PCA combined": by_matcher("combined", results[1]),
        "PCA whole": by_parts(slice(1), results[1]),
    }
    found["LBPH"] = by_opencv(cv2.face.LBPHFaceRecognizer_create())
    if np.bincount(people).max() > 1:
        found["Fisherfaces"] = by_opencv(cv2.face.FisherFaceRecognizer_create())
    return found


def print_row(title, methods, truths, *variants):
    """Each method's accuracy on the worst of the variants."""
    worst = {
        name: min(np.mean(method(each) == truths) for each in variants)
        for name, method in methods.items()
    }
    print(
        f"{title}:",
        ", ".join(f"{name} {100 * share:.1f}" for name, share in worst.items()),
        flush=True,
    )


def accuracy():
    fewer = [("georgia_tech", "first:3"), ("georgia_tech_uncropped", "first:1")]
    for name, spec in [*((name, None) for name in SETS), *fewer]:
        dataset, split = reference(name, spec)
        truths, probes = dataset.person_indices[split.test], dataset.images[split.test]
        print_row(f"{name} {split.spec}", rivals(dataset, split), truths, probes)


def contribution():
    """The three accuracies for NRBMF, for NRBMF at rank 1, and for an unfitted basis."""
    for name in SETS:
        dataset, split = reference(name)
        for solver, rank in (("rbhals", RANK), ("rbhals", 1), ("random", RANK)):
            result = solve(dataset, split, rank, solver=solver)
            found = models.assess(model_of(dataset, split, result), dataset, split)
            print(
                f"{name}, {solver}, l = {rank}: encodings {found.by_encodings.accuracy:.1f}, "
                f"combined {found.evaluation.accuracy:.1f}, regions {found.regions_accuracy:.1f}",
                flush=True,
            )


def occlusion():
    dataset, split = reference("georgia_tech_uncropped")
    truths, probes = dataset.person_indices[split.test], dataset.images[split.test]
    methods = rivals(dataset, split)
    for title, boxes in COVERED.items():
        print_row(title, methods, truths, *(covered(probes, cover, *boxes) for cover in COVERS))
    print_row("hard shadow", methods, truths, shadowed(probes))
    print_row("grey", methods, truths, greyed(probes))


def strangers(name):
    """Those who are not drawn are left out of the factorization and of the gallery."""
    dataset, whole = reference(name)
    for count, draws in ((40, 5), (5, 12)):
        rates = {matcher: [] for matcher in ("robust", "combined")}
        for seed in range(draws):
            enrolled = np.random.default_rng(seed).permutation(len(dataset.people))[:count]
            absent = ~np.isin(dataset.person_indices, enrolled)
            split = replace(whole, train=whole.train[~absent[whole.train]])
            result = solve(dataset, split, min(RANK, len(split.train)))
            for matcher, found in rates.items():
                model = model_of(dataset, split, result, matcher=matcher, false_accept=FALSE_ACCEPT)
                probes = np.union1d(split.test, np.flatnonzero(absent))
                found.append(assess(model.recognizer, dataset, probes).open_set)
        for matcher, found in rates.items():
            accepted = [rate.false_accept for rate in found]
            print(
                f"{count:2} people, {matcher:9}strangers accepted {np.mean(accepted):4.1f} % "
                f"(worst draw {max(accepted):4.1f}), enrolled people identified "
                f"{np.mean([rate.identified for rate in found]):.1f} %"
            )


def speed(name):
    dataset, split = reference(name)
    probes = dataset.images[split.test]
    result, solving = timed(partial(solve, dataset, split))
    print(f"solve {solving:.2f} s")
    for matcher in MATCHERS:
        model, fitting = timed(partial(model_of, dataset, split, result, matcher=matcher), 3)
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
    """5,000 gallery images of as many people, at rank 100: noisy repeats of Georgia Tech."""
    dataset, split = reference("georgia_tech")
    basis = solve(dataset, split, 2 * RANK, max_iter=20).basis
    images = dataset.images[np.arange(5000) % len(dataset.images)]
    images ^= np.random.default_rng(0).integers(0, 8, images.shape, np.uint8)
    labels = [str(index) for index in range(len(images))]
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
    "accuracy": accuracy,
    "contribution": contribution,
    "occlusion": occlusion,
    **{f"strangers:{name}": partial(strangers, name) for name in ("georgia_tech", "london", "lfw")},
    "speed": partial(speed, "georgia_tech"),
    "scale": scale,
}


def main(wanted):
    warm_up()
    for title, section in SECTIONS.items():
        if not wanted or title.startswith(wanted):
            print(f"\n{title}", flush=True)
            section()


if __name__ == "__main__":
    main(tuple(sys.argv[1:]))
