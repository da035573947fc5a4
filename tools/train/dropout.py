"""Fits a network that must hold on strangers, by Adam with two things that scikit-learn lacks.

Inputs are dropped at random, so that none is relied on alone, and the steps shrink evenly to nothing.
"""

import numpy as np

from heartward.adaptation.fitting import Classes
from heartward.analysis.network import standardise
from heartward.events import Floats
from heartward.weights import Weights

BATCH, DROPPED, DECAY = 512, 0.05, 0.002
RATE, WARMING_STEPS = 0.006, 100
MEAN_STEP, SQUARE_STEP = 0.1, 0.01


def fit_with_dropout(inputs: Floats, classes: Classes, hidden: int, epochs: int) -> dict[str, Floats]:
    """The arrays of a `Network`."""
    random, outputs = np.random.default_rng(0), int(classes.max()) + 1
    scaling = {"mean": inputs.mean(axis=0, dtype=float), "scale": inputs.std(axis=0, dtype=float) + 1e-6}
    scaled, truth = standardise(inputs, Weights(scaling, {})), np.eye(outputs)[classes]
    count, width = scaled.shape
    layers = {
        "hidden": random.normal(0, width**-0.5, (width, hidden)),
        "hidden_bias": np.zeros(hidden),
        "output": random.normal(0, hidden**-0.5, (hidden, outputs)),
        "output_bias": np.zeros(outputs),
    }
    means, squares = ({name: np.zeros_like(layer) for name, layer in layers.items()} for _ in range(2))
    order = np.concatenate([random.permutation(count)[: count // BATCH * BATCH] for _ in range(epochs)])
    batches = order.reshape(-1, BATCH)
    for step, rows in enumerate(batches, 1):
        kept = (random.random((BATCH, width), dtype=np.float32) > DROPPED) / (1 - DROPPED)
        rate = RATE * min(step / WARMING_STEPS, 1 - step / len(batches))
        for name, gradient in _gradients(layers, scaled[rows] * kept, truth[rows]).items():
            means[name] += MEAN_STEP * (gradient - means[name])
            squares[name] += SQUARE_STEP * (np.square(gradient) - squares[name])
            layers[name] -= rate * means[name] / (np.sqrt(squares[name]) + 1e-8)
    return scaling | layers


def _gradients(layers: dict[str, Floats], inputs: Floats, truth: Floats) -> dict[str, Floats]:
    """Of the mean cross-entropy, with the weights' decay."""
    hidden = np.maximum(inputs @ layers["hidden"] + layers["hidden_bias"], 0.0)
    scores = hidden @ layers["output"] + layers["output_bias"]
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    errors = (odds / odds.sum(axis=1, keepdims=True) - truth) / len(inputs)
    hidden_errors = errors @ layers["output"].T * (hidden > 0)
    return {
        "hidden": inputs.T @ hidden_errors + DECAY * layers["hidden"],
        "hidden_bias": hidden_errors.sum(axis=0),
        "output": hidden.T @ errors + DECAY * layers["output"],
        "output_bias": errors.sum(axis=0),
    }
