"""Sets each reading against the wearer's normal and threshold, asks the SVM, and lets the baseline learn."""

import math

from heartward.analysis.st.baseline import TRUST_LIMIT_UV, Baseline
from heartward.analysis.st.breaks import Break, Breaks
from heartward.analysis.st.classifier import Classifier
from heartward.analysis.st.episode_filter import EDGE_UV, Verdict
from heartward.analysis.st.exertion import ORDINARY_BPM
from heartward.analysis.st.landmarks import LEVEL_POINT
from heartward.analysis.st.meter import Reading
from heartward.analysis.st.normal import THRESHOLDS_UV, Quarantine
from heartward.analysis.st.proportion import Proportion
from heartward.analysis.st.sample import LEARNING_READINGS, Sample

DEEP_UV = 200.0
RATE_SHARE = 0.2  # repolarisation takes about half a minute to follow the heart rate
REFINING_READINGS = 12  # a first baseline rests on few beats, so the next minute improves it
RETURN_UV = 60.0  # a normal that gave way to less would settle on the troughs of the noise


class Judge:
    def __init__(self, baseline: Baseline, classifier: Classifier, learned_s: float | None = None) -> None:
        """`learned_s` is when the baseline was learned, or None if it was restored."""
        self.baseline = baseline
        self._classifier = classifier
        view = baseline.view
        self._breaks = Breaks(view.beat_uv, view.posture, -math.inf if learned_s is None else learned_s)
        self._break: Break | None = None
        self._quarantine = Quarantine()
        self._rate_bpm = view.bands[0].rate_bpm
        self._readings = REFINING_READINGS if learned_s is None else 0
        self.is_deep = False  # the last reading was a deep depression
        self.refitted = False  # the last reading brought a new view, unseen and with a wholly other QRS

    def is_settled(
        self, reading: Reading, error_uv: float, posture: int | None, in_episode: bool, frozen: bool
    ) -> bool:
        """Choose the view. The reading in which a break falls is a mixture, and is not judged.

        No view is added in an episode, and while `frozen` by an emergency not even a known one is taken up.
        """
        broke, self._break, self.refitted = self._break, None, False
        if broke:
            reading.shape.fix_marks()
            other = self.baseline.settle(Sample.of([reading]), posture, broke, error_uv)
            self.refitted = other and not broke.seen
            self._breaks.beat_uv = reading.average.beat_uv
        elif not frozen:
            self._break = None if in_episode else self._breaks.check(reading, posture)
            if not self._break and len(self.baseline.views) > 1:
                off_uv = reading.level_uv - self.baseline.view.band(self._rate_bpm).level_uv
                if self._classifier.is_large(off_uv):
                    self.baseline.recognise(Sample.of([reading]), posture)
        return not self._break

    def judge(
        self, reading: Reading, error_uv: float, posture: int | None, exerted: bool, in_episode: bool
    ) -> tuple[Verdict, Verdict]:
        """The verdicts on elevation and on depression. An open episode accepts no new excuse."""
        view, average = self.baseline.view, reading.average
        if not in_episode:
            self._rate_bpm += RATE_SHARE * (60 / average.rr_s - self._rate_bpm)
        band = view.band(self._rate_bpm)
        change_uv = reading.window_uv - band.window_uv
        rise_uv, level_uv = self._classifier.weigh_uv(change_uv), change_uv.item(LEVEL_POINT)
        self._breaks.follow(reading, change_uv, posture)
        calm = Verdict(average.start_s, average.end_s, False, False, level_uv)
        self.is_deep = False
        if abs(rise_uv) < EDGE_UV:
            if self._readings < REFINING_READINGS and not in_episode:
                view.move(change_uv / (self._readings + LEARNING_READINGS))
            return calm, calm
        sign, size_uv = (1 if rise_uv > 0 else -1), abs(rise_uv)
        proportion = Proportion(reading, view, sign)
        if proportion.is_recovery:
            return calm, calm
        t_wave_uv = 0.0
        if exerted or band.rate_bpm > ORDINARY_BPM:
            # With effort the T wave grows and moves into the window, so only early ST can be trusted.
            t_wave_uv = max(size_uv - sign * view.injury_uv(band, reading.window_uv, average.beat_uv), 0.0)
        error_uv = math.hypot(error_uv, self._breaks.unrest_uv)
        margin_uv = band.threshold_uv(sign, self._rate_bpm, error_uv) - THRESHOLDS_UV[0]
        deviated = self._classifier.is_deviated(size_uv - math.hypot(t_wave_uv, margin_uv))
        deviated &= in_episode or proportion.can_start_episode
        grave = proportion.is_grave(size_uv - t_wave_uv)
        # Posture may keep a fall from alarming, but does not lessen one that alarms all the same.
        postural = len(self.baseline.views) > 1 and -TRUST_LIMIT_UV <= view.trust_uv < 0
        self.is_deep = grave and level_uv + t_wave_uv + postural * view.trust_uv <= -DEEP_UV
        verdict = Verdict(
            average.start_s, average.end_s, deviated, True, level_uv, average.beat_uv, view.beat_uv, grave
        )
        return (verdict, calm) if sign > 0 else (calm, verdict)

    def learn(self, reading: Reading, in_episode: bool) -> float:
        """Call it after `judge`. Returns how much the normal level fell by giving up trust."""
        self._readings += 1
        view, breaks = self.baseline.view, self._breaks
        if in_episode:
            self._quarantine.clear()
            return 0.0
        self._quarantine.add(view, reading)
        if not view.trust_uv:
            return 0.0
        moved_uv = self._classifier.weigh_uv(breaks.change_uv)
        if moved_uv * view.trust_uv > 0 or abs(moved_uv) < RETURN_UV:
            return 0.0
        # What was taken on trust is given up as soon as ST goes back, so it cannot excuse anything later.
        back_uv = min(moved_uv, -view.trust_uv, key=abs)
        view.give_up(back_uv, breaks.change_uv * back_uv / moved_uv)
        breaks.change_uv = breaks.change_uv * (1 - back_uv / moved_uv)
        self._quarantine.clear()
        return -back_uv
