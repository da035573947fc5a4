"""Sets a change of ST against the beat that it belongs to, as a reader of ECGs does."""

from heartward.analysis.st.episode_filter import EDGE_UV
from heartward.analysis.st.exertion import ORDINARY_BPM
from heartward.analysis.st.meter import Reading
from heartward.analysis.st.morphology import OTHER_QRS, line_uv, opposing_uv, qrs_distance, upslope_uv
from heartward.analysis.st.normal import View

CLEAR_OF_T_BPM = 95.0  # faster, P and T leave no stretch of the beat on the line
PROVEN_MINUTES = 20  # with the quarantine, longer than most spells of depression
ON_THE_LINE_UV = -10.0  # less the error of a clean reading
# Shares of the wave that pushes ST that way: S for a rise, R for a fall.
NARROW_SHARE = 0.07
WIDE_SHARE = 0.25  # Smith's, for bundle branch block


class Proportion:
    def __init__(self, reading: Reading, view: View, sign: int) -> None:
        beat_uv, window_uv, marks = reading.average.beat_uv, reading.window_uv, reading.shape.marks
        rate_bpm = 60 / reading.average.rr_s
        self._rises = sign > 0
        self._may_recover = self._rises and view.minutes < PROVEN_MINUTES
        self._opposing_uv = opposing_uv(beat_uv[marks.onset : marks.j], sign)
        self._is_secondary = (marks.wide and view.wide) or (self._rises and rate_bpm > ORDINARY_BPM)
        # An infarction may change the whole QRS, which is a second witness.
        self._is_borne_out = qrs_distance(beat_uv, view.beat_uv) > OTHER_QRS
        # Only an ST segment that climbs can owe its height to a sunk PR segment.
        sunk_uv = min(line_uv(beat_uv), upslope_uv(window_uv)) if rate_bpm < CLEAR_OF_T_BPM else 0.0
        self._height_uv = float(window_uv[:2].mean()) - sunk_uv

    @property
    def is_recovery(self) -> bool:
        """A rise below the line is a depression that is passing, unless that was the proven normal."""
        return self._may_recover and self._height_uv < ON_THE_LINE_UV

    @property
    def can_start_episode(self) -> bool:
        """Such a rise must stand clear of the line, or have its second witness."""
        return not self._may_recover or self._is_borne_out or self._height_uv >= EDGE_UV

    def is_grave(self, size_uv: float) -> bool:
        """After a deep or wide QRS, and at a fast rate, ST swings in proportion without any injury."""
        if self._is_secondary:
            return size_uv > WIDE_SHARE * self._opposing_uv
        return not self._rises or self._is_borne_out or self._height_uv > NARROW_SHARE * self._opposing_uv
