from dataclasses import replace

import pytest

from heartward.analysis import Analyzer, Detector
from heartward.analysis.st import check_polarity
from tests.st.wearer import OTHER_LEAD, record
from tools import corpus


def verdict(samples, sign=1):
    beats = []

    class Collector(Detector):
        def on_beat(self, beat):
            beats.append(beat)

    ecg_mv = sign * samples.ecg_mv[: round(20 * samples.rate_hz)]
    Analyzer(plugins={"collector": Collector}).feed(replace(samples, ecg_mv=ecg_mv))
    return check_polarity(beats).verdict


@pytest.mark.parametrize(("sign", "expected"), [(1, "upright"), (-1, "inverted")])
def test_a_reversed_lead_is_told_from_an_upright_one(sign, expected):
    assert verdict(record(20), sign) == expected


def test_waves_that_disagree_or_too_few_beats_give_no_verdict():
    assert verdict(record(20, qrs=OTHER_LEAD)) == "unclear"
    assert verdict(record(5)) == "unclear"


def test_real_lead_ii_recordings_are_seldom_judged_wrongly(ecg_root):
    verdicts = [verdict(corpus.read_signal(record), -1) for record in corpus.records("mitdb")]
    assert verdicts.count("inverted") >= 20
    assert verdicts.count("upright") <= 1
