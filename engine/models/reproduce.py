"""The command, and the Python, that repeat a run."""

import os
import shlex
import subprocess
from typing import Any

from engine.factorization import METHODS, StopReason, inherited_iterations
from engine.models.model import Model


def as_command(model: Model) -> str:
    source, data = model.provenance, model.provenance.dataset
    height, width = model.preprocessing.size
    words = ["nrbmf", "evaluate", data.source, "--size", f"{height}x{width}"]
    words += ["--labels", data.labels] if data.labels != "auto" else []
    words += ["--fit", data.fit] if data.fit != "stretch" else []
    words += ["--crop", *map(str, data.crop)] if data.crop else []
    words += ["--min-images", str(data.min_images)] if data.min_images > 1 else []
    words += [f"--exclude={name}" for name in data.excluded]
    for correction in data.corrections:
        # A leading space keeps a dash from reading as an option, and is stripped again.
        words += ["--relabel", *(f" {text}" if text[:1] == "-" else text for text in correction)]
    words += ["--split", source.split_spec]
    words += ["--same-conditions"] if source.same_conditions else []
    for name, value in _fit_arguments(model).items():
        if name == "after":
            words += [word for stage in value for word in ("--after", *map(str, stage))]
        else:
            words += ["--method" if name == "solver" else f"--{name.replace('_', '-')}", str(value)]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def as_python(model: Model) -> str:
    source = model.provenance
    data = source.dataset.to_dict()
    defaults = type(source.dataset)(data.pop("source")).to_dict()
    loading = {name: getattr(source.dataset, name) for name in data if data[name] != defaults[name]}
    splitting: dict[str, Any] = {"seed": source.split_seed}
    if source.same_conditions:
        splitting["same_conditions"] = True
    lines = [
        "import engine",
        "",
        _call("dataset = engine.load_dataset", [repr(source.dataset.source)], loading),
        _call("split = engine.split_dataset", ["dataset", repr(source.split_spec)], splitting),
        _call("model = engine.fit_model", ["dataset", "split"], _fit_arguments(model)),
        'print("RES", model.factorization.res[-1])',
    ]
    if model.training.people:
        lines += [
            "matches = model.recognize(dataset.images[split.test])",
            "right = [m.label == dataset.labels[i] for m, i in zip(matches, split.test)]",
            'print(sum(right), "of", len(right), "test images recognised")',
        ]
    return "\n".join(lines) + "\n"


def _fit_arguments(model: Model) -> dict[str, Any]:
    result, earlier = model.factorization, model.provenance.earlier
    settings, method = result.settings, METHODS[result.settings.method]
    limit = settings.max_iter
    if result.stop_reason is StopReason.STOPPED:
        limit = len(result.res) - inherited_iterations(earlier, settings.rank)
    arguments = {
        "rank": settings.rank,
        "representation": model.representation,
        "solver": settings.method,
        "seed": settings.seed,
        "max_iter": None if limit == method.max_iter else limit,
        "tol": None if settings.tol == method.tol else settings.tol,
        "after": list(earlier) or None,
        "matcher": model.recognizer and model.recognizer.matcher,
        "false_accept": model.recognizer and model.recognizer.false_accept,
    }
    return {name: value for name, value in arguments.items() if value is not None}


def _call(start: str, positional: list[str], keywords: dict[str, Any]) -> str:
    arguments = positional + [f"{name}={value!r}" for name, value in keywords.items()]
    line = f"{start}({', '.join(arguments)})"
    if len(line) <= 100:
        return line
    return "\n".join([f"{start}(", *(f"    {argument}," for argument in arguments), ")"])
