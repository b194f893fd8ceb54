"""What may give a cover away, at each place of a coarse picture."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from engine.common import Array
from engine.restoration.prior import OPPONENT, Prior

_MOST_DIRECTIONS = 48
_NOISE = 2.0 / 4800  # a pixel
_FLAT = 0.004  # a difference between neighbours that is mere rounding


@dataclass(frozen=True, eq=False)
class Looks:
    """Of n pictures, as float32 (n, channels, h, w) at the coarse scale."""

    colours: Array  # brightness and two colour differences
    texture: Array  # logarithms: of all fine changes in brightness and colour, and of the least

    @classmethod
    def of(cls, prior: Prior, images: Array) -> "Looks":
        values = images @ (OPPONENT.T / 255)
        steps = [abs(np.diff(values, axis=a, append=values.take([-1], a))) for a in (1, 2)]
        changes = np.concatenate([steps[0] + steps[1], np.minimum(*steps)[..., :1]], axis=3)
        changes[..., 1] += changes[..., 2]
        changes[..., 2] = abs(steps[0] - steps[1])[..., 0]
        coarse = (np.moveaxis(prior.coarse(each), 3, 1).copy() for each in (values, changes))
        return cls(next(coarse), np.log(next(coarse) + _FLAT))


@dataclass(frozen=True, eq=False)
class Clues:
    """Every clue is taken against what is usual at its place in the training images."""

    prior: Prior

    def first_suspicion(self, looks: Looks) -> Array:
        """Where the basis cannot explain the pictures, when it is allowed to ignore such places."""
        oddness = self._oddness(looks.colours - self._mean, self._spreads[0])
        suspicion = oddness / (oddness + 4)
        for _ in range(2):
            oddness = self._oddness(self._residuals(looks, suspicion), self._spreads[1])
            suspicion = oddness / (oddness + 4)
        return suspicion

    def rows(self, looks: Looks, suspicion: Array) -> Array:
        """(n, h, w, clues), given how likely each place (n, h, w) is to be covered."""
        colours, texture, usual = looks.colours, looks.texture, self._usual.texture
        residuals = self._residuals(looks, suspicion)
        off_mean = np.arcsinh((colours - self._mean) / self._spreads[0])
        off_fit, off_texture = (
            np.arcsinh(residuals / self._spreads[1]),
            texture - usual.mean(axis=0),
        )
        misfit, guess = abs(off_fit), suspicion[:, None]
        height, width = suspicion.shape[1:]
        down, across = np.indices((height, width)) / np.reshape([height, width], (2, 1, 1))
        seen = np.concatenate([misfit[:, :2], off_texture[:, :2], guess], axis=1)
        parts = [
            *(colours, off_mean, off_fit, texture, off_texture, self._spreads[1][:1]),
            *(_blurred(seen, 0.03, 0.03), _blurred(seen, 0.1, 0.1), guess),
            *(_blurred(seen[:, [0, 2, 4]], 0.002, 0.2), _blurred(seen[:, [0, 2, 4]], 0.15, 0.002)),
            *(_within_regions(seen[:, [0, 2, 4]], colours, edge) for edge in (0.02, 0.1)),
            *(_among_alike(suspicion, colours, step)[:, None] for step in (0.03, 0.12)),
            seen.mean(axis=(2, 3), keepdims=True),
            _blurred(guess, 0.05, 0.08).max(axis=(2, 3), keepdims=True),
            np.array([down, abs(across - 0.5)]),
        ]
        whole = (np.broadcast_to(p, (len(guess), p.shape[-3], height, width)) for p in parts)
        return np.moveaxis(np.concatenate(list(whole), axis=1, dtype=np.float32), 1, 3).copy()

    def _oddness(self, differences: Array, spread: Array) -> Array:
        return _blurred(((differences / spread) ** 2).mean(axis=1), 0.03, 0.03)

    def _residuals(self, looks: Looks, suspicion: Array) -> Array:
        rows, residuals = self._directions, looks.colours - self._mean
        ridge = _NOISE * suspicion[0].size * np.eye(len(rows), dtype=np.float32)
        for residual, trust in zip(residuals, 1 - suspicion, strict=True):
            seen = (rows * trust).reshape(len(rows), residual.size)
            code = np.linalg.solve(seen @ seen.T + ridge, seen @ (residual * trust).ravel())
            residual -= np.tensordot(code, rows, 1)
        return residuals

    @cached_property
    def _usual(self) -> Looks:
        return Looks.of(self.prior, self.prior.images[:: 1 + len(self.prior.images) // 120])

    @cached_property
    def _mean(self) -> Array:
        return np.moveaxis(self.prior.coarse(self.prior.mean) @ OPPONENT.T, 2, 0)

    @cached_property
    def _directions(self) -> Array:
        """Few, or they would fit the training images much better than new ones."""
        leading = self.prior.directions[: min(_MOST_DIRECTIONS, len(self.prior.images) // 5)]
        return np.moveaxis(self.prior.coarse(leading) @ OPPONENT.T, 3, 1).copy()

    @cached_property
    def _spreads(self) -> list[Array]:
        """Around the mean face, and around the fit."""
        colours = self._usual.colours
        kinds = colours - self._mean, self._residuals(self._usual, np.zeros_like(colours[:, 0]))
        return [np.sqrt(_blurred((each**2).mean(axis=0), 0.03, 0.03)) + 0.01 for each in kinds]


def _blurred(planes: Array, down: float, across: float) -> Array:
    """By Gaussians whose deviations are in fractions of the height."""
    height, width = planes.shape[-2:]
    return _gaussian(height, down * height) @ planes @ _gaussian(width, across * height).T


@cache
def _gaussian(length: int, deviation: float) -> Array:
    distances = np.subtract.outer(np.arange(length), np.arange(length)) / deviation
    weights = np.exp(-np.minimum(distances**2 / 2, 20))
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


def _within_regions(planes: Array, colours: Array, edge: float) -> Array:
    """A wide blur that stops where the colour changes by about ``edge``."""
    sums = np.concatenate([planes, np.ones_like(planes[:, :1])], axis=1)
    for axis in (3, 2):
        changes = abs(np.diff(colours, axis=axis)).sum(axis=1, keepdims=True)
        links = np.moveaxis(
            0.95 * np.exp(-(np.minimum(changes / edge, 8) ** 2) / 4), axis, 0
        ).copy()
        lines = np.moveaxis(sums, axis, 0)
        forth, back = lines.copy(), lines.copy()
        for place, link in enumerate(links):
            forth[place + 1] += link * forth[place]
            back[-place - 2] += links[-place - 1] * back[-place - 1]
        sums = np.moveaxis(forth + back - lines, 0, axis)
    return np.concatenate([sums[:, :-1] / sums[:, -1:], np.log(sums[:, -1:])], axis=1)


def _among_alike(suspicion: Array, colours: Array, step: float) -> Array:
    """The mean suspicion of a picture's places that have the same colour."""
    shares = np.empty_like(suspicion)
    cells = np.tensordot(np.floor(colours / step), [1, 67, 4099], (1, 0)).astype(int) % 8191
    for share, cell, values in zip(shares, cells, suspicion, strict=True):
        sums, counts = np.bincount(cell.ravel(), values.ravel()), np.bincount(cell.ravel())
        share[:] = (sums / (counts + 2))[cell]
    return shares
