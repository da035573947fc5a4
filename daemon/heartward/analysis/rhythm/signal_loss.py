"""Says when the ECG is of no use, and why. Connected does not mean worn."""

import math
from collections import deque

from heartward.analysis.detector import Context, Detector
from heartward.analysis.observations import HEART, TOSS_UP, Second
from heartward.events import Motion, Priority, Quality, Source

NO_DATA = "no data from the sensor"
ELECTRODES_OFF = "electrodes off"
OUT_OF_RANGE = "signal out of range"
NOISE = "too much noise"
MOTION = "too much motion"
NO_HEARTBEAT = "no heartbeat seen; the electrodes may be off"

# Seconds until each cause is logged, and until it sounds. Noise comes and goes with daily life.
DELAYS_S = {
    NO_DATA: (5, 10),
    ELECTRODES_OFF: (5, 10),
    OUT_OF_RANGE: (5, 30),
    NO_HEARTBEAT: (30, 30),  # an asystole, or the question whether it is one, has sounded before
    NOISE: (15, 120),
    MOTION: (15, 300),
}
RECOVERY_S = 8  # a good second pays off one bad one, so a signal that is mostly bad is still caught
# A fault that has come back must stay away for longer, so that a long bad stretch is one fault.
RELAPSE_S, RELAPSE_RECOVERY_S = 600.0, 120


class SignalLossDetector(Detector):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._causes: deque[str] = deque(maxlen=2 * RECOVERY_S)
        self._debt_s = 0
        self._start_s = self._end_s = 0.0
        self._sounded_until_s = -math.inf
        self._sounds = False

    def on_second(self, second: Second) -> None:
        if cause := self._cause(second):
            self._on_bad(second.t_s, cause)
        elif self._debt_s:
            self._debt_s -= 1
            if not self._debt_s:
                self.episodes.close("no_signal", self._end_s)
                if self._sounds:
                    self._sounds, self._sounded_until_s = False, self._end_s

    def _on_bad(self, now_s: float, cause: str) -> None:
        if not self._debt_s:
            self._start_s = now_s - 1
            self._causes.clear()
        self._causes.append(cause)
        self._debt_s, self._end_s = self._debt_s + 1, now_s
        cause = max(dict.fromkeys(self._causes), key=self._causes.count)
        log_after_s, sound_after_s = DELAYS_S[cause]
        relapsed = self._start_s - self._sounded_until_s < RELAPSE_S
        if relapsed and cause == NO_DATA:  # the daemon reports a lost link by the clock as well
            sound_after_s = RELAPSE_RECOVERY_S
        lasted_s = now_s - self._start_s
        if lasted_s >= log_after_s and self._debt_s >= min(log_after_s, RECOVERY_S):
            self._sounds |= lasted_s >= sound_after_s
            self.episodes.report(
                "no_signal", self._start_s, Priority.MEDIUM if self._sounds else None, detail=cause
            )
        # A link that is back is plainly back; a contact is not.
        lingers = relapsed and self._sounds and cause != NO_DATA
        self._debt_s = min(self._debt_s, RELAPSE_RECOVERY_S if lingers else RECOVERY_S)

    def _cause(self, second: Second) -> str | None:
        if second.quality is Quality.LOST:
            return NO_DATA
        source = second.verdict.source
        is_sure = second.verdict.certainty > TOSS_UP  # a stray beat among artefact is no monitoring
        if (source is HEART and is_sure) or self.episodes.any_open("vf", "vt"):
            return None
        if source is Source.SILENT_HEART:
            return NO_HEARTBEAT if is_sure else ELECTRODES_OFF
        if second.quality is Quality.CLIPPED:
            return OUT_OF_RANGE
        if source is Source.OFF_BODY:
            return ELECTRODES_OFF
        return NOISE if second.body.motion in (Motion.STILL, Motion.UNKNOWN) else MOTION
