"""The Holter recording: a file for each ten minutes, of checksummed records that are only ever appended.

Times here are tape time: one axis for the whole store, which never runs back whatever the clock does.
"""

import math
import os
import struct
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np

from heartward.common.durable import sync_folder
from heartward.errors import HeartwardError
from heartward.events import Beat, BeatLabel, Floats, Samples, SensorProfile

FOLDER = "signal"
SUFFIX = ".ecg"
SEGMENT_S = 600
SIGNATURE = b"heartward signal "
VERSION = 1
ECG, ECG_AND_ACCELERATION, BEATS, ORIGIN = b"E", b"A", b"B", b"O"
SIGNAL = (ECG, ECG_AND_ACCELERATION)
LABELS: tuple[BeatLabel, ...] = ("N", "S", "V", "F", "Q")

_MARKER = b"\xffHWr"
_FRAME = struct.Struct("<4sII")  # marker, length and CRC-32 of the rest
_HEAD = struct.Struct("<cddI")  # type, start, rate, count
_ORIGIN = struct.Struct("<ddd")
_BEAT = np.dtype([("after_ms", "<u4"), ("label", "u1")])
_PER_UNIT = 1000  # microvolts and thousandths of g
_LARGEST = 2**29
_LOST = -(2**30)


@dataclass(frozen=True)
class Origin:
    """Every file says this of itself, so that the signal outlives a ruined history."""

    wall_offset_s: float
    profile: SensorProfile


@dataclass(frozen=True)
class Record:
    type: bytes
    start_s: float
    rate_hz: float
    count: int
    body: bytes

    @property
    def end_s(self) -> float:
        return self.start_s + self.count / self.rate_hz

    @property
    def segment(self) -> int:
        # Rounding may put a boundary's first sample a hair before it.
        return number_at(self.start_s + 1e-5)

    def samples(self) -> Samples:
        planes = np.frombuffer(zlib.decompress(self.body), np.uint8).reshape(4, -1)
        steps = np.ascontiguousarray(planes.T).view("<i4").reshape(-1, self.count)
        whole = np.cumsum(steps, axis=1)
        values = np.where(whole == _LOST, np.nan, whole / _PER_UNIT)
        return Samples(values[0], self.rate_hz, values[1:].T if len(values) > 1 else None)

    def beats(self) -> list[Beat]:
        rows = np.frombuffer(self.body, _BEAT).tolist()
        return [Beat(self.start_s + after_ms / 1000, LABELS[label]) for after_ms, label in rows]

    def origin(self) -> Origin:
        wall_offset_s, high_pass_hz, range_mv = _ORIGIN.unpack(self.body)
        return Origin(wall_offset_s, SensorProfile(high_pass_hz, range_mv or None))

    def framed(self) -> bytes:
        content = _HEAD.pack(self.type, self.start_s, self.rate_hz, self.count) + self.body
        return _FRAME.pack(_MARKER, len(content), zlib.crc32(content)) + content


