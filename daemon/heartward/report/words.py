"""Findings in a clinician's words."""

from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo

from heartward.events import Episode, Priority

CAUTION = "Automatic analysis of one lead, not reviewed by a physician. Heartward is not a certified medical device."
_NAMES = {
    "st_elevation": "ST elevation",
    "st_depression": "ST depression",
    "vf": "Ventricular fibrillation or flutter",
    "vt": "Ventricular tachycardia",
    "af": "Atrial fibrillation",
    "no_signal": "No usable ECG",
    "sos": "Call for help",
}
_WHEN_MINOR = {"vt": "Ventricular run", "asystole": "Pause"}


@dataclass(frozen=True)
class Heading:
    """Whose recording it is, and when it began."""

    patient: str = ""
    source: str = ""  # the file that was analysed
    lead: str = ""
    start: datetime | None = None  # without one, times are counted from the start
    notes: tuple[str, ...] = ()

    def moment(self, t_s: float) -> datetime | None:
        if self.start is None:
            return None
        moment = self.start + timedelta(seconds=t_s)
        # The device's own times follow its zone through a change to summer time.
        zone: tzinfo | None = self.start.tzinfo
        return moment.astimezone() if zone and not self.source else moment

    def clock(self, t_s: float) -> str:
        if moment := self.moment(t_s):
            return f"{moment:%H:%M:%S}"
        minutes, seconds = divmod(int(abs(t_s)), 60)
        return f"{'-' if t_s <= -1 else ''}{minutes // 60}:{minutes % 60:02}:{seconds:02}"

    def when(self, t_s: float) -> str:
        moment = self.moment(t_s)
        return f"{moment:%Y-%m-%d %H:%M:%S}" if moment else self.clock(t_s)


def local_time(wall_s: float) -> datetime:
    return datetime.fromtimestamp(wall_s).astimezone()


def name(kind: str, priority: Priority | None = Priority.HIGH) -> str:
    minor = _WHEN_MINOR.get(kind) if priority is not Priority.HIGH else None
    return minor or _NAMES.get(kind) or printable(kind).replace("_", " ").capitalize()


def particulars(episode: Episode) -> str:
    peak = "" if episode.peak_uv is None or episode.kind == "anomaly" else millivolts(episode.peak_uv)
    return ", ".join(filter(None, (peak and f"peak {peak}", printable(episode.detail))))


def finding(episode: Episode) -> str:
    return ", ".join(filter(None, (name(episode.kind, episode.priority), particulars(episode))))


def millivolts(level_uv: float) -> str:
    return f"{round(level_uv / 1000, 2) + 0.0:+.2f} mV"


def duration(length_s: float) -> str:
    if length_s < 9.95:
        return f"{max(length_s, 0):.1f} s".replace(".0", "")
    minutes, seconds = divmod(round(length_s), 60)
    if minutes >= 60:
        hours, minutes = divmod(round(length_s / 60), 60)
        return f"{hours} h {minutes:02} min"
    return f"{minutes} min {seconds:02} s" if minutes else f"{seconds} s"


def printable(text: str) -> str:
    """Joiners stay, as Persian and Indic names need them."""
    return "".join(c if c.isprintable() or c in "\u200c\u200d" else " " for c in text)
