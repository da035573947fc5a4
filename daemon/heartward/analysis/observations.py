"""What detectors are shown: each heartbeat and each second, at one rate whatever the sensor.

No stage writes to either. The fields that come from a later stage are `Final`, so that mypy holds them
to that: frozen classes would be several times slower to build.
"""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Final

from heartward.events import BeatLabel, Floats, Intervals, Motion, Quality, Source

RATE_HZ = 250
R_INDEX = 100  # a beat's window starts 400 ms before R, to hold the P wave
BEAT_SAMPLES = 250  # and ends 600 ms after it, to hold the T wave
HISTORY_S = 8
TOSS_UP = 0.5  # the least certainty of a verdict: the judge could as well say otherwise
SHAPE_HIGH_PASS_HZ = 0.7  # the highest corner among the sensors, so shapes look alike through all of them
ST_HIGH_PASS_HZ = 0.05  # the limit for ST work in IEC 60601-2-47

# Asked after many times each second, and Python 3.11 takes ten times as long to find them in their class.
HEART, ARTEFACT = Source.HEART, Source.ARTEFACT


class Doubt(IntEnum):
    """How much speaks for a lost contact, where a line has no beats."""

    NONE = 0  # clear beats ran into a calm line
    SOME = 1  # the signal was poor before, but nothing shows that the contact failed
    CANNOT_TELL = 2  # the contact failed, or may have, on a heart that was beating just before
    OFF_BODY = 3


@dataclass(frozen=True, slots=True)
class Silence:
    start_s: float
    end_s: float  # so far
    unbroken_s: float  # since the last thing that could have been a beat
    quiet_s: float  # in all, across lone beats and brief disturbances
    doubt: Doubt


@dataclass(frozen=True, slots=True)
class Wave:
    """The last four seconds as a whole, where beats do not stand out."""

    ventricular_odds: float  # log odds of fibrillation, flutter or a fast ventricular tachycardia
    frequency_hz: float
    regularity: float  # how closely each cycle repeats the one before
    purity: float  # the share of the power near that frequency


@dataclass(slots=True)
class Verdict:
    """The judge's word on one second."""

    source: Source = Source.HEART
    certainty: float = 1.0  # of that source, from 0.5 to 1
    artefact_share: float = 0.0  # of about the last minute
    wave: Wave | None = None
    silence: Silence | None = None


@dataclass(frozen=True, slots=True)
class Body:
    """What the accelerometer tells of one second."""

    motion: Motion = Motion.UNKNOWN
    posture: int | None = None  # 0 to 5: which of the sensor's six sides is up; None if unknown
    fell_s: float | None = None  # the time of a fall, until the wearer is up again
    is_active: bool = False  # on foot, or moving as hard as in a sport without steps


@dataclass(slots=True)
class BeatClass:
    """What the beat stage says of one beat."""

    label: BeatLabel
    fine_label: str | None  # None when it is unreadable
    intervals: Intervals


@dataclass(slots=True, eq=False)
class Heartbeat:
    """One beat, shown once its successor is known."""

    t_s: float
    rr_s: float | None  # None for the first beat, and the first after lost signal
    next_rr_s: float | None  # None when no beat followed within two seconds
    ecg_mv: Floats  # 0.7 to 40 Hz, for shape
    restored_mv: Floats  # to 40 Hz with the sensor's high-pass undone, for ST; wander is still in it
    intact: bool  # no sample of the window was lost, and none clipped but the tip of a QRS
    noise: float  # energy between the beats around this one, as a share of a usual QRS
    quality: Quality
    activity_g: float | None  # peak acceleration around the beat, gravity removed
    label: Final[BeatLabel] = "Q"  # these three from its `BeatClass`
    fine_label: Final[str | None] = None
    intervals: Final[Intervals | None] = None
    st_uv: Final[int | None] = None  # for plug-ins alone
    size_mv: float = 0.0  # of the QRS, peak to peak
    repeats: bool = False  # it has the shape of one of the last few beats, as artefacts seldom do
    pitch_hz: float = 0.0  # the frequency on which the slopes of the QRS are centred
    is_own: bool = False  # it has the shape of the wearer's last clear beats
    follows_quiet: bool = True  # nothing that could be a beat lies between it and the one before

    def classified(self, found: BeatClass) -> "Heartbeat":
        """A copy with its class. `dataclasses.replace` takes several times as long, for every beat."""
        return Heartbeat(
            self.t_s,
            self.rr_s,
            self.next_rr_s,
            self.ecg_mv,
            self.restored_mv,
            self.intact,
            self.noise,
            self.quality,
            self.activity_g,
            found.label,
            found.fine_label,
            found.intervals,
            self.st_uv,
            self.size_mv,
            self.repeats,
            self.pitch_hz,
            self.is_own,
            self.follows_quiet,
        )


@dataclass(slots=True, eq=False)
class Second:
    """One second of signal, shown after the beats that became known during it."""

    t_s: float  # its end
    ecg_mv: Floats  # the last `HISTORY_S` seconds, 0.7 to 40 Hz, newest last
    restored_mv: Floats  # the same with the sensor's high-pass undone
    quality: Quality
    intact: bool  # none of its samples was lost, and few clipped
    span_mv: float  # peak to peak within this second
    fill: float  # QRS-band energy between the peaks, as a share of them: low when beats stand out
    qrs_s: list[float]  # when the QRS complexes just found occurred; they are shown as beats later
    activity_g: float | None  # peak acceleration, gravity removed
    gravity_g: tuple[float, float, float] | None  # mean acceleration, which tells posture
    heart_rate_bpm: int | None = None
    st_uv: Final[int | None] = None  # these two for plug-ins alone
    st_note: Final[str] = ""
    verdict: Verdict = field(default_factory=Verdict)
    body: Body = Body()
