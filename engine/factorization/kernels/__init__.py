"""The loops that NumPy cannot run quickly, compiled by numba on first use.

With NUMBA_DISABLE_JIT=1, the same functions come from ``in_numpy``, where a debugger can step
through them. An edit to any file here makes all of them compile again.
"""

import importlib
import os
from typing import TYPE_CHECKING, Any

COLUMNS_AT_ONCE = 32  # that ``hals_update`` holds in vector registers, or a multiple of that

_COMPILED_IN = {
    "hals_update": "hals",
    "decouple_images": "blocks",
    "complete": "blocks",
    "step_in_orthant": "gradient_steps",
    "step_in_cone": "gradient_steps",
    "estimate_tile": "patch_solves",
}

if TYPE_CHECKING:
    from engine.factorization.kernels.in_numpy import (
        complete,
        decouple_images,
        estimate_tile,
        hals_update,
        step_in_cone,
        step_in_orthant,
    )


def __getattr__(name: str) -> Any:
    """Import a kernel when it is first called for, as numba is slow to load."""
    if name not in _COMPILED_IN:
        raise AttributeError(name)
    is_disabled = os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")
    module = importlib.import_module(
        f"{__name__}.{'in_numpy' if is_disabled else _COMPILED_IN[name]}"
    )
    globals()[name] = getattr(module, name)
    return globals()[name]
