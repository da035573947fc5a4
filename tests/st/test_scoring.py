import numpy as np
import pytest
import wfdb

from heartward.errors import HeartwardError
from heartward.events import Alarm, Episode, Priority, Quality, Vitals
from tools.ec57 import Ratio
from tools.runs import Outcome
from tools.st.labels import Label, Lead, labelled_leads
from tools.st.scoring import score

HEADER = "record,channel,start_s,peak_s,end_s,peak_uv"


@pytest.fixture
def folder(tmp_path):
    signal = np.zeros((100_000, 2), dtype=int)
    wfdb.wrsamp(
        "one", 100, ["mV"] * 2, ["a", "b"], d_signal=signal, fmt=["16"] * 2, adc_gain=[200] * 2,
        baseline=[0] * 2, write_dir=str(tmp_path),
    )  # fmt: skip
    return tmp_path


def annotate(folder, annotator, *marks):
    times_s, symbols, texts = zip(*marks, strict=True)
    samples = 100 * np.array(times_s)
    wfdb.wrann("one", annotator, samples, list(symbols), aux_note=list(texts), write_dir=str(folder))


def labels_of(folder):
    return [lead.labels for lead in labelled_leads(folder)]


def test_european_annotations_are_read_without_t_episodes_and_axis_shifts(folder):
    annotate(
        folder,
        "atr",
        *[(10, "s", "(ST1+"), (15, "T", "(T0-"), (20, "s", "AST1+250"), (50, "s", "ST1+)")],
        *[(60, '"', "(st0+"), (90, '"', "st0+)"), (900, "s", "(ST0-"), (950, "s", "AST0-150")],
    )
    assert labels_of(folder) == [(Label(900, 950, 1000, -150),), (Label(10, 20, 50, 250),)]


def test_long_term_annotations_are_read_without_rate_related_episodes(folder):
    ischaemic = [(10, "s", "(st0-52"), (20, "s", "ast0-207"), (50, "s", "st0-50)")]
    annotate(folder, "stb", (5, "s", "LRST0+12"), *ischaemic, (70, "s", "(rtst1+50"), (99, "s", "rtst1+50)"))
    assert labels_of(folder) == [(Label(10, 20, 50, -207),), ()]


@pytest.mark.parametrize(
    "table",
    [
        f"{HEADER}\none,1,10.5,20,50,250\n".encode(),
        f"{HEADER}\r\n\r\none, 1, 10.5, 20, 50, 250\r\n".encode("utf-16"),
        f"{HEADER.replace(',', ';').upper()}\none;1;10,5;20;50;250\n;;;;;\n".encode("utf-8-sig"),
    ],
)
def test_a_table_of_episodes_is_read_however_it_was_saved(folder, table):
    (folder / "episodes.csv").write_bytes(table)
    assert labels_of(folder) == [(), (Label(10.5, 20, 50, 250),)]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("record,start_s\n", "lacks peak_s"),
        (f"{HEADER}\none,0,10,20,,250", "line 2: no value for 'end_s'"),
        (f"{HEADER}\none,0,50,20,10,250", "in that order"),
        (f"{HEADER}\none,2,10,20,50,250", "channel 2"),
        (f"{HEADER}\ntwo,0,10,20,50,250", "not there: two"),
    ],
)
def test_a_faulty_table_is_refused_with_the_cause(folder, table, cause):
    (folder / "episodes.csv").write_text(table)
    with pytest.raises(HeartwardError, match=cause):
        labelled_leads(folder)


def scored(folder, kind, start_s, end_s):
    episode = Episode(1, kind, start_s, start_s + 30, end_s, end_s, Priority.HIGH)
    vitals = [Vitals(t_s, Quality.GOOD) for t_s in range(1, 1001)]
    outcome = Outcome(1000, [], [episode], [Alarm(kind, Priority.HIGH, start_s + 30)], vitals)
    return score(Lead(folder / "one", 0, (Label(400, 580, 600, 200),)), outcome, 1)


@pytest.mark.parametrize(
    ("kind", "span", "found"),
    [
        ("st_elevation", (400, 500), 1),
        ("st_elevation", (400, 490), 0),
        ("st_elevation", (570, 610), 1),
        ("st_depression", (400, 600), 0),
    ],
)
def test_an_episode_is_found_by_half_its_length_or_its_peak_and_only_with_its_sign(folder, kind, span, found):
    assert scored(folder, kind, *span).sensitivity == Ratio(found, 1)


def test_durations_are_scored_by_overlap(folder):
    result = scored(folder, "st_elevation", 550, 650)
    assert (result.duration_sensitivity, result.duration_predictivity) == (Ratio(50, 200), Ratio(50, 100))


def test_a_false_alarm_counts_even_in_the_five_minutes_that_ec57_skips(folder):
    result = scored(folder, "st_elevation", 100, 200)
    assert result.false_alarms == ("one/0 at 130 s",)
    assert result.predictivity == Ratio(0, 0)
