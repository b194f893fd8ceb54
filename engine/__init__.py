"""Non-negative reduced biquaternion matrix factorization of colour images.

The names in ``__all__`` are the public interface, as docs/reference.md describes it. Every
module inside this package is private, and may change in any release.
"""

from engine.algebra.representation import to_rb
from engine.datasets.images import read_image
from engine.datasets.loading import load_dataset
from engine.datasets.splits import split_dataset
from engine.errors import InputError
from engine.factorization.solve import factorize
from engine.models.fitting import fit_model
from engine.models.storage import load_model, save_model

__version__ = "1.0.0"
__all__ = [
    "InputError",
    "factorize",
    "fit_model",
    "load_dataset",
    "load_model",
    "read_image",
    "save_model",
    "split_dataset",
    "to_rb",
]
