"""The beats that the classifier learns from: who is in them, and how each copy of a record is altered."""

import zlib
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray

from heartward.analysis.observations import Heartbeat
from heartward.events import Floats, Quality
from tools import alterations, corpus, ec57
from tools.alterations import Lead

PACED_RECORDS = (102, 104, 107, 217)
FLUTTER_WAVE, ARTEFACT = "!", "x"
LONGEST_S = 1806  # as long as an MIT-BIH record, so that no person outweighs the rest
RUN_GAP_S = 0.6


@dataclass(frozen=True, eq=False)
class Stream:
    """The beats found in one lead, packed small, each with the symbol of its reference beat."""

    record: Path
    waves_uv: NDArray[np.int16]
    facts: Floats  # time, the intervals before and after (0 if unknown), and noise
    symbols: NDArray[np.str_]

    def beats(self) -> list[Heartbeat]:
        return [
            Heartbeat(t_s, rr_s or None, next_rr_s or None, wave_mv, wave_mv, True, noise, Quality.GOOD, None)
            for (t_s, rr_s, next_rr_s, noise), wave_mv in zip(
                self.facts.tolist(), self.waves_uv / 1000, strict=True
            )
        ]


def training_records() -> list[Path]:
    """Nobody of DS2, which rules out 201, and nothing of the databases that score the rhythm alarms."""
    tested = {corpus.person(Path(str(number))) for number in corpus.DS2}
    records = [corpus.ROOT / "mitdb" / str(number) for number in (*corpus.DS1, *PACED_RECORDS)]
    records += [record for record in corpus.records("qtdb") if record.name.startswith("sel3")]
    records += corpus.annotated_records("edb") + corpus.annotated_records("cpsc2021")
    return [record for record in records if corpus.person(record) not in tested]


def read_leads(record: Path) -> tuple[Floats, Lead]:
    """All channels, and the first with its marks."""
    signal, notes = wfdb.rdrecord(str(record)), wfdb.rdann(str(record), "atr")
    channels_mv, symbols = (
        np.nan_to_num(signal.p_signal[: round(LONGEST_S * signal.fs)]),
        np.array(notes.symbol),
    )
    kept = np.isin(symbols, [*corpus.AAMI_CLASS, FLUTTER_WAVE]) & (notes.sample < len(channels_mv))
    return channels_mv, Lead(channels_mv[:, 0], float(signal.fs), notes.sample[kept], symbols[kept])


def streams(record: Path) -> list[Stream]:
    """The record as it is, and altered copies: more of them when it has ventricular beats to teach."""
    channels_mv, recorded = read_leads(record)
    ventricular = np.count_nonzero(recorded.symbols == "V")
    copies = 9 if ventricular >= 5 else 4 if record.parent.name == "mitdb" else 2
    found = [stream_of(record, recorded)]
    for copy in range(1, copies + 1):
        random = np.random.default_rng([zlib.crc32(record.name.encode()), copy])
        angle = np.pi / 2 if copy == 1 else random.uniform(0, 2 * np.pi)
        lead = replace(recorded, ecg_mv=alterations.mixed(channels_mv, angle))
        if random.random() < 0.35:
            lead = alterations.with_postures(lead, channels_mv, angle, random)
        for alter, chance in (
            (alterations.with_early_beats, 0.4),
            (alterations.with_runs, 0.55),
            (alterations.with_noise, 0.35),
        ):
            if random.random() < chance:
                lead = alter(lead, random)
        lead = replace(lead, rate_hz=round(lead.rate_hz * random.uniform(0.87, 1.15)))
        found.append(stream_of(record, lead, [None, None, "alive", "h10"][random.integers(4)]))
    return found


def stream_of(record: Path, lead: Lead, sensor: str | None = None) -> Stream:
    beats, marks_s = lead.heartbeats(sensor), lead.marks / lead.rate_hz
    times_s = [beat.t_s for beat in beats]
    symbols = np.full(len(beats), ARTEFACT)
    # A second detection within a ventricular run is no artefact, and must not teach that such runs are.
    in_run = np.isin(lead.symbols, ["V", FLUTTER_WAVE])
    in_run = in_run & np.roll(in_run, 1) & (np.diff(marks_s, prepend=0) < RUN_GAP_S)
    symbols[np.append(in_run, False)[np.searchsorted(marks_s, times_s)]] = "V"
    for reference, found in ec57.match_beats(marks_s.tolist(), times_s):
        if reference is not None and found is not None:
            symbols[found] = lead.symbols[reference]
    facts = np.array([(beat.t_s, beat.rr_s or 0, beat.next_rr_s or 0, beat.noise) for beat in beats])
    waves_uv = np.rint(np.array([beat.ecg_mv for beat in beats]) * 1000).astype(np.int16)
    return Stream(record, waves_uv, facts, symbols)
