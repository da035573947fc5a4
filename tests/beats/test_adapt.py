import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import wfdb

from heartward.adaptation.storage import FILE_NAME, load_adapted, save_adapted
from heartward.analysis.beats.evidence import CLASSES, FINE
from heartward.analysis.network import Network
from heartward.cli import main
from heartward.errors import HeartwardError
from heartward.events import SensorProfile
from heartward.simulation.patient import Patient
from heartward.store.recorder import Recorder
from heartward.store.settings import RecordingSettings
from heartward.weights import Weights, shipped
from tools import corpus, runs
from tools.evaluate.beats import confusion, figures


@pytest.fixture
def adapt(tmp_path, capsys):
    def run(*words):
        code = main(["adapt", "--state-dir", str(tmp_path), *map(str, words)])
        return code, "".join(capsys.readouterr())

    return run


def annotated(ecg_root, number):
    return ecg_root / "mitdb" / number, "--annotations", ecg_root / "mitdb" / f"{number}.atr"


def analysed(record, state_dir):
    return runs.analyse(corpus.read_signal(record), weights=load_adapted(state_dir)).beats


def test_an_experts_annotations_improve_the_analysis_and_can_be_undone(adapt, ecg_root, tmp_path):
    record = ecg_root / "mitdb" / "232"
    before, _ = figures(confusion(record, analysed(record, tmp_path)), "S")
    code, said = adapt(*annotated(ecg_root, "232"))
    assert code == 0
    assert all(word in said for word in ("before", "after", "Accepted", "Stored"))
    after, _ = figures(confusion(record, analysed(record, tmp_path)), "S")
    assert after.percent > max(before.percent + 20, 90)
    assert "shipped model" in adapt("--undo")[1]
    assert load_adapted(tmp_path) == {}


def test_a_model_stored_in_format_1_is_kept_whole_and_can_be_built_on(adapt, ecg_root, tmp_path):
    """The file is what release 35c3029 wrote for `adapt 232 --annotations 232.atr`."""
    released = Path(__file__).with_name("adapted-beats-format-1.json")
    shutil.copy(released, tmp_path / FILE_NAME)
    (stored,) = json.loads(released.read_text())["models"]
    record = ecg_root / "mitdb" / "232"
    found, right = figures(confusion(record, analysed(record, tmp_path)), "S")
    assert min(found.percent, right.percent) > 90
    assert "Stored" in adapt(*annotated(ecg_root, "212"))[1]
    assert "previous adapted" in adapt("--undo")[1]
    assert json.loads((tmp_path / FILE_NAME).read_text())["format"] == 3
    for name, weights in load_adapted(tmp_path).items():
        old = Weights.from_json(json.dumps(stored.pop(name)))
        inputs = weights["mean"] + weights["scale"] * np.random.default_rng(0).normal(
            size=(50, len(weights["mean"]))
        )
        assert np.array_equal(Network(weights)(inputs), Network(old)(inputs[:, : len(old["mean"])]))
        assert weights.provenance == old.provenance
    assert not stored


def test_a_model_stored_in_format_2_keeps_its_answers(tmp_path):
    random, inputs, hidden = np.random.default_rng(0), 111, 48
    layout = {"mean": inputs, "hidden": (inputs, hidden), "hidden_bias": hidden, "output": (hidden, 5)}
    arrays = {part: random.normal(0, 0.1, shape) for part, shape in layout.items()}
    stored = Weights({**arrays, "scale": np.ones(inputs), "output_bias": np.zeros(5)}, {}).to_json()
    (tmp_path / FILE_NAME).write_text(json.dumps({"format": 2, "models": [{CLASSES: json.loads(stored)}]}))
    features = random.normal(size=(50, len(shipped(CLASSES)["mean"])))
    answers = Network(load_adapted(tmp_path)[CLASSES])(features)
    assert np.array_equal(answers, Network(Weights.from_json(stored))(features[:, :inputs]))


def test_a_patient_without_ventricular_beats_does_not_make_it_forget_them(adapt, ecg_root, tmp_path):
    adapt(*annotated(ecg_root, "232"))
    assert CLASSES in load_adapted(tmp_path)
    stranger = ecg_root / "mitdb" / "233"
    found, _ = figures(confusion(stranger, analysed(stranger, tmp_path)), "V")
    assert found.percent > 93


