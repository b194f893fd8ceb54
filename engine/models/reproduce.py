"""The command, and the Python, that repeat a run."""

import os
import re
import shlex
from dataclasses import replace
from typing import Any

from engine.common import Options
from engine.datasets import PICTURE
from engine.factorization import Ability, repeating
from engine.models.flags import flag_words, stated_values
from engine.models.model import Model
from engine.models.recipe import OPTIONS, Recipe


def repeating_recipe(model: Model) -> Recipe:
    recipe = replace(model.recipe, solve=repeating(model.factorization))
    is_fill = recipe.data.content == PICTURE and model.training.missing is not None
    if is_fill and recipe.solve.method.can(Ability.SMOOTHING):  # or it would get the usual weight
        recipe = recipe.changed(smoothing=recipe.solve.smoothing or 0)
    return recipe if recipe.split.is_random else recipe.changed(split_seed=recipe.solve.seed)


def as_command(recipe: Recipe, windows: bool = os.name == "nt") -> str:
    words = ["nrbmf", "evaluate", recipe.data.source, *flag_words(recipe)]
    if recipe.data.content == PICTURE:
        words = ["nrbmf", "picture", recipe.data.source, *_picture_words(recipe)]
    return " ".join(map(_quoted_for_windows, words)) if windows else shlex.join(words)


def _picture_words(recipe: Recipe) -> list[str]:
    unused = "method", *vars(recipe.data), *vars(recipe.split), *vars(recipe.matching)
    gaps = [word for name, value in _gaps(recipe).items() for word in (f"--{name}", str(value))]
    return ["--methods", recipe.solve.method.spec, *gaps, *flag_words(recipe, unused)]


def _gaps(recipe: Recipe) -> dict[str, Any]:
    """The keywords that say which pixels of one picture are missing."""
    named = {"mask": recipe.data.masks, "missing": recipe.data.missing}
    return {name: value for name, value in named.items() if value}


def _quoted_for_windows(word: str) -> str:
    """For both cmd and PowerShell where one form suits both, and otherwise for PowerShell."""
    if re.fullmatch(r"[\w.:/\\][\w.:/\\-]*|--[a-z-]+", word):
        return word
    if re.search(r'[$`"“”„]|%.+%|\\$', word):
        return "'{}'".format(re.sub("['‘’‚‛]", r"\g<0>\g<0>", word))  # noqa: RUF001
    return f'"{word}"'


def as_python(recipe: Recipe) -> str:
    stated = stated_values(recipe, Recipe())

    def keywords(*stages: Options) -> dict[str, Any]:
        names = (name for stage in stages for name in vars(stage) if name in stated)
        return {OPTIONS[name].keyword or name: stated[name] for name in names}

    fitting = keywords(recipe.matrix, recipe.solve)
    method = recipe.solve.method
    fitting["solver"] = method.spec
    if method.chosen:
        fitting["options"] = dict(method.chosen)
    if recipe.data.content == PICTURE:
        start, source = "picture = engine.factorize_picture", [repr(recipe.data.source)]
        call = _call(start, source, _gaps(recipe) | fitting)
        return f'import engine\n\n{call}\nprint("PSNR", picture.psnr, "SSIM", picture.ssim)\n'
    fitting |= keywords(recipe.matching)
    lines = [
        "import engine",
        "",
        _call("dataset = engine.load_dataset", [repr(recipe.data.source)], keywords(recipe.data)),
        _call("split = engine.split_dataset", ["dataset"], keywords(recipe.split)),
        _call("model = engine.fit_model", ["dataset", "split"], fitting),
        'print("RES", model.factorization.res[-1])',
        "if model.recognizer:",
        "    matches = model.recognizer.recognize(dataset.images[split.test])",
        "    right = [m.label == dataset.labels[i] for m, i in zip(matches, split.test)]",
        '    print(sum(right), "of", len(right), "test images recognised")',
    ]
    return "\n".join(lines) + "\n"


def _call(start: str, positional: list[str], keywords: dict[str, Any]) -> str:
    arguments = positional + [f"{name}={value!r}" for name, value in keywords.items()]
    line = f"{start}({', '.join(arguments)})"
    if len(line) <= 100:
        return line
    return "\n".join([f"{start}(", *(f"    {argument}," for argument in arguments), ")"])
