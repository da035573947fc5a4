"""Says so, once, when ST has gone unjudged for most of a quarter of an hour at rest."""

from collections import Counter, deque

from heartward.analysis.episodes import EpisodeLog
from heartward.analysis.observations import Second
from heartward.analysis.st.exertion import at_rest
from heartward.analysis.st.obstacles import Obstacle, StLevel
from heartward.events import Priority, Quality

NOT_JUDGED = "st_not_judged"
WINDOW_S = 900
MOST_S = 540
MENDED_S = 180  # with less than this unjudged in the window, the next blindness is a new one
SEEING_S = 60


class Blindness:
    def __init__(self, episodes: EpisodeLog) -> None:
        self._episodes = episodes
        self._rest_s = 0  # a clock that stands still during exertion, when blindness is to be expected
        self._unjudged: deque[tuple[int, float, Obstacle]] = deque()
        self._told = False
        self._now_s = 0.0
        self._seeing_s = 0

    def watch(self, second: Second, level: StLevel) -> None:
        self._now_s = second.t_s
        judged, unjudged = isinstance(level, int), self._unjudged
        if self._told:
            self._seeing_s = self._seeing_s + 1 if judged else 0
            if self._seeing_s == SEEING_S:
                self._episodes.close(NOT_JUDGED, second.t_s - SEEING_S)
            self._told = self._seeing_s < SEEING_S or len(unjudged) > MENDED_S
        if (judged and not unjudged) or not at_rest(second):
            return
        # A lost ECG has its own alarm, and must not earn a second one when it comes back.
        if second.quality is Quality.LOST or self._episodes.any_open("no_signal", priority=Priority.MEDIUM):
            return
        self._rest_s += 1
        if not isinstance(level, int):
            unjudged.append((self._rest_s, second.t_s, level))
        if unjudged and unjudged[0][0] <= self._rest_s - WINDOW_S:
            unjudged.popleft()
        if len(unjudged) > MOST_S and not self._told:
            ((cause, _),) = Counter(obstacle for _, _, obstacle in unjudged).most_common(1)
            self._episodes.report(NOT_JUDGED, unjudged[0][1], Priority.MEDIUM, detail=cause.value)
            self._told, self._seeing_s = True, 0

    def answered(self) -> None:
        """The wearer may be unable to mend it, so there is no reminder."""
        self._episodes.close(NOT_JUDGED, self._now_s)
