"""WFDB records, through the wfdb package."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from heartward.errors import HeartwardError
from heartward.events import Floats
from heartward.recordings import labels
from heartward.recordings.recording import Choices, Recording
from heartward.recordings.units import millivolts_per

MOST_HEADER_BYTES = 2**20
MOST_BYTES_OF_UNKNOWN_LENGTH = 32 * 2**20


def open_wfdb(path: Path, choices: Choices) -> Recording:
    import wfdb  # it takes a second and brings pandas

    if path.stat().st_size > MOST_HEADER_BYTES:
        raise HeartwardError(f"the header is too large; the limit is {MOST_HEADER_BYTES // 2**20} MiB")
    name = str(path.absolute().with_suffix(""))
    with _explained("the header is damaged"):
        record = wfdb.rdheader(name, rd_segments=True)
        header = next(filter(None, record.segments)) if isinstance(record, wfdb.MultiRecord) else record
        if len(header.fmt or []) != header.n_sig:
            raise HeartwardError(f"the header is cut off: it lists fewer than its {header.n_sig} signals")
        leads = [lead or f"signal {number}" for number, lead in enumerate(header.sig_name or [])]
        channel = choices.pick(leads)
        scale = millivolts_per(choices.unit or _unit(path, header.units[channel]), leads[channel])
        wanted = {channel: scale} | dict(labels.accelerometer(header.units))
        per_frame = max(header.samps_per_frame[channel] or 1, 1)
    whole = None if record.sig_len else _read_whole(path, header, list(wanted))

    def read(first: int, count: int) -> Floats:
        frame, end = first // per_frame, -(-(first + count) // per_frame)
        with _explained("the signal file is cut off or damaged"):
            if whole:
                signals, frame = whole, 0
            else:
                signals = wfdb.rdrecord(name, frame, end, list(wanted), smooth_frames=False).e_p_signal
                if len(signals[0]) != (end - frame) * per_frame:
                    raise ValueError
            at = np.arange(count) + first - frame * per_frame
            columns = [signal[at * len(signal) // len(signals[0])] for signal in signals]
            rows: Floats = np.column_stack(columns) * list(wanted.values())
            return rows

    total = len(whole[0]) if whole else record.sig_len * per_frame
    if total:
        read(max(total - 2, 0), min(total, 2))  # so that a cut-off file fails now, not after hours of it
    rate_hz = choices.rate_hz or float(record.fs * per_frame)
    profile = labels.stated_profile(" ".join(record.comments or []))
    return Recording(path.stem, leads[channel], rate_hz, total, read, record.base_datetime, profile)


def _unit(path: Path, unit: str) -> str:
    """wfdb drops what is not ASCII, which turns microvolts into volts."""
    content = path.read_bytes()
    return "uV" if unit == "V" and (b"\xb5V" in content or "μV".encode() in content) else unit


def _read_whole(path: Path, header: Any, channels: list[int]) -> list[Floats]:
    """A header may leave out the length, and wfdb then reads all or nothing."""
    import wfdb

    with _explained("the signal file is cut off or damaged"):
        if (path.parent / header.file_name[channels[0]]).stat().st_size > MOST_BYTES_OF_UNKNOWN_LENGTH:
            raise HeartwardError("a record this long needs its sample count in the header's first line")
        name = str(path.absolute().with_suffix(""))
        return list(wfdb.rdrecord(name, channels=channels, smooth_frames=False).e_p_signal)


@contextmanager
def _explained(cause: str) -> Iterator[None]:
    """On a bad file wfdb raises whatever its code runs into."""
    try:
        yield
    except (HeartwardError, PermissionError):
        raise
    except FileNotFoundError as error:
        raise HeartwardError(f"its file {Path(error.filename or '').name} is missing") from None
    except Exception:
        raise HeartwardError(cause) from None
