"""A tiny dataset, made-up results, and calls for worker processes."""

import os
import signal
import sys
import time
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import psutil

from engine import load_dataset
from engine.experiments import RecognitionTask
from engine.experiments.collection_tasks import PAPER_RECIPE
from engine.experiments.results import CellResult
from engine.experiments.rows import parse_rows
from engine.experiments.sweep import Sweep


def noisy_faces(people=5, each=6):
    """Noisy enough that the methods make different mistakes."""
    rng = np.random.default_rng(0)
    looks = np.repeat(rng.uniform(90, 160, (people, 10, 8, 3)), each, axis=0)
    images = (looks + rng.normal(0, 45, looks.shape)).clip(0, 255).astype(np.uint8)
    return images, np.repeat(np.arange(people), each)


def write_faces(path, **counts):
    images, labels = noisy_faces(**counts)
    np.savez(path, images=images, labels=labels)
    return path


@cache
def _task():
    images, labels = noisy_faces()
    return RecognitionTask(load_dataset(images, labels=labels))


def on(dataset, sweep):
    return replace(sweep, task=RecognitionTask(dataset))


def sweep_of(rows, ranks, seeds, **shared):
    return Sweep(_task(), rows, ranks, seeds, PAPER_RECIPE.changed(**shared))


def sharing(sweep, **values):
    return replace(sweep, shared=sweep.shared.changed(**values))


SWEEP = sweep_of(parse_rows("all"), (2, 4), 2, split="random:3", max_iter=12)


def made_up(title, marks, rank=2, seed=0, **values):
    """A result whose probes were right where ``marks`` has a 1."""
    (row,) = parse_rows(title)
    correct = tuple(mark == "1" for mark in marks)
    values = {
        "scores": {"accuracy": values.pop("accuracy", 100 * sum(correct) / len(correct))},
        "res": 5.0,
        "res_history": (50.0, 6.0, 5.0),
        "iterations": 3,
        "seconds": 1.0,
        "sec": 10.0,
        "basis_sparsity": 20.0,
        "probes": tuple(range(len(correct))),
        **values,
    }
    values["elapsed"] = tuple(3.0**n for n in range(len(values["res_history"])))
    return CellResult(row, rank, seed, correct=correct, **values)


def failed(title, rank=2, seed=0, error="It broke."):
    (row,) = parse_rows(title)
    return CellResult(row, rank, seed, error=error)


def workers():
    children = psutil.Process().children()
    return [child for child in children if "engine.experiments.worker" in _command(child)]


def _command(process):
    try:
        return process.cmdline()
    except (psutil.NoSuchProcess, OSError):  # the latter on Windows, while it starts or ends
        return []


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def describe(shared):
    print("noise on standard output", flush=True)
    signal.raise_signal(signal.SIGINT)
    shared.append("seen")
    return len(shared), psutil.Process().nice(), "PySide6" in sys.modules


def crash(shared, unless=None):
    if unless and Path(unless).exists():
        return "survived"
    if unless:
        Path(unless).touch()
    os._exit(7)


def refuse(shared):
    raise KeyError("refused")


def hang(shared, marker):
    Path(marker).touch()
    time.sleep(3600)
