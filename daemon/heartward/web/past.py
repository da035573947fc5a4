"""The history of episodes and symptoms, as the page shows it. It reads the disk."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from heartward.store import recent
from heartward.web.signal_tail import in_thousandths


def entries(state_dir: Path) -> list[dict[str, Any]]:
    return [asdict(entry) for entry in recent.entries(state_dir)]


def strip(state_dir: Path, key: str) -> dict[str, Any] | None:
    found = recent.strip(state_dir, key)
    if found is None:
        return None
    return {
        "at": found.at,
        "rate_hz": found.samples.rate_hz,
        "ecg_uv": in_thousandths(found.samples.ecg_mv),
        "beats": [(round(beat.t_s, 3), beat.label) for beat in found.beats],
    }
