"""Other people's QRS detectors, for comparison. Each sees the whole recording at once, which ours may not."""

from collections.abc import Callable

import numpy as np

from heartward.events import Floats, Samples


def _sleepecg(samples: Samples) -> Floats:
    import sleepecg

    return np.asarray(sleepecg.detect_heartbeats(samples.ecg_mv, samples.rate_hz)) / samples.rate_hz


def _neurokit(samples: Samples) -> Floats:
    import neurokit2

    cleaned = neurokit2.ecg_clean(samples.ecg_mv, sampling_rate=samples.rate_hz)
    return (
        np.asarray(neurokit2.ecg_findpeaks(cleaned, sampling_rate=samples.rate_hz)["ECG_R_Peaks"])
        / samples.rate_hz
    )


def _xqrs(samples: Samples) -> Floats:
    from wfdb.processing import xqrs_detect

    return np.asarray(xqrs_detect(samples.ecg_mv, samples.rate_hz, verbose=False)) / samples.rate_hz


QRS_PEERS: dict[str, Callable[[Samples], Floats]] = {
    "sleepecg": _sleepecg,
    "NeuroKit2": _neurokit,
    "wfdb XQRS": _xqrs,
}
