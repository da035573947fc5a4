"""Whether a line without beats is a stopped heart or a lost contact, from how it began and how it lies.

The absence of detected beats proves nothing by itself: the line must hold nothing that could be one.
"""

import math
from bisect import bisect
from collections import deque
from dataclasses import dataclass

from heartward.analysis.judge.contact import SETTLED_S, Contact
from heartward.analysis.judge.evidence import TENTHS, Plain
from heartward.analysis.observations import Doubt, Silence
from heartward.analysis.scanner import ScannedSecond
from heartward.events import Quality

T_WAVE_S = 0.7  # after R; long, as a slow heart repolarises slowly
QRS_ONSET_S = 0.2
SWING_SHARE = 0.25  # of the wearer's QRS
UNKNOWN_SHARE = 0.7  # of the usual span, stands in for a QRS that is not known
SWING_LIMITS_MV = (0.06, 1.0)  # over an 8-bit sensor's noise; under a QRS that a turn has shrunk
LARGE_MV = 1.0  # after so large a signal, ripples that repeat are no beats
SILENT_S = 2.5  # shorter than any pause that is reported
LOSSY_SILENT_S = 7.0  # a lost packet can hide one beat, but not all that so long a stretch should hold
BROKEN_S = 8  # of unquiet signal end a silence; less may be an escape beat, or a hand on the body
BREAK_COST_S = 4.0  # a body that keeps disturbing the line is alive
AWAKE_S = 20.0  # nobody presses a button after this long without a heartbeat


@dataclass
class _Spell:
    """One silence, with the short disturbances in it."""

    start_s: float
    end_s: float
    doubt: Doubt
    quiet_s: float = 0.0


class SilenceJudge:
    def __init__(self) -> None:
        self.contact = Contact()
        self._loud_s: deque[float] = deque([0.0], maxlen=8 * TENTHS)
        self._qrs_s = self._gap_s = -math.inf
        self._spell: _Spell | None = None

    def follow(self, second: ScannedSecond, plain: Plain, fibrillates: bool) -> Silence | None:
        """The silence that reached into this second, if there is one."""
        may_be_small = plain.own_mv or self.contact.active_mv < LARGE_MV
        if may_be_small and plain.own_qrs_s > self._loud_s[-1]:
            self._loud_s.append(plain.own_qrs_s)
        if second.found:
            self._qrs_s = second.found[-1].index_s
        start_s, end_s = self._start_s(), self._note_swings(second, plain, fibrillates)
        least_s = LOSSY_SILENT_S if self._gap_s > start_s else SILENT_S
        silence = self._on_quiet(second, plain, start_s, end_s) if end_s - start_s >= least_s else None
        jolted = self.contact.follow(second, plain, is_silent=silence is not None)
        if spell := self._spell:
            if jolted:
                spell.quiet_s = 0.0
            if second.end_s - spell.end_s > BROKEN_S and self.contact.ends_silence(spell.doubt, spell.end_s):
                self._spell = None
        return silence

    def is_quiet_between(self, start_s: float, end_s: float) -> bool:
        """Nothing that could be a beat lies between the beats at these times."""
        return bisect(self._loud_s, start_s + T_WAVE_S) >= bisect(self._loud_s, end_s - QRS_ONSET_S)

    def on_answer(self) -> None:
        if self._spell and self._spell.quiet_s >= AWAKE_S:
            self._spell.doubt = Doubt.OFF_BODY

    def _on_quiet(self, second: ScannedSecond, plain: Plain, start_s: float, end_s: float) -> Silence:
        spell = self._spell
        if spell and spell.end_s - spell.start_s < SETTLED_S and start_s > spell.end_s - 1:
            spell = None  # too brief to have shown what it was
        if spell is None or start_s > spell.end_s - 1:
            doubt = self.contact.doubt_at_onset(start_s, plain)
            spell = self._spell = spell or _Spell(start_s, start_s, doubt)
            # A beat in between shows that the contact held.
            if self.contact.heart_s > spell.end_s:
                spell.doubt, spell.quiet_s = doubt, 0.0 if spell.doubt > Doubt.SOME else spell.quiet_s
            elif not spell.quiet_s:
                spell.doubt = max(spell.doubt, doubt)
            spell.quiet_s = max(spell.quiet_s - BREAK_COST_S, 0.0)
        spell.quiet_s += end_s - max(start_s, spell.end_s)
        spell.end_s = end_s
        if end_s == second.end_s:
            spell.doubt = max(spell.doubt, self.contact.doubt_from_line(second, plain, end_s - start_s))
        return Silence(spell.start_s, end_s, end_s - start_s, spell.quiet_s, spell.doubt)

    def _start_s(self) -> float:
        """When the last beat was, or could have been."""
        loud_s = self._loud_s[-1]
        return self._qrs_s if 0 <= loud_s - self._qrs_s <= T_WAVE_S else loud_s - T_WAVE_S / 2

    def _note_swings(self, second: ScannedSecond, plain: Plain, fibrillates: bool) -> float:
        """Returns until when the line stayed quiet."""
        least_mv, most_mv = SWING_LIMITS_MV
        limit_mv = SWING_SHARE * (plain.own_mv or UNKNOWN_SHARE * self.contact.active_mv)
        if not least_mv <= limit_mv <= most_mv:
            limit_mv = least_mv if limit_mv < least_mv else most_mv
        if not second.intact and second.quality is not Quality.CLIPPED:
            self._gap_s = second.end_s
        if fibrillates or second.quality is Quality.LOST:
            limit_mv = -1.0
        first_s = second.end_s - 1
        quiet_until_s: float | None = None
        for tenth, swing_mv in enumerate(plain.swings_mv):
            if swing_mv > limit_mv:
                t_s = first_s + (tenth + 0.5) / TENTHS
                quiet_until_s = quiet_until_s or t_s
                if t_s > self._loud_s[-1]:
                    self._loud_s.append(t_s)
        return quiet_until_s or second.end_s
