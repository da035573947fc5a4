"""Fitted weights: plain arrays with their provenance, stored as versioned JSON."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from heartward.errors import HeartwardError
from heartward.events import Floats

FORMAT_VERSION = 1
SIGNIFICANT_DIGITS = 6  # few enough that refitting on another machine gives the same file


@dataclass(frozen=True, eq=False)
class Weights:
    arrays: Mapping[str, Floats]
    provenance: Mapping[str, Any]

    def __getitem__(self, name: str) -> Floats:
        return self.arrays[name]

    def to_json(self) -> str:
        rounded = np.vectorize(lambda value: float(f"{value:.{SIGNIFICANT_DIGITS}g}"), otypes=[float])
        arrays = {name: rounded(array).tolist() for name, array in self.arrays.items()}
        return json.dumps({"format": FORMAT_VERSION, "provenance": self.provenance, "arrays": arrays}) + "\n"

    @classmethod
    def from_json(cls, text: str) -> "Weights":
        try:
            stored = json.loads(text)
            if stored["format"] != FORMAT_VERSION:
                raise HeartwardError(f"weights are in format {stored['format']}; known is {FORMAT_VERSION}")
            arrays = {name: np.array(values, dtype=float) for name, values in stored["arrays"].items()}
            if not all(np.isfinite(array).all() for array in arrays.values()):
                raise HeartwardError("weights hold a value that is not a finite number")
            return cls(arrays, stored["provenance"])
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise HeartwardError(f"not a weights file: {error!r}") from error


@cache
def shipped(name: str) -> Weights:
    return Weights.from_json(files(__name__).joinpath(f"{name}.json").read_text(encoding="utf-8"))
