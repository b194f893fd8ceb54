"""Non-negative reduced biquaternion matrix factorization of colour images.

The names in ``__all__`` are the public interface, as docs/reference.md describes it. Every
module inside this package is private, and may change in any release.
"""

from engine.algebra import to_rb
from engine.common import RELEASE as _RELEASE
from engine.common import InputError
from engine.datasets import load_dataset, split_dataset
from engine.experiments import compare
from engine.factorization import factorize, method
from engine.images import read_image
from engine.models import fit_model, load_model, save_model

__version__ = _RELEASE
__all__ = [
    "InputError",
    "compare",
    "factorize",
    "fit_model",
    "load_dataset",
    "load_model",
    "method",
    "read_image",
    "save_model",
    "split_dataset",
    "to_rb",
]
