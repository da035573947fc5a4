"""A plug-in and its author's own checks, written for release 35c3029. It must go on working unchanged."""

from collections import Counter
from dataclasses import replace

import numpy as np

from heartward.analysis import AnalysisSettings, Analyzer, Detector, Heartbeat, Second
from heartward.events import Beat, Episode, Intervals, Priority, Quality, Vitals
from heartward.simulation.patient import Patient


class Tally(Detector):
    """Counts ventricular beats, and keeps all that it is shown."""

    def __init__(self, context):
        super().__init__(context)
        self.limit = context.options["limit"]
        self.beats, self.seconds = [], []
        self.relearn()

    def on_beat(self, beat):
        self.beats.append(beat)
        self.labels[beat.label] += 1
        if self.labels["V"] >= self.limit:
            self.episodes.report("tally", beat.t_s, Priority.LOW, grade=1, detail="many", peak_uv=beat.st_uv)

    def on_second(self, second):
        self.seconds.append(second)
        if self.episodes.get("tally") and self.episodes.any_open("st_elevation", priority=Priority.HIGH):
            self.episodes.close("tally", second.t_s)
            self.relearn()

    def save(self):
        return dict(self.labels)

    def restore(self, saved, away_s):
        self.labels = Counter(saved)

    def relearn(self):
        self.labels = Counter()


def started():
    built = []

    def build(context):
        built.append(Tally(context))
        return built[0]

    analyzer = Analyzer(settings=AnalysisSettings(plugins={"tally": {"limit": 2}}), plugins={"tally": build})
    return analyzer, built[0]


def check_it_is_shown_what_the_analysis_found():
    analyzer, tally = started()
    findings = analyzer.feed(Patient(pvc_every=9).at(50, st_uv=400, over_s=10).take(110)) + analyzer.finish()
    beats, seconds = tally.beats, tally.seconds
    assert [f for f in findings if isinstance(f, Beat)] == [
        Beat(b.t_s, b.label, b.st_uv, b.rr_s, b.fine_label, b.intervals) for b in beats
    ]
    assert [(f.t_s, f.heart_rate_bpm, f.st_uv, f.st_note) for f in findings if isinstance(f, Vitals)] == [
        (s.t_s, s.heart_rate_bpm, s.st_uv, s.st_note) for s in seconds
    ]
    assert {(b.label, b.fine_label) for b in beats[20:-2]} == {("N", "normal"), ("V", "pvc")}
    assert (seconds[9].st_uv, seconds[9].st_note) == (None, "learning the baseline")
    assert seconds[100].st_uv > 300 and seconds[100].st_note == ""

    beat = next(b for b in beats if b.t_s > 100 and b.label == "N")
    assert beat.st_uv > 300 and beat.intervals.qrs_ms and beat.rr_s and beat.next_rr_s
    assert len(beat.ecg_mv) == len(beat.restored_mv) == 250 and beat.ecg_mv.argmax() == 100
    assert beat.intact and beat.repeats and beat.quality is Quality.GOOD
    assert beat.size_mv > 0.5 > beat.noise and beat.activity_g < 0.1
    second = seconds[100]
    assert len(second.ecg_mv) == len(second.restored_mv) == 8 * 250
    assert second.intact and second.quality is Quality.GOOD and second.span_mv > 0.5 > second.fill
    assert second.qrs_s and second.activity_g < 0.1 and len(second.gravity_g) == 3

    ended = next(f for f in findings if isinstance(f, Episode) and f.kind == "tally" and f.end_s)
    assert (ended.priority, ended.grade, ended.detail) == (Priority.LOW, 1, "many")


def check_it_is_saved_and_restored():
    analyzer, tally = started()
    analyzer.feed(Patient().take(20))
    restarted, again = started()
    restarted.restore(analyzer.save(), 10)
    assert again.labels == tally.labels and again.labels["N"] > 10
    restarted.relearn()
    assert not again.labels


def check_it_can_be_shown_beats_and_seconds_made_by_hand():
    _, tally = started()
    wave = np.zeros(250)
    measured = (1.0, 0.8, None, wave, wave, True, 0.0, Quality.GOOD, None)
    bare = Heartbeat(*measured)
    assert (bare.label, bare.fine_label, bare.intervals, bare.st_uv) == ("Q", None, None, None)
    whole = Heartbeat(*measured, "V", "pvc", Intervals(qrs_ms=140), 20, 1.5, True)
    assert (whole.label, whole.st_uv, whole.size_mv, whole.repeats) == ("V", 20, 1.5, True)
    bare.label, bare.st_uv = "V", 70
    for beat in (Heartbeat(*measured, label="N", st_uv=5), replace(whole, t_s=2.0), bare):
        tally.on_beat(beat)
    assert tally.episodes.get("tally").peak_uv == 70

    measured = (3.0, wave, wave, Quality.GOOD, True, 1.0, 0.0, [], None, None)
    bare = Second(*measured)
    assert (bare.heart_rate_bpm, bare.st_uv, bare.st_note) == (None, None, "")
    bare.st_note = "too much noise"
    for second in (bare, Second(*measured, 60, 10, ""), Second(*measured, st_uv=30, st_note="")):
        tally.on_second(second)
    assert [(s.st_uv, s.st_note) for s in tally.seconds] == [(None, "too much noise"), (10, ""), (30, "")]
