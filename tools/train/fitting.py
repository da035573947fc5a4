"""What the trainers of the rhythm detectors share."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import heartward.weights
from heartward.events import Floats
from heartward.weights import Weights


@dataclass(frozen=True, eq=False)
class Examples:
    fold: int | None  # None for noise, which has no person
    features: list[Floats]
    labels: list[bool]


def pooled(examples: list[Examples]) -> tuple[Floats, NDArray[np.bool_]]:
    features = np.array([row for part in examples for row in part.features])
    return features, np.array([label for part in examples for label in part.labels])


def ship(name: str, folder: Path | None, fit: Callable[[], Weights]) -> None:
    if folder:
        print(f"{name}: left as it is. It needs several databases: set HEARTWARD_ECG to refit it.")
        return
    weights = fit()
    Path(heartward.weights.__file__).with_name(f"{name}.json").write_text(weights.to_json())
    print(f"{name}: {dict(weights.provenance)}")
