"""The history of episodes and symptoms, as the page shows it."""

from pathlib import Path
from typing import Any

from heartward.errors import HeartwardError


def entries(state_dir: Path) -> list[dict[str, Any]]:
    raise HeartwardError("there is no store yet")


def strip(state_dir: Path, key: str) -> dict[str, Any] | None:
    raise HeartwardError("there is no store yet")
