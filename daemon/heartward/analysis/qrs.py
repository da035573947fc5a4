"""Which peaks are heartbeats.

The rules are Hamilton's (Open Source ECG Analysis, 2002): a threshold between the median heights of the
last beats and the last noise peaks, a refractory time, a T-wave test, and a search back at half the
threshold when a beat is overdue. Departures:

- Of two peaks within the refractory time, the one that looks like a beat wins over the taller.
- In noise, an early odd peak is held. It is dropped if the ordinary rhythm carries on through it, and
  kept otherwise, so an ectopic beat with its pause, or a run of them, is never lost.
- Search back takes a familiar shape at any height, as a burst of artefact raises the threshold. It also
  takes a large slow wave, and its like after it, as wide beats have little energy in the QRS band.
- After a calm second, a wave as large and nearly as steep as the last beat needs only half the threshold,
  and is not held. An interpolated ventricular beat leaves no pause, and its own width passes for noise.
- A peak that towers over the last minute's beats does not raise the threshold, as a dry electrode's pops
  would hide the beats between them. A familiar shape of the usual height is a beat whatever lies beside it.

Every memory is bounded, and search back looks over three seconds at most.
"""

from collections import deque

from heartward.analysis.filters import median
from heartward.analysis.likeness import KnownShapes
from heartward.analysis.observations import RATE_HZ
from heartward.analysis.peaks import LOOK_AHEAD, Peak

# Times are in samples.
REFRACTORY = round(0.2 * RATE_HZ)
P_WAVE_REACH = round(0.3 * RATE_HZ)
T_WAVE_REACH = round(0.36 * RATE_HZ)  # from 60 to 117 bpm; it grows as the heart slows
T_WAVE_RR = 0.7  # and in a fast heart it must end before the next beat is due
LATE_T_WAVE = round(0.5 * RATE_HZ)
LEARNING = 3 * RATE_HZ
SEARCH_BACK = 3 * RATE_HZ
LONGEST_RR = 2 * RATE_HZ
RELEARN_AFTER = 8 * RATE_HZ  # Hamilton's; by then an asystole has been called

THRESHOLD_SHARE = 0.3125  # Hamilton's
OVERDUE_RR = 1.5  # Hamilton's
LONGEST_PAUSE_RR = 2.0  # the pause after a ventricular beat is shorter than this
WIDE_BEAT_UV = 400.0  # larger than any P wave
WIDE_BEAT_SHARE = 0.25  # of the last beat's size
SAME_AGAIN = 0.75
NOISY_FLOOR = 0.07  # energy between beats, as a share of a QRS, from which artefacts begin to pass for beats
CALM_FLOOR, WIDE_BEAT_FLOOR = 0.05, 0.14  # of three seconds one is calm; a very wide beat may fill the others
SOONEST_WIDE = round(0.3 * RATE_HZ)  # before this, a large wave is more often a T
AS_LARGE, AS_STEEP = 0.95, 0.6  # of the last beat; P and T waves are seldom both
ORDINARY_HEIGHT = 0.6  # of the usual; after a lower, wide beat, such a wave is its T
LONG_SWING = round(0.128 * RATE_HZ)  # from top to bottom, which is longer than within any narrow QRS
TWO_SIDED = 0.6  # the most that such a swing leans to one side
EARLY_RR = 0.9
ON_TIME_RR = 0.85
FAMILIAR = 0.85
FAMILIAR_ON_TIME = 0.7
CLEARLY_LIKER = 0.1
LEAN_BEATS = 10
TOWERING = 2.5  # times the settled height
SETTLING = 1.02  # the settled height is a running median that moves this much with each beat


