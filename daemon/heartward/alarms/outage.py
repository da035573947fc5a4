"""When the contacts hear that the patient is not being monitored, and when that is over."""

from dataclasses import dataclass

from heartward.alarms.settings import AlertSettings

# A loose electrode comes and goes. A glimpse of ECG must neither reset the count nor send "resumed".
SETTLE_S = 60.0
SETTLE_SHARE = 0.2  # of fault_after_s, where that is less, as in a drill
MOST_PAUSES = 2  # in one outage; further pauses quiet the buzzer, but no longer hold back the message


@dataclass
class Outage:
    id: str
    since: float
    blind_s: float = 0.0
    paused_s: float = 0.0
    seeing_s: float = 0.0
    told: bool = False

    def go_on(self, step_s: float, paused: bool, settings: AlertSettings) -> bool:
        """Counts time without monitoring. True once, when the contacts are to be told."""
        self.seeing_s = 0.0
        if paused and self.paused_s < MOST_PAUSES * settings.pause_s:
            self.paused_s += step_s
        else:
            self.blind_s += step_s
        if self.told or self.blind_s < settings.fault_after_s:
            return False
        self.told = True
        return True

    def mend(self, step_s: float, settings: AlertSettings) -> bool:
        """Counts time with monitoring. True once the outage is over."""
        self.seeing_s += step_s
        return self.seeing_s >= min(SETTLE_S, SETTLE_SHARE * settings.fault_after_s)
