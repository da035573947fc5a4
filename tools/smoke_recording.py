"""Writes three minutes of a simulated patient with ST elevation as CSV, for `smoke_aarch64.sh`."""

import sys

import numpy as np

from heartward.simulation.patient import Patient

samples = Patient(pvc_every=12).at(70, st_uv=350, over_s=15).take(180)
rows = np.column_stack([np.arange(len(samples.ecg_mv)) / samples.rate_hz, samples.ecg_mv])
np.savetxt(sys.argv[1], rows, "%.5f", ",", header="time (s),ECG (mV)", comments="")
