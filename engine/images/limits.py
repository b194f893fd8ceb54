"""The largest image that is decoded."""

from engine.common import InputError

MAX_PIXELS = 120_000_000
TOO_LARGE = f"it has more than {MAX_PIXELS // 10**6} million pixels; scale it down"


def require_few_pixels(count: int) -> None:
    if count > MAX_PIXELS:
        raise InputError(TOO_LARGE)
