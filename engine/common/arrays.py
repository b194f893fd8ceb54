"""The array type that annotations use; docstrings give shapes and dtypes."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
