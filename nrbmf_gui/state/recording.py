"""Small pictures of the basis at some points of a solve, from which it can be replayed."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from engine.common import Array, Progress, reported
from engine.factorization import Factors

# Round figures. Together they bound a run's recording to 10 MB.
_MOST_FRAMES = 40
_FRAME_BYTES = 250_000
_SPACING = 0.2  # the points between two frames, over all so far: the early ones change most


class Frame(NamedTuple):
    point: int  # its row in the run's trace
    pictures: Array  # uint8 (l, h, w, 3)


class Recording:
    """Factors that last are formed only by ``develop``, so that the solve need not wait."""

    def __init__(self, picture_of: Callable[[Factors, int], Array], first_point: int) -> None:
        self._picture_of = picture_of  # of the factors' components, within so many bytes
        self._first_point = first_point  # above 0 for a solve that continues another
        self._taken: list[tuple[int, Array | Callable[[], Array]]] = []
        self._next_due = 0

    def offer(self, point: int, factors: Callable[[], Factors], is_lasting: bool) -> None:
        if point >= self._next_due:
            self._next_due = point + max(1, math.ceil(_SPACING * point))
            pictures = partial(self._thumbnails, factors)
            self._taken.append((self._first_point + point, pictures if is_lasting else pictures()))
            if len(self._taken) > _MOST_FRAMES:
                del self._taken[1::2]

    def develop(self, earlier: list[Frame], progress: Progress) -> list[Frame]:
        """The frames of any earlier solve of the run, and then this one's."""
        frames = earlier + [
            Frame(point, pictures() if callable(pictures) else pictures)
            for point, pictures in reported(self._taken, progress)
        ]
        return frames[:: math.ceil(len(frames) / _MOST_FRAMES)]

    def _thumbnails(self, factors: Callable[[], Factors]) -> Array:
        return self._picture_of(factors(), _FRAME_BYTES)