class QrsDetector:
    def __init__(self) -> None:
        self.usual_height = self._settled_height = 0.0
        self._waiting: deque[Peak] = deque()
        self._heights: deque[float] = deque(maxlen=8)
        self._noise_heights: deque[float] = deque([0.0], maxlen=8)
        self._intervals: deque[int] = deque([RATE_HZ], maxlen=8)
        self._floors: deque[float] = deque(maxlen=3)
        self._usual_rr: float = RATE_HZ
        self._t_wave_reach: float = T_WAVE_REACH
        self._noisy = False
        self._shapes = KnownShapes()
        self._last: Peak | None = None  # the newest to pass the threshold, held or not
        self._last_beat_index: int | None = None
        self._passed_over: list[Peak] = []
        self._held: list[tuple[Peak, float]] = []
        self._found: list[int] = []
        self._located = 0
        self._uprightness = 0.0
        self._upright = True

    def add(self, peaks: list[Peak]) -> None:
        self._waiting.extend(peaks)

    def advance(self, end: int, floor: float) -> list[int]:
        """Decide what the signal up to sample `end` allows, and return where the new R waves are.

        `floor` is the energy between beats in the last second.
        """
        self._floors.append(floor)
        now = end - LOOK_AHEAD - P_WAVE_REACH
        if not self._heights and not self._learn(now):
            return []
        self._noisy = max(self._floors) > NOISY_FLOOR * self.usual_height
        while self._waiting and self._waiting[0].index < now:
            peak = self._waiting.popleft()
            if self._passed_over or self._held:
                self._catch_up(peak.index)
            self._judge(peak)
        self._catch_up(now)
        if self._last is None or now - self._last.index > RELEARN_AFTER:
            self._forget_levels(now)
        found, self._found = self._found, []
        return found

    def _learn(self, now: int) -> bool:
        if not self._waiting or self._waiting[0].index > now - LEARNING:
            return False
        # The second tallest, as the tallest may be the jolt of putting the sensor on.
        self.usual_height = sorted(peak.height for peak in self._waiting if peak.index < now)[-2:][0]
        self._heights.append(self.usual_height)
        self._settled_height = self.usual_height
        return True

    def _forget_levels(self, now: int) -> None:
        self._waiting.extendleft(reversed([p for p in self._passed_over if p.index > now - SEARCH_BACK]))
        self._passed_over = []
        self._heights.clear()
        self._noise_heights.extend([0.0] * 8)
        self._last = None

    def _threshold(self) -> float:
        noise = median(self._noise_heights)
        return noise + THRESHOLD_SHARE * (self.usual_height - noise)

    def _judge(self, peak: Peak) -> None:
        since = peak.index - self._last.index if self._last else RELEARN_AFTER
        following = self._waiting[0] if self._waiting else None
        until = following.index - peak.index if following else P_WAVE_REACH
        if since < REFRACTORY or (following and until < REFRACTORY and self._beats(following, peak)):
            return
        is_p_wave = following and REFRACTORY <= until < P_WAVE_REACH and _is_slower_wave(peak, following)
        stretch = self._usual_rr / RATE_HZ if self._usual_rr > RATE_HZ else 1.0
        is_t_wave = self._last and since < self._t_wave_reach * stretch and peak.slope < self._last.slope / 2
        is_wave = is_p_wave or is_t_wave
        passes = not is_wave and (
            peak.height > self._threshold() or (self._last and _continues_run(peak, self._last))
        )
        is_apart = not is_wave and since > self._t_wave_reach
        if (
            passes
            or (peak.height > self._settled_height / 2 and self._is_familiar(peak))
            or (is_apart and peak.size_uv > WIDE_BEAT_UV and self._stands_out(peak, self._last))
        ):
            self._consider(peak)
        else:
            self._noise_heights.append(peak.height)
            if is_apart:
                self._passed_over.append(peak)

    def _stands_out(self, peak: Peak, last: Peak | None) -> bool:
        return (
            last is not None
            and peak.size_uv > max(WIDE_BEAT_UV, AS_LARGE * last.size_uv)
            and peak.index - last.index > SOONEST_WIDE
            and peak.slope > AS_STEEP * last.slope
            and last.height > ORDINARY_HEIGHT * self.usual_height
            and peak.height > self._threshold() / 2
            and min(self._floors) < CALM_FLOOR * self.usual_height
            and max(self._floors) < WIDE_BEAT_FLOOR * self.usual_height
        )

    def _beats(self, rival: Peak, peak: Peak) -> bool:
        if self._shapes.ready and min(rival.height, peak.height) > self._threshold():
            lead = self._shapes.likeness(rival) - self._shapes.likeness(peak)
            if abs(lead) > CLEARLY_LIKER:
                return lead > 0
        if peak.height < rival.height < 2 * peak.height and self._stands_out(peak, self._last):
            return not self._shapes.ready or self._is_familiar(rival)  # else it is the same wide beat's end
        return rival.height > peak.height

    def _catch_up(self, now: int) -> None:
        """Act on a beat that is overdue."""
        overdue = OVERDUE_RR * self._usual_rr
        if self._passed_over and self._last and now - self._last.index > overdue:
            self._passed_over = [peak for peak in self._passed_over if peak.index > now - SEARCH_BACK]
            best = max(self._passed_over, key=lambda peak: peak.height, default=None)
            if best and best.height <= self._threshold() / 2 and not self._is_familiar(best):
                wide = (peak for peak in self._passed_over if _is_wide_beat(peak, self._last))
                best = (
                    next(wide, None) if now - self._last.index > LONGEST_PAUSE_RR * self._usual_rr else None
                )
            if best:
                later = [peak for peak in self._passed_over if peak.index > best.index]
                self._consider(best)
                for peak in later:
                    if _continues_run(peak, best):
                        self._consider(best := peak)
                self._passed_over = [peak for peak in later if peak.index > best.index + self._t_wave_reach]
        if self._held:
            self._release_held(now)

    def _is_familiar(self, peak: Peak) -> bool:
        return self._shapes.ready and self._shapes.likeness(peak) >= FAMILIAR

    def _release_held(self, now: int) -> None:
        if now - (self._last_beat_index or 0) > OVERDUE_RR * self._usual_rr:
            for peak, _ in self._held:
                self._accept(peak)
            self._held = []

    def _consider(self, peak: Peak) -> None:
        last, self._last, self._passed_over = self._last, peak, []
        if self._held:
            self._release_held(peak.index)
        rr_share = (peak.index - (self._last_beat_index or 0)) / self._usual_rr
        in_doubt = self._noisy and rr_share < EARLY_RR and self._shapes.ready
        if self._held or (in_doubt and not self._stands_out(peak, last)):
            likeness = self._shapes.likeness(peak)
            best_held = max((held for _, held in self._held), default=1.0)
            on_time = rr_share > ON_TIME_RR and likeness >= max(best_held, FAMILIAR_ON_TIME)
            if likeness < FAMILIAR and not on_time:
                self._held.append((peak, likeness))
                return
            self._held = []
        self._accept(peak)

    def _accept(self, peak: Peak) -> None:
        if self._last_beat_index is not None:
            rr = peak.index - self._last_beat_index
            self._intervals.append(rr if rr < LONGEST_RR else LONGEST_RR)
            self._usual_rr = median(self._intervals)
            reach = T_WAVE_RR * self._usual_rr
            self._t_wave_reach = reach if reach < T_WAVE_REACH else T_WAVE_REACH
        self._last_beat_index = peak.index
        towers = peak.height > TOWERING * self._settled_height and self._shapes.ready
        self._settled_height *= SETTLING if peak.height > self._settled_height else 1 / SETTLING
        if not towers:
            self._heights.append(peak.height)
            self.usual_height = median(self._heights)
        if not (towers or (self._noisy and self._shapes.ready)):
            self._shapes.remember(peak)
        self._found.append(self._locate(peak))

    def _locate(self, peak: Peak) -> int:
        """Mark the same wave in every beat: the wearer's leading wave, unless this beat clearly lacks it."""
        lean = (peak.top_uv - peak.bottom_uv) / peak.size_uv
        self._located += self._located < LEAN_BEATS
        self._uprightness += (lean - self._uprightness) / self._located
        self._upright = self._uprightness > (-0.35 if self._upright else -0.05)
        index = peak.top_index if lean > (-0.6 if self._upright else 0.4) else peak.bottom_index
        if abs(peak.top_index - peak.bottom_index) >= LONG_SWING and abs(lean) < TWO_SIDED:
            index = min(peak.top_index, peak.bottom_index)  # the later one is the T wave of a wide beat
        return index if index > 0 else 0


def _continues_run(peak: Peak, last: Peak) -> bool:
    """Wide beats stay under the threshold until it has adapted, by when a short run is over."""
    return (
        peak.size_uv > WIDE_BEAT_UV
        and peak.index - last.index >= REFRACTORY
        and min(peak.height / last.height, peak.size_uv / last.size_uv) > SAME_AGAIN
        and (peak.top_uv > peak.bottom_uv) == (last.top_uv > last.bottom_uv)
    )


def _is_wide_beat(peak: Peak, last: Peak) -> bool:
    large = peak.size_uv > max(WIDE_BEAT_UV, WIDE_BEAT_SHARE * last.size_uv)
    return large and peak.index - last.index > LATE_T_WAVE


def _is_slower_wave(peak: Peak, qrs: Peak) -> bool:
    return peak.slope < qrs.slope / 2 and peak.height < qrs.height
