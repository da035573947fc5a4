import csv
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest

from heartward.analysis.st import StDetector
from heartward.sensors.models import SENSOR_MODELS
from heartward.simulation.degrade import as_sensor
from heartward.simulation.patient import Patient
from tests.commands.terminal import OnTerminal
from tests.recordings.files import ECG_MV, csv_text, write_wfdb


@pytest.fixture(scope="module")
def attack(tmp_path_factory):
    ecg_mv = Patient().at(50, st_uv=300).take(100).ecg_mv
    return write_wfdb(tmp_path_factory.mktemp("attack"), ecg_mv, rate_hz=300)


def elevations(result):
    return [episode for episode in result["episodes"] if episode["kind"] == "st_elevation"]


def high_alarms(result):
    return [alarm["kind"] for alarm in result["alarms"] if alarm["priority"] == "high"]


@pytest.mark.parametrize("options", [[], ["--as-sensor", "alive"]], ids=["as recorded", "as alive"])
def test_the_four_elevations_of_e0103_are_found(heartward, ecg_root, options):
    with (ecg_root / "edb/episodes.csv").open() as table:
        labels = [row for row in csv.DictReader(table) if row["record"] == "e0103"]
    [result] = heartward("analyze", ecg_root / "edb/e0103", "--channel", 1, "--json", *options).results
    assert len(labels) == len(elevations(result)) == 4
    for label, found in zip(labels, elevations(result), strict=True):
        assert float(label["start_s"]) < found["detected_s"] < float(label["end_s"])
    assert high_alarms(result) == ["st_elevation"] * 4


def test_a_polar_export_analyses_as_it_is(heartward, ecg_root):
    [result] = heartward("analyze", ecg_root / "devices/polar_h10_pvc.csv", "--json").results
    assert result["duration_s"] == pytest.approx(600, abs=0.1)
    assert result["summary"]["high_pass_hz"] == 0.7
    assert 200 < result["summary"]["beats_by_label"]["V"] < 300
    assert not high_alarms(result)


def test_the_result_has_its_fixed_form_and_one_line_for_each_input(heartward, attack, tmp_path, monkeypatch):
    monkeypatch.setattr("heartward.cli.result.BEATS_AT_ONCE", 50)
    ran = heartward("analyze", "--json", f"{attack}.hea", write_wfdb(tmp_path))
    assert (ran.code, ran.err, [result["duration_s"] for result in ran.results]) == (0, "", [100, 10])
    result = ran.results[0]
    assert list(result) == ["duration_s", "beats", "episodes", "alarms", "summary"]
    assert result["beats"][0] == {"t_s": pytest.approx(0.5, abs=0.02), "label": "N", "st_uv": None}
    assert result["beats"][-2]["st_uv"] == pytest.approx(300, abs=40)
    [episode] = elevations(result)
    assert (episode["end_s"], episode["peak_uv"]) == (None, pytest.approx(300, abs=40))
    assert episode["start_s"] < episode["detected_s"]
    assert {"kind": "st_elevation", "priority": "high", "t_s": episode["detected_s"]} in result["alarms"]
    summary = result["summary"]
    assert Counter(summary["beats_by_label"]) == Counter(beat["label"] for beat in result["beats"])
    assert summary["heart_rate_bpm"]["mean"] == pytest.approx(72, abs=1)


def test_the_readable_summary_tells_the_episode(heartward, attack):
    out = heartward("analyze", attack).out
    assert "1 high" in out and "open      high    ST elevation, peak +" in out


def test_the_summary_says_how_much_was_the_heart_and_how_long_st_was_judged(heartward, tmp_path):
    path = write_wfdb(tmp_path, Patient().at(75, lost=True).take(100).ecg_mv, rate_hz=300)
    summary = heartward("analyze", path, "--json").results[0]["summary"]
    expected = {"heart": 75, "silent_heart": 0, "artefact": 0, "off_body": 25}
    assert summary["source_s"] == pytest.approx(expected, abs=3)
    assert 0 < summary["st_judged_s"] < 78
    out = heartward("analyze", path).out
    assert f"judged for {summary['st_judged_s']}.0% of the time" in out and "% off the body" in out
    assert "unknown, judged for 0% of the time" in heartward("analyze", write_wfdb(tmp_path)).out


def test_analysing_imports_no_heavy_library(attack):
    code = "import sys; from heartward.cli import main; main(sys.argv[1:]); print(*sys.modules)"
    ran = subprocess.run(
        [sys.executable, "-c", code, "analyze", attack], capture_output=True, text=True, check=True
    )
    assert "numpy" in ran.stdout.split()
    assert not {"wfdb", "pandas", "scipy", "tqdm", "yaml", "matplotlib"} & set(ran.stdout.split())


def test_a_terminal_shows_progress(attack):
    with OnTerminal("analyze", attack) as terminal:
        assert terminal.finish() == 0
    assert "%|" in terminal.screen


@pytest.mark.parametrize("value", ["0", "NaN", "5.12"])
def test_no_signal_is_a_finding_and_no_error(heartward, tmp_path, value):
    (tmp_path / "flat.csv").write_text(csv_text(row=lambda n, _: f"{n / 125},{value}", ecg_mv=range(8000)))
    ran = heartward("analyze", tmp_path / "flat.csv", "--json")
    assert (ran.code, ran.results[0]["beats"], high_alarms(ran.results[0])) == (0, [], [])
    assert "no_signal" in ran.results[0]["summary"]["episodes_by_kind"]
    assert "none found" in heartward("analyze", tmp_path / "flat.csv").out


