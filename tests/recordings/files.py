"""Small files in each format, written by other people's libraries or from the format's tables."""

import struct
from datetime import datetime

import numpy as np
import wfdb
from pyedflib import highlevel

from heartward.recordings import open_recording
from heartward.simulation.patient import Patient

ECG_MV = np.round(Patient().take(10).ecg_mv[:2500], 3)  # ten seconds at 250 Hz
START = datetime(2024, 5, 17, 13, 59, 58)


def read(path, **choices):
    recording = open_recording(path, **choices)
    return recording, np.concatenate([block.ecg_mv for block in recording.blocks()])


def write_wfdb(folder, ecg_mv=ECG_MV, unit="mV", per_mv=1, form="16", name="record", rate_hz=250):
    signals = np.column_stack([ecg_mv, -ecg_mv]) * per_mv
    scale = {"fmt": [form] * 2, "adc_gain": [1000 / per_mv] * 2, "baseline": [0, 0]}
    wfdb.wrsamp(
        name, rate_hz, [unit] * 2, ["II", "V5"], signals, write_dir=str(folder), base_datetime=START, **scale
    )
    return folder / name


def write_edf(folder, unit="mV", per_mv=1, file_type=-1, **fields):
    ranges = {"physical_min": -3.2768 * per_mv, "physical_max": 3.2767 * per_mv}
    headers = [
        highlevel.make_signal_header("ECG", unit, 250, **ranges, **fields),
        *(highlevel.make_signal_header(f"Accel {axis}", "g", 50, -4, 4) for axis in "XYZ"),
    ]
    signals = [ECG_MV * per_mv, np.zeros(500), np.ones(500), np.linspace(0, 1, 500)]
    path = folder / "record.edf"
    highlevel.write_edf(
        str(path), signals, headers, highlevel.make_header(startdate=START), file_type=file_type
    )
    return path


def write_ats(folder, blocks=8, stated=0):
    header = (b"ATSF\0" + struct.pack(">HBIHH5B", 512, 3, stated, 512, *START.timetuple()[:6])).ljust(
        128, b"\0"
    )
    for channel in (0x11, 0, 2), (0xAA, 2, 288), (0x56, 0, 216):
        header += struct.pack(">BBH", *channel).ljust(32, b"\0")
    ecg = np.rint(ECG_MV[: blocks * 288] * 50 + 128).astype(np.uint8).reshape(blocks, 288)
    body = b"".join(b"\x7f\xc8" + row.tobytes() + bytes([128, 175, 128]) * 72 + bytes(6) for row in ecg)
    (folder / "RECORD.ATS").write_bytes(header.ljust(512, b"\0") + body)
    return folder / "RECORD.ATS"


def csv_text(header="time (s),ECG (mV)", row=lambda n, mv: f"{n / 250:.3f},{mv:.3f}", ecg_mv=ECG_MV):
    return "".join(f"{line}\n" for line in [header, *(row(n, mv) for n, mv in enumerate(ecg_mv))] if line)
