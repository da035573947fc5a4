"""The wearer as learned: a few views of the heart, and which of them holds.

```text
                        ┌─ a known QRS and posture ──────────────▶ that view
view ─ the QRS jumps, ──┼─ a small step of ST ───────────────────▶ a new view, on trust
       or the body turns├─ a large one, shaped like an injury ───▶ the old view judges it
                        └─ a large one that may be either ───────▶ a new view, and a question
```
"""

from dataclasses import replace

import numpy as np

from heartward.analysis.st.breaks import JUMP, Break
from heartward.analysis.st.classifier import Classifier
from heartward.analysis.st.episode_filter import EDGE_UV
from heartward.analysis.st.morphology import OTHER_QRS, QRS_CORE, WHOLE_QRS, qrs_distance
from heartward.analysis.st.normal import Band, View
from heartward.analysis.st.sample import Sample

MAX_VIEWS = 8
STEP_ERRORS = 5.0  # in noise, a QRS seems to jump all the time
TRUST_LIMIT_UV = 150.0  # leaves enough of a 250 uV elevation to alarm
QRS_ONLY_LIMIT_UV = 80.0  # less, when no accelerometer bears the turn out
ST_PER_CONDUCTION, ST_PER_REFIT = 0.6, 0.08  # of the change of the mean QRS
INJURY_UV = 55.0  # moving to the next chest lead seldom gives this much


class Baseline:
    def __init__(self, views: list[View], classifier: Classifier) -> None:
        self.views = views  # the present one first
        self._classifier = classifier

    @property
    def view(self) -> View:
        return self.views[0]

    def recognise(self, sample: Sample, posture: int | None, sure: bool = False) -> bool:
        """Go back to a known view with this QRS and posture. `sure` says that the old one no longer holds."""
        apart = qrs_distance(sample.beat_uv, self.view.beat_uv)
        near = JUMP if sure else min(JUMP, apart)
        alike = [
            view
            for view in self.views
            if (posture == view.posture or None in (posture, view.posture))
            and qrs_distance(sample.beat_uv, view.beat_uv) < near
        ]
        if not alike:
            return False
        known = min(alike, key=lambda view: abs(self._off_uv(sample, view)))
        known_uv, present_uv = self._off_uv(sample, known), self._off_uv(sample, self.view)
        # The last spell of ischaemia may have left a view behind, which must not excuse the next.
        on_trust = known.trust_uv > EDGE_UV and not known.unconfirmed_uv
        excuses = on_trust and present_uv > known_uv and apart < OTHER_QRS
        if not sure and (excuses or abs(known_uv) >= max(abs(present_uv), EDGE_UV)):
            return False
        self.views.remove(known)
        self.views.insert(0, known)
        return True

    def settle(self, sample: Sample, posture: int | None, broke: Break, error_uv: float) -> bool:
        """Choose the view after a break. Says whether it is a new one with a wholly other QRS."""
        jump = qrs_distance(sample.beat_uv, broke.beat_uv)
        if (jump < JUMP and not broke.turned) or self.recognise(sample, posture, broke.turned):
            return False
        old, band = self.view, self.view.band(sample.rate_bpm)
        off_uv = self._off_uv(sample, old)
        step_uv = sample.window_uv - band.window_uv - broke.change_uv
        size_uv = self._classifier.weigh_uv(step_uv)
        # A steep ischaemic rise gains less than the edge between two readings.
        stepped, other = abs(size_uv) >= max(EDGE_UV, STEP_ERRORS * error_uv), jump > OTHER_QRS
        # What was not seen to come in one step may have built up as ischaemia does.
        suspect = not broke.seen and self._classifier.is_large(off_uv)
        # ST was on its way before the step, so the step is more of the same.
        under_way = np.sign(size_uv) * self._classifier.weigh_uv(broke.change_uv) > EDGE_UV
        excusable = stepped and not suspect and (broke.turned or not under_way)
        trusted_uv = self._trusted_uv(size_uv, broke) if excusable else 0.0
        harmless = (other or not under_way) and not self._is_injury(sample, broke, off_uv)
        new = replace(old, posture=posture, beat_uv=sample.beat_uv, minutes=0)
        if stepped and harmless and self._classifier.is_large(off_uv - trusted_uv):
            new.bands, new.wide, new.trust_uv = [Band.first(sample)], sample.wide, off_uv
            new.doubt(off_uv)
        elif trusted_uv and not self._classifier.is_large(size_uv - trusted_uv):
            new.move(step_uv - (size_uv - trusted_uv))
            new.trust_uv += trusted_uv
        elif suspect or not (broke.turned or (other and not broke.seen)):
            return False
        if len(self.views) >= MAX_VIEWS:
            self.views.remove(min(reversed(self.views[1:]), key=lambda v: (not v.unconfirmed_uv, v.minutes)))
        self.views.insert(0, new)
        return other

    def confirm(self) -> None:
        """The wearer feels well with the ST levels that they were asked about."""
        for view in self.views:
            if view.unconfirmed_uv:
                view.unconfirmed_uv = view.trust_uv = 0.0

    def _is_injury(self, sample: Sample, broke: Break, off_uv: float) -> bool:
        """Whether ST has moved further than the change of the QRS and of the T wave can account for.

        Another way of conduction moves ST against the QRS (Wilson's ventricular gradient).
        """
        sign, moved_uv = np.sign(off_uv), sample.beat_uv - broke.beat_uv
        against_uv = max(-sign * float(moved_uv[WHOLE_QRS].mean()), 0.0)
        conducted = broke.seen or broke.was_wide or sample.wide
        secondary_uv = against_uv * (ST_PER_CONDUCTION if conducted else ST_PER_REFIT)
        injury_uv = self.view.injury_uv(self.view.band(sample.rate_bpm), sample.window_uv, sample.beat_uv)
        outgrows_qrs = abs(off_uv) > np.abs(moved_uv[QRS_CORE]).max()
        return bool(outgrows_qrs or sign * injury_uv - secondary_uv >= INJURY_UV)

    def _trusted_uv(self, size_uv: float, broke: Break) -> float:
        """How much of a step the change of posture can account for."""
        room_uv = TRUST_LIMIT_UV if broke.turned else QRS_ONLY_LIMIT_UV
        sign = 1 if size_uv > 0 else -1
        return sign * max(min(abs(size_uv), room_uv, TRUST_LIMIT_UV - sign * self.view.trust_uv), 0.0)

    def _off_uv(self, sample: Sample, view: View) -> float:
        return self._classifier.weigh_uv(sample.window_uv - view.band(sample.rate_bpm).window_uv)
