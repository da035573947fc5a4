"""The thesis's classifier: two principal components of the ST window, then a linear SVM."""

from heartward.events import Floats
from heartward.weights import Weights

WEIGHTS_NAME = "st"


class Classifier:
    """Both steps are linear, so they fold into one weighted mean of the window and one boundary.

    That puts the SVM's decision value in microvolts, from which allowances can be taken.
    """

    def __init__(self, weights: Weights) -> None:
        direction = weights["svm_normal"] @ weights["components"]
        scale = float(abs(direction.sum()))
        self._direction = direction / scale
        self.boundary_uv = float(direction @ weights["mean_uv"] - weights["svm_offset"][0]) / scale

    def weigh_uv(self, change_uv: Floats) -> float:
        """Project a change of the ST window on the SVM's normal."""
        return float(self._direction @ change_uv)

    def is_deviated(self, weighed_uv: float) -> bool:
        return weighed_uv > self.boundary_uv

    def is_large(self, change_uv: float) -> bool:
        """Whether it passes the boundary in either direction."""
        return self.is_deviated(abs(change_uv))
