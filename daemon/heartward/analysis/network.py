"""A perceptron with one hidden layer, whose answer for a row does not depend on the rows beside it.

BLAS sums in an order that depends on the size of the matrix. With whole numbers every order is exact.
"""

import numpy as np

from heartward.events import Floats
from heartward.weights import Weights

INPUT_STEPS, WEIGHT_STEPS = 2.0**10, 2.0**14
INPUT_LIMIT = 6.0  # standard deviations; a wild input must not outvote the rest
ADAPTED_FROM = "adapted_from"  # in the provenance of a network that was retrained for one patient


def standardise(inputs: Floats, weights: Weights) -> Floats:
    scaled: Floats = (inputs - weights["mean"]) / weights["scale"]
    return np.minimum(np.maximum(scaled, -INPUT_LIMIT), INPUT_LIMIT)


class Network:
    def __init__(self, weights: Weights) -> None:
        # The steps are powers of two, so that dividing by them here rounds nothing.
        self._mean, self._step = weights["mean"][:, None], weights["scale"][:, None] / INPUT_STEPS
        self._hidden = np.rint(weights["hidden"].T * WEIGHT_STEPS) / WEIGHT_STEPS
        self._hidden_bias = weights["hidden_bias"][:, None] * INPUT_STEPS
        self._output = np.rint(weights["output"].T * WEIGHT_STEPS) / (INPUT_STEPS * WEIGHT_STEPS)
        self._output_bias = weights["output_bias"][:, None]

    def __call__(self, inputs: Floats) -> Floats:
        """The probability of each class, for each row."""
        # In columns and in place: numpy is slow to reduce short rows, and to find memory for long ones.
        whole = inputs.T - self._mean
        whole /= self._step
        np.rint(whole, out=whole).clip(-INPUT_LIMIT * INPUT_STEPS, INPUT_LIMIT * INPUT_STEPS, out=whole)
        hidden = self._hidden @ whole
        hidden += self._hidden_bias
        np.rint(hidden, out=hidden).clip(0.0, np.inf, out=hidden)
        scores = self._output @ hidden + self._output_bias
        odds = np.exp(scores - scores.max(axis=0))
        probabilities: Floats = odds / odds.sum(axis=0)
        return probabilities.T
