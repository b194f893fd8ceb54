"""The array type that annotations use, whose shapes and dtypes the docstrings give."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.common.errors import InputError

Array = NDArray[Any]


def as_array(values: object, name: str) -> Array:
    try:
        return np.asarray(values)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be one array, whose parts all have one shape.") from error
