"""Floors under the figures in docs/figures-beats.md."""

from collections import Counter

import numpy as np
import pytest

from heartward.events import Priority
from heartward.recordings import open_recording
from tools import corpus, runs
from tools.boundary_marks import marked_records
from tools.ec57 import Ratio
from tools.evaluate import beats, beats_paper, intervals
from tools.train.beat_streams import training_records

pytestmark = pytest.mark.usefixtures("ecg_root")


@pytest.mark.parametrize("sensor", [None, "alive"])
def test_ventricular_beats_of_strangers(sensor):
    found, right = beats.figures(beats.score(beats.ds2(), sensor=sensor), "V")
    assert found.percent >= 97.5
    assert right.percent >= 97.5


def test_ventricular_beats_in_the_other_lead():
    found, right = beats.figures(beats.score(beats.ds2(), channel=1), "V")
    assert found.percent >= 87.5
    assert right.percent >= 89


@pytest.mark.parametrize(
    ("sensor", "every", "floors"), [(None, 1, [85.8, 85.5, 74, 77]), ("alive", 3, [85.5, 90, 71.5, 63.5])]
)
def test_people_with_many_atrial_beats_by_weights_that_have_not_met_them(sensor, every, floors):
    """Se and +P of V and S. To save time a third pass through the sensor, and have figures of their own."""
    counts = beats.score(corpus.records("svdb")[::every], sensor=sensor, held_out=True)
    reached = [ratio.percent for label in "VS" for ratio in beats.figures(counts, label)]
    assert all(np.array(reached) >= floors), reached


def test_few_ventricular_beats_are_false_outside_the_one_wide_supraventricular_tachycardia():
    """How long that is called V turns on a few beats, and moves the gross +P by a point."""
    others = [record for record in corpus.records("svdb") if record.name != "865"]
    assert beats.figures(beats.score(others, held_out=True), "V")[1].percent >= 91.5


@pytest.mark.parametrize(
    ("record", "channel", "floor"),
    [("svdb/805", 0, 93), ("svdb/851", 0, 95), ("svdb/857", 0, 95), ("mitdb/106", 1, 78)],
)
def test_wide_beats_that_leave_no_pause_are_found(record, channel, floor):
    found, _ = beats.figures(beats.score([corpus.ROOT / record], channel, held_out=True), "V")
    assert found.percent >= floor


def test_nobody_who_is_scored_was_trained_on():
    scored = [*beats.ds2(), *(r for name in ("nsrdb", "vfdb", "challenge2015") for r in corpus.records(name))]
    assert not set(map(corpus.person, scored)) & set(map(corpus.person, training_records()))


def test_calling_a_fusion_beat_ventricular_is_no_error_but_an_extra_beat_is():
    counts = Counter({("V", "V"): 8, ("V", "-"): 2, ("F", "V"): 5, ("-", "V"): 1, ("N", "V"): 3})
    assert beats.figures(counts, "V") == (Ratio(8, 10), Ratio(8, 12))


def test_intervals_with_the_shipped_weights():
    scores = intervals.score(marked_records(None))
    for name, most_ms in {"QRS": 12, "PR": 15, "QT": 25}.items():
        error_ms, measured = scores[name]
        assert error_ms <= most_ms
        assert measured.percent >= 90


def test_the_papers_network_by_its_three_way_split():
    lessons = [beats_paper.labelled_beats(record) for record in corpus.records("mitdb")]
    reached = [ratio.percent for ratio in beats_paper.three_way(lessons)]
    assert all(np.array(reached) >= [98.5, 98, 92.6, 96, 81]), reached


def test_the_ventricular_beats_of_a_real_polar_h10_are_found(ecg_root):
    """The file has no labels, but its ventricular beats are plain: early, and followed by a pause."""
    recording = open_recording(ecg_root / "devices" / "polar_h10_pvc.csv")
    outcome = runs.analyse(next(recording.blocks()))
    pairs = list(zip(outcome.beats[5:], outcome.beats[6:], strict=False))
    early = [beat.label for beat, after in pairs if beat.rr_s and after.rr_s and after.rr_s > 1.3 * beat.rr_s]
    assert len(early) > 200
    assert early.count("V") > 0.97 * len(early)
    assert sum(beat.label == "V" for beat in outcome.beats) < 1.1 * len(early)
    assert Priority.HIGH not in {alarm.priority for alarm in outcome.alarms}
