"""Tells the formats apart, and checks what any of them must satisfy."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from heartward.analysis.conditioning import check_rate
from heartward.errors import HeartwardError
from heartward.recordings import ats_reader, edf_reader, units
from heartward.recordings.csv_reader import open_csv
from heartward.recordings.recording import DAY_S, LONGEST_DAYS, Choices, Recording
from heartward.recordings.wfdb_reader import open_wfdb

# A QRS on the skin is 0.1 to 10 mV; these lie far enough outside that only a wrong unit reaches them.
TOO_LARGE_MV, TOO_SMALL_MV = 100.0, 0.01

Reader = Callable[[Path, Choices], Recording]


def open_recording(
    path: Path | str,
    channel: int = 0,
    rate_hz: float | None = None,
    unit: str | None = None,
    high_pass_hz: float | None = None,
) -> Recording:
    """Raises HeartwardError, naming the file and the cause. A WFDB record may be named without `.hea`."""
    try:
        if rate_hz is not None:
            check_rate(rate_hz)
        if unit is not None and not units.voltage_unit(unit):
            raise HeartwardError(f"{unit!r} is no unit of voltage; {units.HINT}")
        reader, file = _reader_for(Path(path))
        recording = reader(file, Choices(channel, rate_hz, unit, high_pass_hz))
        if high_pass_hz is not None:
            recording = replace(recording, profile=replace(recording.profile, high_pass_hz=high_pass_hz))
        return _checked(replace(recording, name=str(path)), trust_unit=unit is not None)
    except OSError as error:
        raise HeartwardError(f"{path}: cannot be read: {error.strerror or error}") from None
    except HeartwardError as error:
        raise HeartwardError(f"{path}: {error}") from None


def _reader_for(path: Path) -> tuple[Reader, Path]:
    suffix = path.suffix.lower()
    if not path.is_file():
        if Path(f"{path}.hea").is_file():
            return open_wfdb, Path(f"{path}.hea")
        if path.exists():
            raise HeartwardError("is a folder; name a file in it" if path.is_dir() else "is no ordinary file")
        raise HeartwardError(
            "no such file" if suffix else "no such file, nor a WFDB header (.hea) of that name"
        )
    if suffix == ".hea" or (suffix in (".dat", ".mat") and path.with_suffix(".hea").is_file()):
        return open_wfdb, path.with_suffix(".hea")
    with path.open("rb") as file:
        beginning = file.read(8)
    if not beginning:
        raise HeartwardError("the file is empty")
    if beginning.startswith(ats_reader.SIGNATURE) or suffix == ".ats":
        return ats_reader.open_ats, path
    if suffix == ".edf" or (beginning == edf_reader.SIGNATURE and suffix not in (".csv", ".txt")):
        return edf_reader.open_edf, path
    return open_csv, path


def _checked(recording: Recording, trust_unit: bool) -> Recording:
    check_rate(recording.rate_hz)
    if not recording.sample_count:
        raise HeartwardError("it holds no samples")
    if (days := recording.duration_s / DAY_S) > LONGEST_DAYS:
        raise HeartwardError(f"it lasts {days:.3g} days; the limit is {LONGEST_DAYS}")
    swing_mv = units.typical_swing(recording.read, recording.sample_count, recording.rate_hz)
    if not swing_mv or TOO_SMALL_MV < swing_mv < TOO_LARGE_MV:
        return recording
    doubt = f"the signal swings by {swing_mv:.3g} mV where an ECG has about 1"
    if swing_mv >= TOO_LARGE_MV and not trust_unit:
        raise HeartwardError(f"{doubt}, so the file's unit is wrong; {units.HINT}")
    return replace(recording, notes=(*recording.notes, f"{doubt}; is the unit right?"))