def number_at(tape_s: float) -> int:
    return int(tape_s // SEGMENT_S)


def signal_records(start_s: float, samples: Samples) -> Iterator[Record]:
    """Cut where the files are. A stretch with nothing in it is left out: absence reads as lost."""
    rate_hz, done = samples.rate_hz, 0
    accel = [] if samples.accel_g is None or np.isnan(samples.accel_g).all() else list(samples.accel_g.T)
    values = np.array([samples.ecg_mv, *accel], dtype=float)
    while done < values.shape[1]:
        at_s = start_s + done / rate_hz
        room = math.ceil(((number_at(at_s + 1e-5) + 1) * SEGMENT_S - at_s - 1e-5) * rate_hz)
        part = values[:, done : done + room]
        if np.isfinite(part).any():
            yield Record(ECG_AND_ACCELERATION if accel else ECG, at_s, rate_hz, part.shape[1], _pack(part))
        done += room


def beat_records(offset_s: float, beats: Iterable[Beat]) -> Iterator[Record]:
    for number, group in groupby(beats, lambda beat: number_at(offset_s + max(beat.t_s, 0))):
        start_s = number * SEGMENT_S
        rows = [(round((offset_s + max(b.t_s, 0) - start_s) * 1000), LABELS.index(b.label)) for b in group]
        yield Record(BEATS, start_s, 1.0, len(rows), np.array(rows, _BEAT).tobytes())


def _pack(values: Floats) -> bytes:
    whole = np.clip(values, -_LARGEST / _PER_UNIT, _LARGEST / _PER_UNIT)
    whole *= _PER_UNIT
    np.rint(whole, out=whole)[~np.isfinite(values)] = _LOST
    steps = whole.astype("<i4", order="C")
    steps[:, 1:] -= steps[:, :-1]
    # Steps are small, so with like bytes side by side most of them compress to nothing.
    return zlib.compress(steps.view(np.uint8).reshape(-1, 4).T.tobytes(), 3)


def _size(name: str) -> int:
    status = os.stat(name)  # noqa: PTH116
    return max(status.st_size, status.st_blocks * 512)


class Tape:
    """The folder of segment files."""

    def __init__(self, state_dir: Path) -> None:
        self.folder = state_dir / FOLDER
        self.damaged: set[str] = set()  # the names of files that could be read only in part
        self._sizes: dict[int, int] = {}  # of those that have not been appended to since

    def path(self, number: int) -> Path:
        return Path(self._name(number))

    def _name(self, number: int) -> str:
        """For what is done often. Each new `Path` takes a place in Python's table of interned strings."""
        return f"{self.folder}/{number:010}{SUFFIX}"

    def sizes(self) -> dict[int, int]:
        """The room that each segment takes on the disk, oldest first."""
        found = {}
        with suppress(FileNotFoundError):
            for name in sorted(os.listdir(self.folder)):  # noqa: PTH208
                if name.endswith(SUFFIX) and (stem := name.removesuffix(SUFFIX)).isdecimal():
                    with suppress(FileNotFoundError):
                        found[int(stem)] = self._sizes.get(int(stem)) or _size(f"{self.folder}/{name}")
        self._sizes = found
        return found.copy()

    def append(self, number: int, records: Iterable[Record], origin: Origin, durable: bool) -> None:
        self.folder.mkdir(mode=0o750, exist_ok=True)
        content = b"".join(record.framed() for record in records)
        self._sizes.pop(number, None)
        with open(self._name(number), "ab", 0, opener=lambda name, how: os.open(name, how, 0o640)) as file:
            if not (size := file.tell()):
                profile = origin.profile
                body = _ORIGIN.pack(origin.wall_offset_s, profile.high_pass_hz, profile.range_mv or 0)
                first = Record(ORIGIN, number * SEGMENT_S, 1.0, 0, body).framed()
                content = b"%s%d\n%s%s" % (SIGNATURE, VERSION, first, content)
            try:
                while content:
                    content = content[file.write(content) :]
                if durable:
                    os.fsync(file.fileno())
            except OSError:
                file.truncate(size)  # so that the next try starts on a whole record
                raise
        if durable and not size:
            sync_folder(self.folder)

    def read(self, number: int) -> Iterator[Record]:
        """Every whole record. One that a power cut tore off the end is no damage."""
        path = self.path(number)
        try:
            content = path.read_bytes()
        except FileNotFoundError:
            return
        except PermissionError as error:
            raise HeartwardError(f"cannot read {path}: {error.strerror}") from error
        except OSError:
            self.damaged.add(path.name)
            return
        first_line = content[:40].partition(b"\n")[0]
        version = first_line.removeprefix(SIGNATURE)
        if first_line.startswith(SIGNATURE) and version.isdigit() and int(version) > VERSION:
            raise HeartwardError(f"{path} is in format {int(version)}, from a newer Heartward")
        whole_to, at = len(first_line) + 1, 0
        while 0 <= (at := content.find(_MARKER, at)) <= len(content) - _FRAME.size:
            _, length, checksum = _FRAME.unpack_from(content, at)
            body = content[at + _FRAME.size : at + _FRAME.size + length]
            if len(body) < _HEAD.size or zlib.crc32(body) != checksum:
                at += 1
                continue
            if at != whole_to:
                self.damaged.add(path.name)
            at = whole_to = at + _FRAME.size + length
            kind, start_s, rate_hz, count = _HEAD.unpack_from(body)
            yield Record(kind, start_s, rate_hz, count, body[_HEAD.size :])
        if content and not content.startswith(SIGNATURE):
            self.damaged.add(path.name)

    def origin(self, number: int) -> Origin | None:
        return next((record.origin() for record in self.read(number) if record.type == ORIGIN), None)

    def end_after(self, tape_s: float) -> float:
        """Where the signal that was running at this time stops. Runs are at least a segment apart."""
        number = number_at(tape_s)
        while True:
            tape_s = max([tape_s, *(r.end_s for r in self.read(number) if r.type in SIGNAL)])
            number += 1
            if not self.path(number).exists():
                return tape_s
