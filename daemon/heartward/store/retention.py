"""The size cap: which signal goes first."""

import shutil
from itertools import chain

from heartward.events import Priority
from heartward.store.history import History
from heartward.store.segments import SEGMENT_S, Tape, number_at

AROUND_S = 300  # kept on each side of an episode or a symptom
NEWEST_SEGMENTS = 3  # never dropped: the next episode's minutes before onset are in them
HISTORY_SHARE = 0.25
SPARE_BYTES = 100_000_000  # of the disk, left for the outbox and the system
LEAST_BYTES = 10_000_000  # a disk that something else has filled does not take the last of the recording

ROUTINE, MINOR, MEDIUM, HIGH = range(4)
_WORTH = {Priority.MEDIUM.value: MEDIUM, Priority.HIGH.value: HIGH}


def make_room(tape: Tape, history: History, cap_bytes: int) -> None:
    """Drops whole segments, the least valuable first and among those the oldest."""
    sizes = tape.sizes()
    if not sizes:
        return
    used = sum(sizes.values())
    # The next check is a segment away, so there has to be room for one more.
    over_cap = used + history.trim(int(HISTORY_SHARE * cap_bytes)) + max(sizes.values()) - cap_bytes
    short_of_spare = min(SPARE_BYTES - shutil.disk_usage(tape.folder).free, used - LEAST_BYTES)
    if max(over_cap, short_of_spare) <= 0:
        return
    worth = _worth(history, max(sizes))
    freed = 0
    for number in sorted(list(sizes)[:-NEWEST_SEGMENTS], key=lambda number: worth.get(number, ROUTINE)):
        # Only our own cap may cost the signal of an alarm. What fills the disk may be gone tomorrow.
        if freed >= (over_cap if worth.get(number, ROUTINE) >= MEDIUM else max(over_cap, short_of_spare)):
            return
        tape.path(number).unlink(missing_ok=True)
        freed += sizes[number]


def _worth(history: History, newest: int) -> dict[int, int]:
    episodes = (
        (start_s, (newest + 1) * SEGMENT_S if end_s is None else end_s, _WORTH.get(priority or "", MINOR))
        for start_s, end_s, priority in history.spans()
    )
    complaints = [(mark.t_s, mark.t_s, HIGH if mark.kind else MEDIUM) for mark in history.complaints()]
    worth: dict[int, int] = {}
    for start_s, end_s, value in chain(episodes, complaints):
        for number in range(number_at(start_s - AROUND_S), number_at(end_s + AROUND_S) + 1):
            worth[number] = max(value, worth.get(number, ROUTINE))
    return worth
