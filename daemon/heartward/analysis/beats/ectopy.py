"""The notice that ectopic beats have become frequent."""

from collections import deque

from heartward.analysis.episodes import EpisodeLog
from heartward.events import Priority

DETAIL = "frequent ectopic beats"
WINDOW_MINUTES = 5
ENDING_SHARE = 0.5  # of the limit, so that a count near it gives one notice and not many


class FrequentEctopy:
    def __init__(self, episodes: EpisodeLog, per_minute: int) -> None:
        self._episodes = episodes
        self._limit = per_minute * WINDOW_MINUTES
        self._times_s: deque[float] = deque(maxlen=self._limit)

    def count(self, t_s: float) -> None:
        self._times_s.append(t_s)

    def review(self, now_s: float) -> None:
        times_s = self._times_s
        if not times_s:
            return
        last_s = times_s[-1]
        while times_s and times_s[0] < now_s - 60 * WINDOW_MINUTES:
            times_s.popleft()
        if len(times_s) >= self._limit and not self._episodes.get("anomaly"):
            self._episodes.report("anomaly", times_s[0], Priority.LOW, detail=DETAIL)
        elif len(times_s) < ENDING_SHARE * self._limit:
            self._episodes.close("anomaly", last_s)