def test_a_clipped_signal_is_analysed(heartward, tmp_path):
    ran = heartward(
        "analyze", write_wfdb(tmp_path, np.clip(ECG_MV * 20, -2, 2)), "--json", "--as-sensor", "alive"
    )
    assert (ran.code, ran.err, ran.results[0]["duration_s"]) == (0, "", 10)


@pytest.mark.parametrize("command", [["analyze", "--json"], ["emulate", "--listen", "127.0.0.1:0"]], ids=str)
@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("absent", [], "no such file"),
        ("", [], "is a folder"),
        ("cut", [], "cut off"),
        ("record", ["--channel", 2], "no channel 2"),
        ("record", ["--rate", 0], "no ECG's"),
        ("record", ["--rate", "nan"], "no ECG's"),
        ("record", ["--unit", "kg"], "no unit of voltage"),
        ("record", ["--channel", "aVF"], "no channel 'aVF'"),
        ("record", ["--gain", 0], "above 0"),
        ("record", ["--gain", 200, "--unit", "mV"], "leave out one"),
        ("record", ["--gain", 200, "--offset", "nan"], "the count at 0 mV"),
        ("record", ["--offset", 512], "needs --gain"),
    ],
)
def test_bad_input_names_its_cause_and_exits_2(heartward, tmp_path, command, name, options, cause):
    write_wfdb(tmp_path)
    write_wfdb(tmp_path, name="cut").with_suffix(".dat").write_bytes(bytes(1000))
    ran = heartward(*command, tmp_path / name, *options)
    assert (ran.code, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert cause in ran.err


def test_a_bad_input_is_named_and_the_rest_are_analysed(heartward, tmp_path):
    inputs = [tmp_path / "absent", write_wfdb(tmp_path), tmp_path, tmp_path / "record"]
    ran = heartward("analyze", "--json", *inputs)
    assert (ran.code, [result.get("duration_s") for result in ran.results]) == (2, [None, 10, None, 10])
    assert ran.results[0]["input"] == str(inputs[0]) and "no such file" in ran.results[0]["error"]
    ran = heartward("analyze", *inputs)
    assert (ran.code, ran.out.count("lead II")) == (2, 2)
    assert f"{inputs[0]}: no such file" in ran.err and "2 of 4 inputs" in ran.err


def test_a_detector_that_fails_is_never_silent(heartward, attack, monkeypatch):
    def broken(self, second):
        raise ValueError("planted")

    monkeypatch.setattr(StDetector, "judge", broken)
    ran = heartward("analyze", attack, "--json")
    assert "incomplete: detector st" in ran.err and "planted" in ran.err
    assert ran.results[0]["summary"]["failed_detectors"][0]["name"] == "st"
    assert "INCOMPLETE" in heartward("analyze", attack).out


def test_a_patients_own_settings_are_used(heartward, attack, tmp_path):
    (tmp_path / "heartward.yaml").write_text(
        "patient: {name: A, phone: '+12025550100'}\nsensor: {address: /dev/rfcomm0}\nstate_dir: state\n"
        "contacts: [{name: B, email: b@example.org}]\nsmtp: {host: localhost, from_address: a@example.org}\n"
        "analysis: {st: {episode_s: 90}}\n"
    )
    ran = heartward("analyze", attack, "--json", "--config", tmp_path / "heartward.yaml")
    assert ran.code == 0, ran.err
    assert not elevations(ran.results[0])


def test_a_recorders_high_pass_can_be_declared(heartward, tmp_path):
    filtered = next(as_sensor([Patient().at(50, st_uv=300).take(100)], SENSOR_MODELS["alive"]))
    path = write_wfdb(tmp_path, filtered.ecg_mv, rate_hz=300)
    hidden, restored = (
        heartward("analyze", path, "--json", *o).results[0] for o in ([], ["--high-pass", 0.5])
    )
    assert hidden["summary"]["st_uv"]["max"] < 260 < restored["summary"]["st_uv"]["max"] < 340


@pytest.mark.parametrize("name", ["export.edf", "export.hea", "export.csv"])
def test_an_export_analyses_as_its_source_did(heartward, tmp_path, name):
    ecg_mv = Patient().at(10, lost=True).at(13, lost=False).at(55, st_uv=300).take(100).ecg_mv
    source = write_wfdb(tmp_path, ecg_mv, rate_hz=300)
    [first] = heartward(
        "analyze", source, "--json", "--as-sensor", "alive", "--export", tmp_path / name
    ).results
    [again] = heartward("analyze", tmp_path / name, "--json").results
    assert again["summary"]["quality_s"] == first["summary"]["quality_s"]
    assert again["summary"]["st_uv"] == pytest.approx(first["summary"]["st_uv"], abs=2)
    assert again["alarms"] == first["alarms"]


def test_an_export_never_overwrites_its_input(heartward, tmp_path):
    ran = heartward("analyze", write_wfdb(tmp_path), "--export", tmp_path / "record.hea")
    assert ran.code == 2 and "is the input" in ran.err
