"""Atrial fibrillation. A short window finds it and logs it; a long one must confirm it before it sounds."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from heartward.analysis.beats.atrial_signs import SHORT_BEATS, STEP_BEATS, Windows
from heartward.analysis.detector import Context, Stage
from heartward.analysis.observations import Heartbeat, Second
from heartward.events import Floats, Priority
from heartward.weights import Weights

FIRST, LASTING = "rhythm_af", "rhythm_af_lasting"
UNCONFIRMED = "not confirmed"
MOST_GAINED = 4.0
EVIDENCE_NEEDED = 10.0  # summed log odds, to begin an episode, to confirm it or to end it
SOUND_AFTER_S = 60.0  # twice the clinical minimum, as shorter bursts are often runs of ectopic beats
NEW_AFTER_S = 24 * 3600.0  # it is new again after this long without
STALE_S = 60.0
FLUTTER_RR_S = 0.5  # conducted two to one, it is faster than this
SINUS_BEATS = 16  # this many more slow beats than fast ones show that the sinus node is back


def _log_odds(signs: Floats | None, weights: Weights) -> float:
    if signs is None:
        return -MOST_GAINED
    odds = float((signs * weights["slope"]).sum() + weights["bias"][0])
    return min(max(odds, -MOST_GAINED), MOST_GAINED)


class AfDetector(Stage):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._known = context.settings.rhythm.known_af
        self._first, self._lasting = context.weights(FIRST), context.weights(LASTING)
        self._windows = Windows()
        self._evidence = 0.0  # for a change, in whichever direction is open
        self._confirmation = 0.0  # of the open episode
        self._plainly_not = False
        self._sinus_beats = SINUS_BEATS  # since confirmed AF
        self._change_s = self._now_s = 0.0
        self._window_s: float | None = None
        self._sounded_s: float | None = None  # when AF that had sounded was last present

    def follow(self, beats: list[Heartbeat], second: Second | None) -> list[Heartbeat]:
        """Gives the same beats, with N in place of each S that fell in AF."""
        corrected = []
        for beat in beats:
            corrected.append(self._without_sinus_pace(beat) if self._sinus_beats < SINUS_BEATS else beat)
            self._add(beat)
        if second:
            self._expire(second.t_s)
        return corrected

    def _add(self, beat: Heartbeat) -> None:
        if not self._windows.add(beat) or self.episodes.any_open("vf", "vt"):
            return
        if self._plainly_not:  # four beats will not turn that round
            self._plainly_not = False
            return
        self._find(beat.t_s)
        if episode := self.episodes.get("af"):
            self._confirm(episode.start_s, beat.t_s)

    def _without_sinus_pace(self, beat: Heartbeat) -> Heartbeat:
        """Without a sinus pace no beat is early. That holds on through the flutter that AF may turn into."""
        if beat.label == "S":
            beat = replace(beat, label="N")
        if (beat.rr_s or 0) > FLUTTER_RR_S and not self.episodes.get("af"):
            self._sinus_beats += 1
        elif beat.label == "N":
            self._sinus_beats = max(self._sinus_beats - 1, 0)
        return beat

    def _find(self, now_s: float) -> None:
        odds, is_open = _log_odds(self._windows.first_signs(), self._first), bool(self.episodes.get("af"))
        if not self._evidence:
            first = 0 if self._window_s is None else (SHORT_BEATS - STEP_BEATS) // 2
            self._change_s = self._windows.beats[first - SHORT_BEATS].t_s
        self._window_s = now_s
        self._evidence = max(self._evidence + (-odds if is_open else odds), 0.0)
        self._plainly_not = odds <= -MOST_GAINED and not is_open and not self._evidence
        if self._evidence >= EVIDENCE_NEEDED:
            self._evidence = self._confirmation = 0.0
            if is_open:
                self.episodes.close("af", self._change_s)
            else:
                self.episodes.report("af", self._change_s, detail=UNCONFIRMED)

    def _confirm(self, start_s: float, now_s: float) -> None:
        if self._confirmation < EVIDENCE_NEEDED:
            if self._windows.count % (2 * STEP_BEATS) == 0:
                odds = _log_odds(self._windows.lasting_signs(), self._lasting)
                self._confirmation = max(self._confirmation + odds, 0.0)
            if self._confirmation < EVIDENCE_NEEDED:
                return
            self._sinus_beats = 0
            self.episodes.report("af", start_s, detail="")
        if not self._evidence and now_s - start_s >= SOUND_AFTER_S:
            if not self._known and (self._sounded_s is None or now_s - self._sounded_s > NEW_AFTER_S):
                self.episodes.report("af", start_s, Priority.MEDIUM)
            self._sounded_s = now_s

    def _expire(self, now_s: float) -> None:
        self._now_s = now_s
        if self._window_s is not None and now_s - self._window_s > STALE_S:
            self.episodes.close("af", self._window_s)
            self._windows, self._window_s, self._evidence = Windows(), None, 0.0

    def save(self) -> dict[str, Any] | None:
        return None if self._sounded_s is None else {"last_af_ago_s": self._now_s - self._sounded_s}

    def restore(self, saved: Mapping[str, Any], away_s: float | None) -> None:
        self._sounded_s = self._now_s - float(saved["last_af_ago_s"]) - (away_s or 0.0)