def test_confident_beats_alone_teach_the_finer_label_only(adapt, ecg_root, tmp_path):
    assert adapt(ecg_root / "mitdb" / "214")[0] == 0
    assert set(load_adapted(tmp_path)) == {FINE}


def test_annotations_that_call_ventricular_beats_normal_are_refused(adapt, ecg_root, tmp_path):
    """The held-out third keeps its true labels, so the model that the rest teaches is worse."""
    record = ecg_root / "mitdb" / "221"
    notes = wfdb.rdann(str(record), "atr")
    is_beat = np.isin(notes.symbol, ["N", "V"])
    symbols = np.where(np.arange(is_beat.sum()) // 25 % 3 == 2, np.array(notes.symbol)[is_beat], "N")
    wfdb.wrann("wrong", "atr", notes.sample[is_beat], symbols.tolist(), fs=360, write_dir=str(tmp_path))
    code, said = adapt(record, "--annotations", tmp_path / "wrong.atr")
    assert (code, said.count("Refused"), load_adapted(tmp_path)) == (0, 2, {})


def test_a_dry_run_stores_nothing(adapt, ecg_root, tmp_path):
    assert "Accepted" in adapt(*annotated(ecg_root, "212"), "--dry-run")[1]
    assert not (tmp_path / FILE_NAME).exists()


def test_without_an_input_it_learns_from_the_daemons_own_recording(adapt, tmp_path):
    recorder = Recorder(RecordingSettings(), tmp_path, SensorProfile())
    recorder.start()
    recorder.record(list(Patient(pvc_every=6).blocks(300)), [])
    recorder.stop()
    code, said = adapt()
    assert code == 0
    assert "pvc" in said


def test_undo_goes_back_one_model_at_a_time(adapt, tmp_path):
    save_adapted(tmp_path, {FINE: shipped(FINE)})
    save_adapted(tmp_path, {name: shipped(name) for name in (FINE, CLASSES)})
    assert "previous adapted" in adapt("--undo")[1]
    assert set(load_adapted(tmp_path)) == {FINE}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--undo"], "nothing to undo"),
        (["--undo", "100"], "takes no recording"),
        (["--annotations", "100.atr"], "needs the INPUT"),
        (["no-such-record"], "no-such-record"),
        ([], "record"),
    ],
)
def test_bad_usage_names_the_cause(adapt, words, cause):
    code, said = adapt(*words)
    assert code == 2
    assert cause in said


def test_another_recordings_annotations_are_noticed(adapt, ecg_root):
    code, said = adapt(ecg_root / "mitdb" / "100", "--annotations", ecg_root / "mitdb" / "103.atr")
    assert code == 2
    assert "are they of this recording" in said


@pytest.mark.parametrize("content", [b"", b"\0\0", b"time,label\n1.0,N\n", b"\xff" * 99 + b"\0\0"])
def test_a_file_that_is_no_annotations_is_named(adapt, ecg_root, tmp_path, content):
    (tmp_path / "odd.atr").write_bytes(content)
    code, said = adapt(ecg_root / "mitdb" / "100", "--annotations", tmp_path / "odd.atr")
    assert code == 2
    assert "odd.atr" in said


@pytest.mark.parametrize(
    ("patient", "cause"), [(Patient(), "are needed"), (Patient(electrodes_off=True), "no heartbeats")]
)
def test_too_few_beats_teach_nothing(adapt, tmp_path, patient, cause):
    ecg_mv = patient.take(30).ecg_mv
    rows = np.column_stack([np.arange(len(ecg_mv)) / 300, ecg_mv])
    np.savetxt(tmp_path / "short.csv", rows, "%.5f", ",", header="time (s),ECG (mV)", comments="")
    code, said = adapt(tmp_path / "short.csv")
    assert code == 2
    assert cause in said


@pytest.mark.parametrize(
    "content",
    [
        "{ cut off",
        "[]",
        json.dumps({"format": 4, "models": []}),
        json.dumps({"format": 1, "models": [{FINE: json.loads(shipped(CLASSES).to_json())}]}),
    ],
    ids=["corrupt", "no object", "newer", "misshapen"],
)
def test_an_unusable_model_is_set_aside_and_reported(tmp_path, content):
    (tmp_path / FILE_NAME).write_text(content)
    with pytest.raises(HeartwardError, match="set aside"):
        load_adapted(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == [content]
    assert load_adapted(tmp_path) == {}
