"""An average beat from the recording, made as the ST detector sees beats: the sensor's high-pass undone."""

import numpy as np

from heartward.adaptation.listening import heartbeats
from heartward.analysis.observations import R_INDEX
from heartward.events import Floats
from heartward.store.period import Period

AVERAGED_S = 15.0
FEWEST_BEATS = 5
LEVEL_SAMPLES = 5  # 20 ms
PR_SEARCH = slice(R_INDEX - 30, R_INDEX - 8)
ALIKE = 0.8  # correlation with the median; waves of fibrillation fall short


def closing_beat_uv(period: Period, since_s: float = 0.0) -> Floats | None:
    """Of the period's last seconds, from `since_s` on. None if they hold no beat that repeats."""
    if period.layout[0] is None:
        return None
    since_s = max(since_s, period.duration_s - AVERAGED_S)
    recent = [beat for beat in heartbeats(period.blocks(), period.profile) if beat.t_s > since_s]
    beats_uv = np.array([1000 * beat.restored_mv for beat in recent if beat.intact and beat.repeats])
    if len(beats_uv) < max(FEWEST_BEATS, len(recent) / 2):
        return None
    beats_uv -= np.median(beats_uv[:, PR_SEARCH], axis=1, keepdims=True)
    median_uv: Floats = np.median(beats_uv, axis=0)
    if np.median(np.corrcoef(median_uv, beats_uv)[0, 1:]) < ALIKE:
        return None
    return levelled(median_uv)


def levelled(beat_uv: Floats) -> Floats:
    """With its PR segment, the flattest stretch before the QRS, at zero."""
    stretches = np.lib.stride_tricks.sliding_window_view(beat_uv[PR_SEARCH], LEVEL_SAMPLES)
    return beat_uv - float(stretches[np.ptp(stretches, axis=1).argmin()].mean())
