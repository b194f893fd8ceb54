"""Non-negative reduced biquaternion matrix factorization of colour images.

The names in ``__all__`` are the public interface, as docs/reference.md describes it. Every
module inside this package is private, and may change in any release.
"""

import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:
    from engine.algebra import to_rb as to_rb
    from engine.common import InputError as InputError
    from engine.datasets import load_dataset as load_dataset
    from engine.datasets import split_dataset as split_dataset
    from engine.experiments import compare as compare
    from engine.factorization import factorize as factorize
    from engine.factorization import method as method
    from engine.images import read_image as read_image
    from engine.models import fit_model as fit_model
    from engine.models import load_model as load_model
    from engine.models import save_model as save_model
    from engine.pictures import factorize_picture as factorize_picture
    from engine.pictures import restore_picture as restore_picture
    from engine.projects import load_project as load_project

# Each name's stage is imported on first use, so that a command loads only what it needs.
_STAGES = {
    "InputError": "common",
    "compare": "experiments",
    "factorize": "factorization",
    "factorize_picture": "pictures",
    "fit_model": "models",
    "load_dataset": "datasets",
    "load_model": "models",
    "load_project": "projects",
    "method": "factorization",
    "read_image": "images",
    "restore_picture": "pictures",
    "save_model": "models",
    "split_dataset": "datasets",
    "to_rb": "algebra",
}
__all__ = list(_STAGES)


def __getattr__(name: str) -> _typing.Any:
    if name == "__version__":
        return _importlib.import_module("engine.common").RELEASE
    if name not in _STAGES:
        raise AttributeError(f"module 'engine' has no attribute {name!r}")
    return getattr(_importlib.import_module(f"engine.{_STAGES[name]}"), name)


def __dir__() -> list[str]:
    return sorted([*globals(), *__all__, "__version__"])
