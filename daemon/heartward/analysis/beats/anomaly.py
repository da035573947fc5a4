"""Szczepański's template detector: learn the wearer's beat, and report each stretch that leaves it.

As in the paper (2014), the signal is judged a span at a time and the pattern follows slowly.
It departs in three ways. Whole waves are compared, since single characteristic points are lost in noise.
The tolerance comes from the wearer's own scatter. And a stretch is reported while the watch goes on.
"""

import math
from dataclasses import dataclass
from itertools import compress, pairwise
from operator import mul

import numpy as np

from heartward.analysis.beats import shapes
from heartward.analysis.beats.shapes import P_WAVE, QRS
from heartward.analysis.detector import Context, Detector
from heartward.analysis.observations import R_INDEX, RATE_HZ, Heartbeat, Second
from heartward.events import Floats, Priority, Quality

REASONS = ("timing", "P", "QRS", "T", "noise")
TIMING, P, QRS_REASON, T, NOISE = REASONS

SPAN_S = 10
CALM_SPAN_S = 30  # nobody waits for the log, and a long span is judged for little more than a short one
STRETCH_GAP_S = 10.0  # odd beats closer than this are one stretch
FEWEST_TO_LEARN = 20
FOLLOW_BEATS = 150  # the pattern's time constant: about two minutes
ADOPT_AFTER_S = 300.0  # the paper renews its pattern after 5 to 15 minutes

# A wave is odd when it differs from the pattern's by all three of: this many times the wearer's usual
# difference, this share of the wave's own size, and this much outright. In the order P, QRS, T.
SCATTERS = 4.0
LEAST_SHARE = (0.9, 0.45, 0.7)
LEAST_UV = (35.0, 60.0, 60.0)
LEAST_TIMING = 0.25  # breathing seldom changes one interval from the last by a quarter
STEADY = 0.5  # a changed P or T is the heart's, and not noise, when the next beat repeats it this closely
LASTING_BEATS = 3
SAME_RATE = 0.12  # P and T move with the rate, so further from the pattern's they are followed, not judged
RATE_BEATS = 12
NOISE_REACH_S = 3.0

