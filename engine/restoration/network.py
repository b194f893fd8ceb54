"""A small neural network that says yes or no, and learns within a second."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from engine.common import Array, Progress

_WIDTHS = (48, 24, 1)
_STEPS, _BATCH, _RATE = 900, 384, 0.012


@dataclass(frozen=True, eq=False)
class Network:
    centre: Array
    scale: Array
    layers: list[tuple[Array, Array]]  # weights and biases

    @classmethod
    def fit(
        cls, rows: Array, targets: Array, random: np.random.Generator, progress: Progress
    ) -> "Network":
        """By Adam, on the cross-entropy with targets in 0..1."""
        sample, sizes = rows[:: 1 + len(rows) // 20_000], list(pairwise((rows.shape[1], *_WIDTHS)))
        values = np.zeros(sum((n + 1) * m for n, m in sizes), np.float32)
        gradient, first, second = (np.zeros_like(values) for _ in range(3))
        network = cls(sample.mean(axis=0), 1 / (sample.std(axis=0) + 1e-3), _cut(values, sizes))
        for weights, _ in network.layers:
            weights[:] = random.normal(0, len(weights) ** -0.5, weights.shape)
        slopes = _cut(gradient, sizes)
        for step in range(_STEPS):
            progress(step, _STEPS)
            batch = random.integers(len(rows), size=_BATCH)
            *inputs, chances = network._activations(rows[batch])
            error = (chances - targets[batch, None]) / _BATCH
            for place in reversed(range(len(sizes))):
                slopes[place][0][:], slopes[place][1][:] = (
                    inputs[place].T @ error,
                    error.sum(axis=0),
                )
                if place:
                    error = error @ network.layers[place][0].T * (inputs[place] > 0)
            first += 0.1 * (gradient - first)
            second += max(0.01, 1 / (step + 1)) * (gradient**2 - second)
            values -= (
                _RATE * (1 - step / _STEPS) * (first / (np.sqrt(second) + 1e-7) + 0.05 * values)
            )
        return network

    def chances(self, rows: Array) -> Array:
        parts = np.array_split(rows, 1 + len(rows) // 4096)
        return np.concatenate([self._activations(part)[-1][:, 0] for part in parts])

    def _activations(self, rows: Array) -> list[Array]:
        found = [(rows - self.centre) * self.scale]
        for weights, biases in self.layers:
            sums = found[-1] @ weights + biases
            found.append(np.maximum(sums, 0) if len(biases) > 1 else (1 + np.tanh(sums / 2)) / 2)
        return found


def _cut(values: Array, sizes: list[tuple[int, int]]) -> list[tuple[Array, Array]]:
    """Each layer's share of one long vector, so that a step is a few operations on that."""
    parts = np.split(values, np.cumsum([(n + 1) * m for n, m in sizes])[:-1])
    return [(p[m:].reshape(n, m), p[:m]) for p, (n, m) in zip(parts, sizes, strict=True)]
