"""Other people's QRS detectors, for comparison. Each sees the whole recording at once, which ours may not."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from heartward.events import Samples


def _sleepecg(samples: Samples) -> Any:
    return import_module("sleepecg").detect_heartbeats(samples.ecg_mv, samples.rate_hz)


def _neurokit(samples: Samples) -> Any:
    neurokit = import_module("neurokit2")
    cleaned = neurokit.ecg_clean(samples.ecg_mv, sampling_rate=samples.rate_hz)
    return neurokit.ecg_findpeaks(cleaned, sampling_rate=samples.rate_hz)["ECG_R_Peaks"]


def _xqrs(samples: Samples) -> Any:
    return import_module("wfdb.processing").xqrs_detect(samples.ecg_mv, samples.rate_hz, verbose=False)


# Each gives the beats' sample numbers.
QRS_PEERS: dict[str, Callable[[Samples], Any]] = {
    "sleepecg": _sleepecg,
    "NeuroKit2": _neurokit,
    "wfdb XQRS": _xqrs,
}
