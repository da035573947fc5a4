"""From a table's rows to a recording."""

import tempfile
import weakref
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import chain, islice
from pathlib import Path

import numpy as np

from heartward.analysis.conditioning import check_rate
from heartward.errors import HeartwardError
from heartward.events import Floats
from heartward.recordings import labels, units
from heartward.recordings.csv_reader import cells, clock
from heartward.recordings.csv_reader.columns import Column, find_columns
from heartward.recordings.csv_reader.table import Row, Table, find_table
from heartward.recordings.recording import Choices, Recording, with_gaps
from heartward.sensors.models import SENSOR_MODELS

MOST_BYTES = 16 * 2**30
CELLS_AT_ONCE = 60_000
MOST_FOOTER_ROWS = 20
IN_MEMORY_BYTES = 32 * 2**20
SURELY_MILLIVOLTS = (0.15, 10.0)  # an ECG's swing; in volts, microvolts or counts it lies far outside
H10_RATES_HZ = (129.0, 132.6)  # 130 Hz +-2%, short of the common 128 Hz. No other recorder uses it
UNIX_TIMES_S = (1e9, 4e9)  # the years 2001 to 2096

Chunk = list[tuple[int, Row]]


class _Spool:
    """Rows of numbers, in memory while they are few."""

    def __init__(self, width: int) -> None:
        self.count = 0
        self.scales = np.ones(width)
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def append(self, rows: Floats) -> None:
        self._file.write(rows.tobytes())
        self.count += len(rows)

    def read(self, first: int, count: int) -> Floats:
        self._file.seek(first * self.scales.nbytes)
        rows = np.frombuffer(self._file.read(count * self.scales.nbytes)).reshape(count, -1)
        with np.errstate(over="ignore"):
            return rows * self.scales


def open_csv(path: Path, choices: Choices) -> Recording:
    if path.stat().st_size > MOST_BYTES:
        raise HeartwardError(f"the file is too large; the limit for CSV is {MOST_BYTES // 2**30} GiB")
    table = find_table(path)
    notes: list[str] = []
    chunks = _chunks(table, notes)
    beginning = next(chunks)
    columns = find_columns(table.names, [row for _, row in beginning])
    if not columns.leads:
        raise HeartwardError("no column holds an ECG as plain numbers")
    lead = columns.leads[choices.pick([column.name for column in columns.leads])]
    if not (choices.rate_hz or columns.time):
        raise HeartwardError(f"no column gives the time in a known unit; {clock.HINT}")
    time = None if choices.rate_hz else columns.time
    timer = clock.Clock(time) if time else None
    wanted = [lead, *(column for column, _ in columns.axes)]
    spool = _Spool(len(wanted))
    for lines, values in _values(chain([beginning], chunks), table, [*wanted, *filter(None, [time])], notes):
        spool.append(values[:, : len(wanted)])
        if timer:
            timer.add(values[:, -1], lines)
    if not spool.count:
        raise HeartwardError(f"column {lead.name[:30]!r} holds no numbers")
    check_rate(rate_hz := timer.rate_hz if timer else choices.rate_hz or 0.0)
    unit = choices.unit or lead.unit or _evident_unit(lead, spool, rate_hz, notes)
    spool.scales[:] = [units.millivolts_per(unit, lead.name), *(g for _, g in columns.axes)]
    profile = labels.stated_profile(table.title)
    if (
        choices.high_pass_hz is None
        and not profile.high_pass_hz
        and H10_RATES_HZ[0] <= rate_hz <= H10_RATES_HZ[1]
    ):
        profile = SENSOR_MODELS["h10"].profile
        notes.append(
            f"taken for a Polar H10's by its rate, so a {profile.high_pass_hz} Hz high-pass is undone"
        )
    read, count = with_gaps(spool.read, spool.count, timer.gaps if timer else [])
    start = _start(columns.time, timer)
    return Recording(path.name, lead.name, rate_hz, count, read, start, profile, tuple(notes))


def _chunks(table: Table, notes: list[str]) -> Iterator[Chunk]:
    rows, size = table.rows(), max(CELLS_AT_ONCE // len(table.names), 100)
    chunk = list(islice(rows, size))
    while following := list(islice(rows, size)):
        yield chunk
        chunk = following
    # A logger that is stopped leaves half a row.
    if len(chunk) > 1 and len(chunk[-1][1]) < min(len(row) for _, row in chunk[:-1]):
        notes.append(f"line {chunk.pop()[0]} is cut off, and is left out")
    yield chunk


def _values(
    chunks: Iterator[Chunk], table: Table, columns: list[Column], notes: list[str]
) -> Iterator[tuple[list[int], Floats]]:
    """Line numbers and values. Words are a mistake, unless they repeat the header or close the file."""
    footer: list[tuple[int, str]] = []
    for chunk in filter(None, chunks):
        written = [[row[c.index] if c.index < len(row) else "" for _, row in chunk] for c in columns]
        values = np.column_stack([column.parse(part) for column, part in zip(columns, written, strict=True)])
        keep = np.ones(len(chunk), bool)
        for at, column in np.argwhere(np.isnan(values)):
            line, cell = chunk[at][0], written[column][at]
            if keep[at] and not cells.is_missing(cell):
                keep[at] = False
                if not (cell.strip() in table.title and len(cell.strip()) > 2):
                    footer.append((line, f"has {cell[:30]!r} in column {columns[column].name[:30]!r}"))
        kept = [chunk[at] for at in np.flatnonzero(keep)]
        if footer and (len(footer) > MOST_FOOTER_ROWS or (kept and kept[-1][0] > footer[0][0])):
            raise HeartwardError(f"line {footer[0][0]} {footer[0][1]}, where a number or nothing belongs")
        _check_widths(kept, len(table.names))
        if kept:
            yield [line for line, _ in kept], values[keep]
    if footer:
        notes.append(f"the text from line {footer[0][0]} on is left out")


def _check_widths(chunk: Chunk, width: int) -> None:
    for line, row in chunk:
        if len(row) > width and any(map(cells.is_number, row[width:])):
            raise HeartwardError(
                f"line {line} has {len(row)} values for {width} columns; "
                "with decimal commas, separate the columns by semicolons"
            )


def _evident_unit(lead: Column, spool: _Spool, rate_hz: float, notes: list[str]) -> str:
    """Only millivolts can be told by size: a swing of 800 may be microvolts, or a converter's counts."""
    swing = units.typical_swing(spool.read, spool.count, rate_hz)
    if swing and not SURELY_MILLIVOLTS[0] <= swing <= SURELY_MILLIVOLTS[1]:
        raise HeartwardError(
            f"column {lead.name[:30]!r} has no unit, and its swing of {swing:.3g} is no ECG in mV; "
            + units.HINT
        )
    notes.append(f"the header gives no unit; mV fits its swing of {swing:.2g} (--unit overrides)")
    return "mV"


def _start(time: Column | None, timer: clock.Clock | None) -> datetime | None:
    if time and isinstance(time.parse, cells.Times):
        return time.parse.start
    is_unix = timer and UNIX_TIMES_S[0] < timer.first_s < UNIX_TIMES_S[1]
    return datetime.fromtimestamp(timer.first_s, UTC) if timer and is_unix else None