T_WAVE = shapes.span(128, 416)
_WAVES = (P_WAVE, QRS, T_WAVE)
_PICKED = np.concatenate([np.arange(part.start, part.stop, 2) for part in _WAVES])
_LENGTHS = [(part.stop - part.start) // 2 for part in _WAVES]
_MEMBERS = np.eye(len(_WAVES)).repeat(_LENGTHS, axis=0)  # which wave each picked sample is of
_MEANS = _MEMBERS / _LENGTHS
_RAMPS = _MEMBERS * np.concatenate([np.linspace(-1, 1, length) for length in _LENGTHS])[:, None]
_LINES = np.hstack([_MEMBERS, _RAMPS])  # each wave's level and tilt
_LINES /= np.linalg.norm(_LINES, axis=0)
# Below these intervals the last beat's T wave lies over P, and the next beat's QRS over T.
P_NEEDS_S, T_NEEDS_S = 0.6, T_WAVE.stop / RATE_HZ - R_INDEX / RATE_HZ + 0.12


@dataclass
class _Pattern:
    wave_uv: Floats
    rr_s: float
    scatter: list[float]  # the usual difference in timing, P, QRS and T


class AnomalyDetector(Detector):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._settings = context.settings.anomaly
        self._beats: list[Heartbeat] = []
        self._pattern: _Pattern | None = None
        self._last_rr_s: float | None = None
        self._reasons: set[str] = set()
        self._oddest = self._last_odd_s = self._last_usual_s = self._last_noise_s = 0.0

    def on_beat(self, beat: Heartbeat) -> None:
        if self._settings.enabled:
            self._beats.append(beat)

    def on_second(self, second: Second) -> None:
        if second.t_s % SPAN_S:
            return
        if self._pattern is None:
            self._learn(second.t_s)
        elif self._beats and (second.t_s % CALM_SPAN_S == 0 or self._is_pressing()):
            self._judge(self._pattern, self._beats)
            self._beats = []
            if second.t_s - self._last_usual_s > ADOPT_AFTER_S:
                self.relearn()
        if second.t_s - self._last_odd_s > STRETCH_GAP_S + SPAN_S:
            self._end_stretch()

    def _is_pressing(self) -> bool:
        return bool(
            self._settings.priority or self.episodes.get("anomaly") or not all(map(_is_usual, self._beats))
        )

    def relearn(self) -> None:
        self._end_stretch()
        self._beats, self._pattern, self._last_rr_s = [], None, None

    def _learn(self, now_s: float) -> None:
        learn_s = self._settings.learn_s
        self._beats = [b for b in self._beats if b.t_s > now_s - 2 * learn_s and _is_usual(b) and b.rr_s]
        if len(self._beats) < FEWEST_TO_LEARN or now_s - self._beats[0].t_s < learn_s - SPAN_S / 2:
            return
        waves_uv = shapes.centred_waves(self._beats)
        wave_uv = np.median(waves_uv, axis=0)
        differences = np.column_stack([self._timing(self._beats), _sizes(_straightened(waves_uv - wave_uv))])
        self._pattern = _Pattern(wave_uv, _usual_rr_s(self._beats), np.median(differences, axis=0).tolist())
        self._beats, self._last_usual_s = [], now_s

    def _timing(self, beats: list[Heartbeat]) -> list[float]:
        """How much each interval differs from the one before, as a share."""
        intervals_s = [self._last_rr_s, *[beat.rr_s for beat in beats]]
        self._last_rr_s = intervals_s[-1]
        return [
            abs(math.log(now_s / last_s)) if now_s and last_s else 0.0
            for last_s, now_s in pairwise(intervals_s)
        ]

    def _judge(self, pattern: _Pattern, beats: list[Heartbeat]) -> None:
        """A span has a dozen beats: too few for arrays to pay, but for the waves themselves."""
        waves_uv = shapes.centred_waves(beats)
        changes_uv = _straightened(waves_uv - pattern.wave_uv)
        differences = list(zip(self._timing(beats), *_sizes(changes_uv).T.tolist(), strict=True))
        rr_s = _usual_rr_s(beats[-RATE_BEATS:])
        most_timing, most_p, most_qrs, most_t = self._limits(pattern, rr_s)
        excesses = [
            (timing / most_timing, p / most_p, qrs / most_qrs, t / most_t)
            for timing, p, qrs, t in differences
        ]
        usual = list(map(_is_usual, beats))
        if not all(usual) or max(map(max, excesses)) > 1:
            found = _reasons(beats, excesses, changes_uv)
            self._blame_noise(beats, found)
            for row, reasons in found.items():
                self._extend_stretch(beats[row], reasons, max(excesses[row]), pattern)
                usual[row] &= reasons == {TIMING}
        if count := sum(usual):
            self._last_usual_s = beats[-1].t_s if 4 * count > len(beats) else self._last_usual_s
            share = count / FOLLOW_BEATS
            pattern.wave_uv = pattern.wave_uv + share * (np.dot(usual, waves_uv) / count - pattern.wave_uv)
            pattern.rr_s += share * (rr_s - pattern.rr_s)
            typical = [
                sorted(column)[count // 2] for column in zip(*compress(differences, usual), strict=True)
            ]
            pattern.scatter = [
                old + share * (new - old) for old, new in zip(pattern.scatter, typical, strict=True)
            ]

    def _limits(self, pattern: _Pattern, rr_s: float) -> list[float]:
        """How far timing, P, QRS and T may differ."""
        sizes_uv = _sizes(_straightened(pattern.wave_uv)).tolist()
        least = [LEAST_TIMING, *map(max, map(mul, LEAST_SHARE, sizes_uv), LEAST_UV)]
        timing, p, qrs, t = [
            max(SCATTERS * scatter, floor) * self._settings.tolerance
            for scatter, floor in zip(pattern.scatter, least, strict=True)
        ]
        return (
            [timing, p, qrs, t]
            if abs(rr_s / pattern.rr_s - 1) <= SAME_RATE
            else [timing, math.inf, qrs, math.inf]
        )

    def _blame_noise(self, beats: list[Heartbeat], found: dict[int, set[str]]) -> None:
        """Noise adds and hides beats, which upsets the timing of its clean neighbours."""
        noise_s = [
            self._last_noise_s,
            *[beats[row].t_s for row, reasons in found.items() if NOISE in reasons],
        ]
        self._last_noise_s = noise_s[-1]
        for row, reasons in found.items():
            if TIMING in reasons and any(abs(beats[row].t_s - t_s) < NOISE_REACH_S for t_s in noise_s):
                reasons.remove(TIMING)
                reasons.add(NOISE)

    def _extend_stretch(self, beat: Heartbeat, reasons: set[str], excess: float, pattern: _Pattern) -> None:
        if beat.t_s - self._last_odd_s > STRETCH_GAP_S:
            self._end_stretch()
        self._last_odd_s = beat.t_s
        # It is sent again only for a new reason or a far odder beat, to spare the history and the page.
        oddness = 0.0 if NOISE in reasons else excess
        is_oddest = not self._reasons or oddness > 2 * self._oddest
        if not is_oddest and reasons <= self._reasons:
            return
        self._reasons |= reasons
        facts: dict[str, object] = {"detail": ", ".join(sorted(self._reasons, key=REASONS.index))}
        if is_oddest:
            self._oddest = oddness
            facts |= {
                "peak_s": beat.t_s,
                "baseline_beat_uv": pattern.wave_uv.astype(int).tolist(),
                "present_beat_uv": (beat.ecg_mv * 1000).astype(int).tolist(),
            }
        priority = self._settings.priority
        if priority and self._reasons == {NOISE}:
            priority = Priority.LOW
        self.episodes.report("anomaly", beat.t_s - R_INDEX / RATE_HZ, priority, 0, **facts)

    def _end_stretch(self) -> None:
        if self._reasons:
            self.episodes.close("anomaly", self._last_odd_s + R_INDEX / RATE_HZ)
            self._reasons = set()


def _is_usual(beat: Heartbeat) -> bool:
    return beat.intact and (beat.label == "N" or beat.fine_label == "paced")


def _usual_rr_s(beats: list[Heartbeat]) -> float:
    return sorted(beat.rr_s or 1.0 for beat in beats)[len(beats) // 2]


def _straightened(waves_uv: Floats) -> Floats:
    """P, QRS and T side by side, each less its own straight line, which is mostly wander."""
    picked: Floats = waves_uv.take(_PICKED, axis=-1)
    picked -= picked.dot(_LINES).dot(_LINES.T)
    return picked


def _sizes(straight_uv: Floats) -> Floats:
    """The root mean square of each of the three waves."""
    sizes: Floats = np.sqrt((straight_uv * straight_uv).dot(_MEANS))
    return sizes


def _reasons(
    beats: list[Heartbeat], excesses: list[tuple[float, float, float, float]], changes_uv: Floats
) -> dict[int, set[str]]:
    """The rows of the odd beats, with which of `REASONS` hold. An excess over 1 is out of tolerance."""
    odd = {
        row: _out_of_tolerance(beats[row], *excess) for row, excess in enumerate(excesses) if max(excess) > 1
    }
    lasting = _lasting(odd, changes_uv)
    found = {}
    for row, beat in enumerate(beats):
        if beat.label == "N" and beat.fine_label and row not in odd:
            continue
        measures, ventricular = odd.get(row, set()), beat.label in "VF"
        if beat.fine_label is None or not (ventricular or (beat.quality is Quality.GOOD and beat.intact)):
            reasons = {NOISE} if beat.fine_label is None or measures else set()
        else:
            reasons = {wave for wave, rows in lasting.items() if row in rows}
            if TIMING in measures or beat.label == "S":
                reasons.add(TIMING)
            if ventricular or (QRS_REASON in measures and P not in measures):
                reasons.add(QRS_REASON)
        if reasons:
            found[row] = reasons
    return found


def _out_of_tolerance(beat: Heartbeat, timing: float, p: float, qrs: float, t: float) -> set[str]:
    p_shows, t_shows = (beat.rr_s or 0) > P_NEEDS_S, (beat.next_rr_s or 1) > T_NEEDS_S
    return set(compress(REASONS, (timing > 1, p > 1 and p_shows, qrs > 1, t > 1 and t_shows)))


def _lasting(odd: dict[int, set[str]], changes_uv: Floats) -> dict[str, list[int]]:
    """For each wave, the rows in which its change comes again. Noise differs from beat to beat."""
    if len(odd) < LASTING_BEATS - 1:
        return {}
    again = (_sizes(changes_uv[1:] - changes_uv[:-1]) < STEADY * _sizes(changes_uv[1:])).T.tolist()
    lasting = {}
    for wave, repeats in zip((P, QRS_REASON, T), again, strict=True):
        rows = [row for row, measures in odd.items() if row and repeats[row - 1] and wave in measures]
        if len(rows) >= LASTING_BEATS - 1:
            lasting[wave] = rows
    return lasting
