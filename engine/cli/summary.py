"""What ``fit`` and ``evaluate`` both say about a solve."""

from engine.common import counted
from engine.datasets import DEMOS
from engine.factorization import SCALINGS, SPECIAL_OPTIONS, basis_sparsity, plain_options, sec
from engine.models import Model


def solve_record(model: Model) -> dict[str, object]:
    result = model.factorization
    return {
        "dataset": model.title,
        "synthetic": model.recipe.data.source in DEMOS,
        "content": model.content,
        "frame": model.recipe.data.frame,
        "split": model.recipe.split.split,
        "train_damage": model.recipe.split.train_damage,
        "test_damage": model.recipe.split.test_damage,
        "train": len(model.training.names),
        "method": result.settings.method.name,
        "options": plain_options(result.settings.method.options),
        "representation": model.representation,
        "rank": result.settings.rank,
        "seed": result.settings.seed,
        "res": float(result.res[-1]),
        "iterations": len(result.res),
        "seconds": float(result.elapsed[-1]),
        "stop_reason": result.stop_reason,
        **{name: getattr(result.settings, name) for name in SPECIAL_OPTIONS},
        "scaling": result.settings.scaling_used,
        "sec": sec(result),
        "basis_sparsity": basis_sparsity(result),
        "matcher": model.recognizer and model.recognizer.matcher,
    }


def solve_facts(model: Model) -> list[tuple[str, str]]:
    result, options = model.factorization, model.recipe.split
    split = ", ".join([str(options.split), *options.damage_phrases])
    method = f"{result.settings.method.title}-{model.representation}"
    method = ", ".join([method, *result.settings.phrases])
    effort = f"{counted(len(result.res), 'iteration')}, {result.elapsed[-1]:.1f} s"
    return [
        ("Dataset", f"{model.title}, {split}: {len(model.training.names):,} train"),
        ("Solve", f"{method}, rank {result.settings.rank}: {effort}"),
        ("Stop", result.stop_reason.description),
        ("RES", f"{result.res[-1]:.2f}"),
        ("Scaling", SCALINGS[result.settings.scaling_used]),
        ("Sparsity", f"SEC {sec(result):.1f} %, basis {basis_sparsity(result):.1f} %"),
    ]
