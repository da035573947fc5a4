"""The thesis's 30 s filter: from verdicts on a few seconds each to episodes."""

from collections import deque
from dataclasses import dataclass

from heartward.analysis.episodes import EpisodeLog
from heartward.events import Floats, Priority

ELEVATION, DEPRESSION = "st_elevation", "st_depression"
EDGE_UV = 50.0  # where the European ST-T Database starts and ends an episode; a smaller change is none
GRADES_UV = (500, 1000)  # Rad's; the first grade starts at 100 uV, with the episode
SHARE = 0.65  # the thesis names no figure; this lets two verdicts in six disagree
QUIET_S = 30.0  # the European ST-T Database ends an episode after this long near the baseline
FADED_S = 300.0  # or ST has stayed off the baseline, but for this long not far enough to count
BREAK_S = 60.0  # verdicts further apart than this do not add up to an episode
BACKDATE_LIMIT_S = 300.0
PEAK_VERDICTS = 3  # the peak is a median, so that one noisy average cannot raise the grade
PEAK_STEP_UV = 25  # a smaller gain sends no update
FEWEST_VERDICTS = 4  # in noise one verdict can span the whole 30 s


@dataclass(eq=False, slots=True)
class Verdict:
    """What a few seconds say about one direction. Time that cannot be judged gives no verdict."""

    start_s: float
    end_s: float
    deviated: bool
    off_baseline: bool  # by `EDGE_UV` or more
    change_uv: float
    beat_uv: Floats | None = None
    baseline_uv: Floats | None = None
    grave: bool = True  # False if the change is no more than the QRS could cause


class EpisodeFilter:
    def __init__(self, episodes: EpisodeLog, kind: str, episode_s: float) -> None:
        self._episodes, self._kind, self._episode_s = episodes, kind, episode_s
        self._sign = 1 if kind == ELEVATION else -1
        self.is_open = False
        self._recent: deque[Verdict] = deque()  # the fewest that span `episode_s`
        self._left_baseline_s = self._off_baseline_s = self._deviated_s = 0.0
        self._quiet_s = self._faded_s = 0.0
        self._peak: Verdict | None = None

    def add(self, verdict: Verdict) -> None:
        if not self.is_open and not verdict.off_baseline:
            self._recent.clear()
            return
        self._remember(verdict)
        span_s = verdict.end_s - verdict.start_s
        self._quiet_s = 0.0 if verdict.off_baseline else self._quiet_s + span_s
        self._faded_s = 0.0 if verdict.deviated else self._faded_s + span_s
        if verdict.deviated:
            self._deviated_s = verdict.end_s
        if verdict.off_baseline:
            self._off_baseline_s = verdict.end_s
            self._track_peak()
        if self.is_open and (self._quiet_s >= QUIET_S or self._faded_s >= FADED_S):
            self.close(self._off_baseline_s if self._quiet_s >= QUIET_S else self._deviated_s)
        elif self.is_open or self._sustained([v.deviated for v in self._recent]):
            self._report()

    def close(self, end_s: float) -> None:
        if self.is_open:
            self._report(last=True)
            self._episodes.close(self._kind, end_s)
        self.is_open, self._peak = False, None
        self._recent.clear()

    def _remember(self, verdict: Verdict) -> None:
        recent = self._recent
        if recent and verdict.start_s - recent[-1].end_s > BREAK_S:
            recent.clear()
        if not self.is_open and not recent:
            self._left_baseline_s, self._peak = verdict.start_s, None
        recent.append(verdict)
        while len(recent) > FEWEST_VERDICTS and (
            sum(v.end_s - v.start_s for v in recent) - (recent[0].end_s - recent[0].start_s) >= self._enough_s
        ):
            recent.popleft()

    @property
    def _enough_s(self) -> float:
        return self._episode_s - 1.0  # averages end on a beat, not on the second

    def _sustained(self, votes: list[bool]) -> bool:
        judged_s = sum(v.end_s - v.start_s for v in self._recent)
        return (
            judged_s >= self._enough_s and len(votes) >= FEWEST_VERDICTS and sum(votes) >= SHARE * len(votes)
        )

    def _track_peak(self) -> None:
        newest = sorted(list(self._recent)[-PEAK_VERDICTS:], key=lambda v: self._sign * v.change_uv)
        middle = newest[(len(newest) - 1) // 2]
        if self._peak is None or self._sign * (middle.change_uv - self._peak.change_uv) > 0:
            self._peak = middle

    def _report(self, last: bool = False) -> None:
        if (peak := self._peak) is None:
            return
        self.is_open = True
        size_uv = self._sign * peak.change_uv
        grave = self._sign > 0 and self._sustained([v.deviated and v.grave for v in self._recent])
        sent = self._episodes.get(self._kind)
        # A rise that keeps in proportion to the QRS is no worse for growing with it, so it sounds once.
        graded = self._sign < 0 or grave or (sent is not None and sent.priority is Priority.HIGH)
        grade = 1 + graded * sum(size_uv >= limit_uv for limit_uv in GRADES_UV)
        if sent and sent.peak_uv is not None:
            grown = size_uv - self._sign * sent.peak_uv >= (1 if last else PEAK_STEP_UV)
            if not (grown or grade > sent.grade or (grave and sent.priority is not Priority.HIGH)):
                return
        self._episodes.report(
            self._kind,
            max(self._left_baseline_s, self._deviated_s - BACKDATE_LIMIT_S),
            Priority.HIGH if grave else Priority.MEDIUM,
            grade,
            peak_uv=round(peak.change_uv),
            peak_s=(peak.start_s + peak.end_s) / 2,
            baseline_beat_uv=_whole(peak.baseline_uv),
            present_beat_uv=_whole(peak.beat_uv),
        )


def _whole(beat_uv: Floats | None) -> tuple[int, ...]:
    return () if beat_uv is None else tuple(beat_uv.round().astype(int).tolist())
