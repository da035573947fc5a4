"""An example plug-in: reports a QTc that stays long."""

from collections import deque
from statistics import median

from heartward.analysis import Context, Detector, Heartbeat
from heartward.events import Priority

BEATS = 30
RECOVERY_MS = 20


class LongQt(Detector):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._limit_ms = float(context.options.get("limit_ms", 500))
        self._recent_ms: deque[int] = deque(maxlen=BEATS)

    def on_beat(self, beat: Heartbeat) -> None:
        if beat.label != "N" or beat.intervals is None or beat.intervals.qtc_ms is None:
            return
        self._recent_ms.append(beat.intervals.qtc_ms)
        qtc_ms = median(self._recent_ms)
        if len(self._recent_ms) == BEATS and qtc_ms > self._limit_ms:
            self.episodes.report(
                "long_qt", beat.t_s, Priority.MEDIUM, detail=f"QTc over {self._limit_ms:g} ms"
            )
        elif qtc_ms < self._limit_ms - RECOVERY_MS:
            self.episodes.close("long_qt", beat.t_s)
