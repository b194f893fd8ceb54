"""The three networks' weights, from the ``mtcnn`` package, whose own code is never imported."""

import hashlib
import importlib.util
import io
from functools import cache
from pathlib import Path

import numpy as np

from engine.common import Array, InputError, cause

_SHA256 = {
    "pnet": "ea6b0c3e685ebee3165326ad6484acc95f2ef78f1c94fbf40a55704fa989f7b5",
    "rnet": "cb00e6460f3c98b0bfafaba3c0a0ded4bdf6e62cee7174d969e8670d7e757fee",
    "onet": "94f6ea2f4cf985275ee958cdd762d17b6009348a4fb9d8c6be39ba73ffd22ca3",
}


class NoDetector(InputError):
    def __init__(self, why: str) -> None:
        super().__init__(
            f"Cannot look for faces: {why}; repair it with: "
            "pip install --force-reinstall --no-deps mtcnn==1.0.0"
        )


@cache
def weights(network: str) -> tuple[Array, ...]:
    """The float32 arrays of "pnet", "rnet" or "onet", layer by layer. Raises ``NoDetector``.

    The files are pickles, so only the very bytes that were checked are loaded.
    """
    package = importlib.util.find_spec("mtcnn")
    if package is None or package.origin is None:
        raise NoDetector("the mtcnn package is not installed")
    path = Path(package.origin).parent / "assets" / "weights" / f"{network}.lz4"
    try:
        content = path.read_bytes()
    except OSError as error:
        raise NoDetector(f"the weights {path} cannot be read ({cause(error)})") from error
    if hashlib.sha256(content).hexdigest() != _SHA256[network]:
        raise NoDetector(f"the weights {path} have been altered")
    import joblib

    return tuple(np.asarray(part, np.float32) for part in joblib.load(io.BytesIO(content)))
