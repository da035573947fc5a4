"""Sets a change of ST against the beat that it belongs to, as a reader of ECGs does."""

import math

from heartward.analysis.st.exertion import ORDINARY_BPM
from heartward.analysis.st.meter import Reading
from heartward.analysis.st.morphology import OTHER_QRS, line_uv, opposing_uv, qrs_distance
from heartward.analysis.st.normal import View

CLEAR_OF_T_BPM = 95.0  # faster, P and T leave no stretch of the beat on the line
CLIMB_SHARE = 0.4  # only an ST segment that climbs can owe its height to a sunk PR segment
PROVEN_MINUTES = 20  # with the quarantine, longer than most spells of depression
RESTLESS = 0.1
# How far above the line a rise must end. An infarction may change the whole QRS, which is a second
# witness. But where the QRS never rests, such a change says only that the heart has turned.
RAISED_UV, BORNE_OUT_UV, TURNED_UV = 50.0, -10.0, 100.0
# Shares of the wave that pushes ST that way: S for a rise, R for a fall.
NARROW_SHARE = 0.07
WIDE_SHARE = 0.25  # Smith's, for bundle branch block


class Proportion:
    def __init__(self, reading: Reading, view: View, sign: int, restlessness: float) -> None:
        beat_uv, window_uv, marks = reading.average.beat_uv, reading.window_uv, reading.shape.marks
        rate_bpm = 60 / reading.average.rr_s
        self._rises = sign > 0
        self._opposing_uv = opposing_uv(beat_uv[marks.onset : marks.j], sign)
        self._is_secondary = (marks.wide and view.wide) or (self._rises and rate_bpm > ORDINARY_BPM)
        other_qrs = qrs_distance(beat_uv, view.beat_uv) > OTHER_QRS
        self._is_borne_out = other_qrs and restlessness <= RESTLESS
        sunk_uv = line_uv(beat_uv) if rate_bpm < CLEAR_OF_T_BPM else 0.0
        climb_uv = max(float(window_uv[-1] - window_uv[0]), 0.0)
        self._height_uv = float(window_uv[:2].mean()) - min(sunk_uv, CLIMB_SHARE * climb_uv)
        if other_qrs and not self._is_borne_out:
            self._clearance_uv = float(window_uv.mean()) - TURNED_UV
        elif view.minutes < PROVEN_MINUTES:
            self._clearance_uv = self._height_uv - (BORNE_OUT_UV if other_qrs else RAISED_UV)
        else:
            self._clearance_uv = math.inf

    def is_recovery(self, slack_uv: float) -> bool:
        """A rise that ends on the line is a depression that has passed, unless that was the proven normal."""
        return self._rises and self._clearance_uv + slack_uv < 0

    def is_grave(self, size_uv: float) -> bool:
        """After a deep or wide QRS, and at a fast rate, ST swings in proportion without any injury."""
        if self._is_secondary:
            return size_uv > WIDE_SHARE * self._opposing_uv
        return not self._rises or self._is_borne_out or self._height_uv > NARROW_SHARE * self._opposing_uv
