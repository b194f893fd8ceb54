"""Files with methods, as a user would write them."""

import shutil
from pathlib import Path

import engine.examples

EXAMPLES = Path(engine.examples.__file__).parent
HEAD = "import numpy as np\nimport engine\n\n@engine.method(algebra='real')\n"
ONES = "np.ones((4, X.shape[1], rank)), np.ones((1, rank, X.shape[2]))"


def copy_example(folder):
    return Path(shutil.copy(EXAMPLES / "multiplicative.py", folder / "mine.py"))


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new), "utf-8")


def write_method(path, *body, options=""):
    """A method f, whose body begins on line 6."""
    lines = "".join(f"    {line}\n" for line in body)
    path.write_text(f"{HEAD}def f(X, rank, seed{options}):\n{lines}", "utf-8")
    return path
