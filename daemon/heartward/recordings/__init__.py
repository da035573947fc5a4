"""ECG files: WFDB, EDF and EDF+, the Alive's ATS, and CSV."""

from heartward.recordings.opening import open_recording
from heartward.recordings.recording import Recording

__all__ = ["Recording", "open_recording"]
