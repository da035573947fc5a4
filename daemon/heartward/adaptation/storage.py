"""The patient's adapted networks in the state folder, with the earlier ones that `undo` goes back to."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from heartward.analysis.beats.evidence import CLASSES, FINE
from heartward.common.durable import set_aside, write_atomically
from heartward.errors import HeartwardError
from heartward.weights import Weights, shipped

FILE_NAME = "adapted-beats.json"
FORMAT_VERSION = 3  # also raised when the networks' inputs change
EARLIER_CLASS_INPUTS = {1: 75, 2: 111}  # by format
KEPT_MODELS = 10
LARGEST_BYTES = 8_000_000

Model = dict[str, Weights]


def load_adapted(state_dir: Path) -> Model:
    """The weights to give the `Analyzer`; none if it was never adapted.

    A file that cannot be used is set aside, and HeartwardError says so.
    """
    models = _read(state_dir)
    return models[-1] if models else {}


def save_adapted(state_dir: Path, model: Mapping[str, Weights]) -> None:
    _write(state_dir, [*_read(state_dir), dict(model)][-KEPT_MODELS:])


def undo_adaptation(state_dir: Path) -> int:
    """Drop the newest model, and return how many are left."""
    models = _read(state_dir)
    if not models:
        raise HeartwardError(f"nothing to undo: {state_dir} holds no adapted model")
    _write(state_dir, models[:-1])
    return len(models) - 1


def _read(state_dir: Path) -> list[Model]:
    path = state_dir / FILE_NAME
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST_BYTES)
        try:
            return _parse(json.loads(content))
        except (HeartwardError, ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            raise HeartwardError(
                f"the adapted beat model is unusable ({error}); it was set aside as {set_aside(path)}, "
                "and the shipped one applies"
            ) from error
    except FileNotFoundError:
        return []
    except OSError as error:
        raise HeartwardError(f"cannot use {path}: {error.strerror}") from error


def _parse(stored: Any) -> list[Model]:
    if stored["format"] not in (*EARLIER_CLASS_INPUTS, FORMAT_VERSION):
        raise ValueError(f"it is in format {stored['format']}; known are 1 to {FORMAT_VERSION}")
    return [
        {name: _network(name, value, stored["format"]) for name, value in model.items()}
        for model in stored["models"]
    ]


def _network(name: str, stored: Any, version: int) -> Weights:
    weights = Weights.from_json(json.dumps(stored))
    if name == CLASSES and version != FORMAT_VERSION and _fits(weights, name, EARLIER_CLASS_INPUTS[version]):
        weights = _widened(weights, shipped(name))
    if name not in (FINE, CLASSES) or not _fits(weights, name, len(shipped(name)["mean"])):
        raise ValueError(f"{name} does not fit this version's networks")
    return weights


def _fits(weights: Weights, name: str, inputs: int) -> bool:
    hidden, outputs = weights["hidden_bias"].size, len(shipped(name)["output_bias"])
    layout = {
        "mean": (inputs,),
        "scale": (inputs,),
        "hidden": (inputs, hidden),
        "hidden_bias": (hidden,),
        "output": (hidden, outputs),
        "output_bias": (outputs,),
    }
    return {part: array.shape for part, array in weights.arrays.items()} == layout and weights[
        "scale"
    ].min() > 0


def _widened(old: Weights, present: Weights) -> Weights:
    """The same network, giving no weight to the inputs that came after its time."""
    known = len(old["mean"])
    scaling = {part: np.append(old[part], present[part][known:]) for part in ("mean", "scale")}
    hidden = np.pad(old["hidden"], ((0, len(present["mean"]) - known), (0, 0)))
    return Weights({**old.arrays, **scaling, "hidden": hidden}, old.provenance)


def _write(state_dir: Path, models: list[Model]) -> None:
    plain = [{name: json.loads(weights.to_json()) for name, weights in model.items()} for model in models]
    path = state_dir / FILE_NAME
    try:
        # Readable by all who may enter the folder: root runs `adapt`, and the service's own user reads it.
        write_atomically(path, json.dumps({"format": FORMAT_VERSION, "models": plain}).encode(), 0o644)
    except OSError as error:
        raise HeartwardError(f"cannot write {path}: {error.strerror}") from error
