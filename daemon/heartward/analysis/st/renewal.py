"""When a baseline no longer describes the wearer, and must be learned afresh."""

from heartward.analysis.st import mimics
from heartward.analysis.st.baseline import Baseline
from heartward.analysis.st.meter import Reading

MOVED_DISTANCE = 0.5  # of the QRS's size: more than posture does
MIRROR_DISTANCE = 0.3
MOVED_S = 30.0
CHANGED_S = 600.0  # longer than a spell of intermittent bundle branch block
SUSPECT_UV = 100.0
FALLEN_S = 20.0  # shorter than an episode, so that the fall is not reported as a depression

CHANGED = "the QRS has changed"
SWAPPED = "the QRS is upside down, so the electrodes may be swapped"
WAS_ELEVATED = "the first one was taken during an elevation"


class Renewal:
    def __init__(self, baseline: Baseline) -> None:
        self._baseline = baseline
        self.electrodes_unseen = False  # they were off, and the beat has not been recognised since
        self._changed_s = self._fallen_s = 0.0

    def reason(self, reading: Reading, rising: bool, depressed: bool) -> str:
        """Why to relearn now, or nothing. Never while ST is `rising`: that would be learned as normal."""
        average, norm = reading.average, self._baseline.norm
        span_s = average.end_s - average.start_s
        changed = reading.shape is not self._baseline.shape or (
            self.electrodes_unseen and mimics.qrs_distance(average.beat_uv, norm.beat_uv) > MOVED_DISTANCE
        )
        self.electrodes_unseen &= changed and not rising
        self._changed_s = self._changed_s + span_s if changed and not rising else 0.0
        if self._changed_s >= (MOVED_S if self.electrodes_unseen else CHANGED_S):
            return (
                SWAPPED if mimics.qrs_distance(average.beat_uv, -norm.beat_uv) < MIRROR_DISTANCE else CHANGED
            )
        self._fallen_s = self._fallen_s + span_s if depressed and self._fell_to_normal(reading) else 0.0
        return WAS_ELEVATED if self._fallen_s >= FALLEN_S else ""

    def _fell_to_normal(self, reading: Reading) -> bool:
        baseline = self._baseline
        return (
            baseline.young
            and reading.level_uv > -mimics.ISOELECTRIC_UV
            and mimics.is_marked(
                baseline.norm.window_uv, baseline.norm.beat_uv, baseline.shape.marks.wide, SUSPECT_UV
            )
        )
