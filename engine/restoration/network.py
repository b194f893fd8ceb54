"""A small multilayer perceptron for binary classification, in plain NumPy."""

from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np

from engine.common import Array, Progress

_LAYER_WIDTHS = (48, 24, 1)  # units: two ReLU layers, and a logistic output
_STEPS = 900  # of Adam
_BATCH_SIZE = 384  # samples a step
_LEARNING_RATE = 0.012  # at the first step; it falls linearly to zero
_WEIGHT_DECAY = 0.05  # decoupled from the gradient, as in AdamW
_FIRST_MOMENT_RATE = 0.1  # Adam's 1 − β₁
_SECOND_MOMENT_RATE = 0.01  # Adam's 1 − β₂
_STANDARDIZING_SAMPLES = 20_000  # at most, for the inputs' means and deviations: a round figure
_SAMPLES_AT_ONCE = 4096  # in a prediction: a bound on memory


@dataclass(frozen=True, eq=False)
class Network:
    input_mean: Array  # (features,)
    input_scale: Array  # (features,): one over the standard deviation
    layers: list[tuple[Array, Array]]  # weights (inputs, outputs) and biases (outputs,)

    @classmethod
    def fit(
        cls, inputs: Array, targets: Array, random: np.random.Generator, progress: Progress
    ) -> "Network":
        """Minimise by Adam the cross-entropy of inputs (n, features) with targets (n,) in 0..1."""
        shapes = list(pairwise((inputs.shape[1], *_LAYER_WIDTHS)))
        # The layers are views of one vector, so that a step is a few operations on that.
        parameters = np.zeros(sum(_parameter_counts(shapes)), np.float32)
        layers = _layer_views(parameters, shapes)
        for weights, _ in layers:
            weights[:] = random.normal(0, len(weights) ** -0.5, weights.shape)
        sample = inputs[:: 1 + len(inputs) // _STANDARDIZING_SAMPLES]
        network = cls(sample.mean(axis=0), 1 / (sample.std(axis=0) + 1e-3), layers)

        gradient = np.zeros_like(parameters)
        layer_gradients = _layer_views(gradient, shapes)
        first_moment = np.zeros_like(parameters)
        second_moment = np.zeros_like(parameters)
        for step in range(_STEPS):
            progress(step, _STEPS)
            batch = random.integers(len(inputs), size=_BATCH_SIZE)
            network._backpropagate(inputs[batch], targets[batch], layer_gradients)
            first_moment += _FIRST_MOMENT_RATE * (gradient - first_moment)
            # A plain mean over the first steps stands in for Adam's bias correction.
            second_rate = max(_SECOND_MOMENT_RATE, 1 / (step + 1))
            second_moment += second_rate * (gradient**2 - second_moment)
            update = first_moment / (np.sqrt(second_moment) + 1e-7) + _WEIGHT_DECAY * parameters
            parameters -= _LEARNING_RATE * (1 - step / _STEPS) * update
        return network

    @property
    def arrays(self) -> list[Array]:
        return [self.input_mean, self.input_scale, *chain(*self.layers)]

    @classmethod
    def from_arrays(cls, arrays: list[Array]) -> "Network":
        """Undo ``arrays``."""
        mean, scale, *parameters = arrays
        return cls(mean, scale, list(zip(parameters[::2], parameters[1::2], strict=True)))

    def predict(self, inputs: Array) -> Array:
        """The probabilities (n,) for inputs (n, features)."""
        batches = np.array_split(inputs, 1 + len(inputs) // _SAMPLES_AT_ONCE)
        return np.concatenate([self._activations(batch)[-1][:, 0] for batch in batches])

    def _activations(self, inputs: Array) -> list[Array]:
        """The standardised inputs, each hidden layer's output, and the probabilities (n, 1)."""
        activations = [(inputs - self.input_mean) * self.input_scale]
        for weights, biases in self.layers[:-1]:
            activations.append(np.maximum(activations[-1] @ weights + biases, 0))
        weights, biases = self.layers[-1]
        logits = activations[-1] @ weights + biases
        # The logistic function, in a form that cannot overflow.
        return [*activations, (1 + np.tanh(logits / 2)) / 2]

    def _backpropagate(
        self, inputs: Array, targets: Array, gradients: list[tuple[Array, Array]]
    ) -> None:
        """Write the gradient of the mean cross-entropy into ``gradients``, shaped as ``layers``."""
        *layer_inputs, probabilities = self._activations(inputs)
        error = (probabilities - targets[:, None]) / len(inputs)
        for layer in reversed(range(len(self.layers))):
            weight_gradient, bias_gradient = gradients[layer]
            weight_gradient[:] = layer_inputs[layer].T @ error
            bias_gradient[:] = error.sum(axis=0)
            if layer > 0:
                weights, _ = self.layers[layer]
                error = (error @ weights.T) * (layer_inputs[layer] > 0)


def _parameter_counts(shapes: list[tuple[int, int]]) -> list[int]:
    """The number of weights and biases in each layer of shape (inputs, outputs)."""
    return [(inputs + 1) * outputs for inputs, outputs in shapes]


def _layer_views(vector: Array, shapes: list[tuple[int, int]]) -> list[tuple[Array, Array]]:
    """Each layer's weights and biases, as views of ``vector``."""
    parts = np.split(vector, np.cumsum(_parameter_counts(shapes))[:-1])
    return [
        (part[outputs:].reshape(inputs, outputs), part[:outputs])
        for part, (inputs, outputs) in zip(parts, shapes, strict=True)
    ]
