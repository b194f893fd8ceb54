"""A recipe comes back equal from each form that it is written in."""

import json
import os
import random
import shlex
from pathlib import Path

import pytest

import engine
from engine.cli.main import build_parser
from engine.factorization.registry import METHODS
from engine.models.recipe import DatasetRecipe
from engine.recognition.options import MATCHERS
from engine.runs import command_line
from engine.runs.flags import flag_values
from tests.tiny_faces import write_tiny_faces

OPTIONS = DatasetRecipe.declared()
PEOPLE = ("-a", " b b", "it's", "Zoë")
IMAGES = [f"{person}/{number}.png" for person in PEOPLE for number in range(1, 7)]


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return str(
        write_tiny_faces(
            tmp_path_factory.mktemp("a $b") / ("'set'" if os.name == "nt" else '"set"'), PEOPLE
        )
    )


def random_values(seed, source):
    """A value for every option that has a flag, with half of them at their defaults."""
    draw = random.Random(seed)
    method = draw.choice(list(METHODS))
    stages = draw.randint(1, 2) * METHODS[method].iterative
    values = {
        "size": (draw.randint(4, 9), draw.randint(4, 9)),
        "labels": draw.choice(["folder", "regex:^([^/]+)/", "folder:1"]),
        "content": "faces",
        "fit": "pad",
        "crop": (draw.random() / 3, 0.0, 1.0, 1 - draw.random() / 3),
        "frame": draw.choice(["box", "aligned"]),
        "eyes": tuple((name, 0.3, 0.4, 0.7, draw.uniform(0.3, 0.5)) for name in IMAGES),
        "added": ((str(Path(source, draw.choice(IMAGES))), draw.choice(PEOPLE)),),
        "layout": draw.choice(["NHWC", "x=N(WH):8x6"]),
        "min_images": draw.randint(2, 3),
        "excluded": tuple(draw.sample(IMAGES, draw.randint(1, 2))),
        "corrections": tuple((name, draw.choice(PEOPLE)) for name in draw.sample(IMAGES, 2)),
        "split": draw.choice(["random:2", "first:40%", "match:*[12].png", "all"]),
        "train_damage": draw.choice(["noise:7.5", "block:10"]),
        "test_damage": "salt:3",
        "scaling": "unit-rows",
        "split_seed": draw.randint(1, 3),
        "same_conditions": True,
        "representation": "pure",
        "seed": draw.randint(1, 3),
        "max_iter": draw.randint(1, 5),
        "tol": draw.choice([0.0, draw.random() / 1e6]),
        "after": tuple((draw.randint(1, 3), draw.randint(1, 3)) for _ in range(stages)),
        "masks": "alpha",
        "sparsity": draw.uniform(0, 99) if method == "rbhals" else None,
        "loss": "huber" if method == "rbhals" else None,
        "smoothing": draw.uniform(0, 5) if method == "rbhals" else None,
        "matcher": draw.choice(list(MATCHERS)),
        "false_accept": draw.uniform(0.01, 0.5),
    }
    always = {"source": source, "method": method, "rank": draw.randint(1, 3)}
    flagless = "dtype", "graph", "own_images"
    assert {*values, *always, *flagless} == set(OPTIONS), "a new option needs a value here"
    chosen = {name: value for name, value in values.items() if draw.random() < 0.5}
    if "frame" in chosen:  # these pictures show no face until their eyes are given
        chosen["eyes"] = values["eyes"]
    return always | chosen


def through_flags(recipe):
    words = shlex.split(command_line(recipe.command(), windows=False))
    arguments = build_parser().parse_args(words[1:])
    return DatasetRecipe().changed(**flag_values(arguments, DatasetRecipe))


def through_python(recipe):
    names = {}
    exec(recipe.python(), names)
    return names["model"]


@pytest.mark.filterwarnings("ignore:.*of W is zero")
@pytest.mark.parametrize("seed", range(40))
def test_a_random_recipe_survives_flags_python_and_a_model_file(seed, source, tmp_path):
    recipe = DatasetRecipe().changed(**random_values(seed, source))
    assert through_flags(recipe) == recipe
    assert DatasetRecipe().changed(**json.loads(json.dumps(recipe.record()))) == recipe

    model = through_python(recipe)
    filled_in = {
        name: model.recipe.values()[name]
        for name in ("size", "split", "tol", "dtype")
        if recipe.values()[name] is None
    }
    filled_in["content"] = "faces"
    assert None not in filled_in.values()
    assert model.recipe == recipe.changed(**filled_in)
    assert through_python(model.recipe).recipe == model.recipe

    engine.save_model(model, tmp_path / "m.nrbmf")
    assert engine.load_model(tmp_path / "m.nrbmf").recipe == model.recipe


def test_no_two_stages_name_an_option_alike():
    assert len(OPTIONS) == sum(len(vars(stage)) for stage in vars(DatasetRecipe()).values())


def test_a_command_states_only_what_matters():
    assert " ".join(DatasetRecipe().changed(seed=2, split_seed=2, matcher="robust").command()) == (
        "nrbmf evaluate demo --representation full --method rbhals --rank 50 --seed 2 "
        "--max-iter 400 --matcher robust"
    )
